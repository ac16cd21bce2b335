"""A DATEX II file: any number of site tables, measurements and situations, in any envelope."""

from contextlib import suppress
from typing import IO

from limphome.feeds.traffic.content import FeedError, SkipReason
from limphome.feeds.traffic.datex2.measured import read_site_values
from limphome.feeds.traffic.datex2.publisher import Publisher
from limphome.feeds.traffic.datex2.site_table import read_site
from limphome.feeds.traffic.datex2.situations import read_situation_record
from limphome.feeds.traffic.fields import checked_id, short_text, time_s
from limphome.feeds.traffic.sites import Site
from limphome.feeds.traffic.skipping import SkipError, noting_skips
from limphome.feeds.traffic.snapshots import Snapshot
from limphome.feeds.traffic.streams import MAX_XML_BYTES, unpacked_chunks
from limphome.feeds.traffic.xml_records import (
    Element,
    children,
    local_name,
    stream_elements,
    text,
    type_of,
)

_READ_PUBLICATIONS = ("MeasurementSiteTablePublication", "MeasuredDataPublication", "SituationPublication")
_ONLY_CHANGES = ("singleElementUpdate", "allElementUpdate", "deltaPull", "deltaPush")


def read_datex2(stream: IO[bytes], name: str) -> Snapshot:
    file = _File(name)
    take_by_element = {
        "payloadPublication": file.end_publication,
        "payload": file.end_publication,
        "publicationTime": file.note_time,
        "publicationCreator": file.note_creator,
        "updateMethod": file.note_update_method,
        "codedExchangeProtocol": file.note_update_method,
        "measurementSiteTable": file.end_table,
        "measurementSiteTableReference": file.note_table_reference,
        "measurementSiteRecord": file.add_site,
        "measurementSite": file.add_site,
        "siteMeasurements": file.add_values,
        "situation": file.add_situation,
    }
    for element in stream_elements(unpacked_chunks(stream, name, MAX_XML_BYTES), name, take_by_element):
        take_by_element[local_name(element)](element)
    return file.finish()


class _File:
    def __init__(self, name: str) -> None:
        self._name = name
        self._snapshot = Snapshot()
        self._publisher = Publisher()
        self._publication_types: list[str] = []
        self._has_only_changes = False

    def note_time(self, element: Element) -> None:
        with suppress(SkipError):
            published_s = time_s((element.text or "").strip(), "publicationTime", zone=None)
            self._publisher = self._publisher._replace(published_s=published_s)
            self._snapshot.published_s = max(published_s, self._snapshot.published_s or 0)

    def note_creator(self, element: Element) -> None:
        self._publisher = self._publisher._replace(country=text(element, "country").lower())

    def note_update_method(self, element: Element) -> None:
        self._has_only_changes |= (element.text or "").strip() in _ONLY_CHANGES

    def note_table_reference(self, element: Element) -> None:
        self._snapshot.named_table_versions[element.get("id", "")] = element.get("version", "")

    def end_table(self, element: Element) -> None:
        self._snapshot.table_versions[element.get("id", "")] = element.get("version", "")

    def end_publication(self, element: Element) -> None:
        kind = type_of(element)
        self._publication_types.append(kind)
        self._snapshot.has_values |= kind == "MeasuredDataPublication"
        self._snapshot.has_events |= kind == "SituationPublication"
        if kind and kind not in _READ_PUBLICATIONS:
            with noting_skips(self._snapshot.skipped, self._where("publication", element)):
                raise SkipError(SkipReason.UNSUPPORTED, short_text(kind))

    def add_site(self, element: Element) -> None:
        with noting_skips(self._snapshot.skipped, self._where("site", element)):
            site_id = checked_id(element.get("id", ""))
            # If the record is skipped, that is told once, and not again for its values.
            self._snapshot.sites[site_id] = Site(version="", directions=())
            self._snapshot.sites[site_id] = read_site(element, site_id)

    def add_values(self, element: Element) -> None:
        self._snapshot.has_values = True
        reference = next(children(element, "measurementSiteReference"), element)
        with noting_skips(self._snapshot.skipped, self._where("site", reference)):
            site_id = checked_id(reference.get("id", ""), "measurementSiteReference")
            values = read_site_values(element, reference.get("version", ""), self._publisher)
            self._snapshot.add_values(site_id, values)

    def add_situation(self, situation: Element) -> None:
        self._snapshot.has_events = True
        status = text(situation, "informationStatus")
        for record in children(situation, "situationRecord"):
            where = self._where("record", record)
            with noting_skips(self._snapshot.skipped, where):
                if status not in ("", "real"):
                    raise SkipError(SkipReason.NOT_IN_FORCE, f"its informationStatus is {short_text(status)}")
                self._snapshot.events.append(read_situation_record(record, where, self._publisher))

    def finish(self) -> Snapshot:
        snapshot = self._snapshot
        if not (snapshot.sites or snapshot.table_versions or snapshot.has_values or snapshot.has_events):
            found = short_text(", ".join(self._publication_types)) or "no DATEX II publication"
            raise FeedError(f"{self._name} holds {found}, and no site table, measurements or situations")
        if snapshot.has_events and self._has_only_changes:
            raise FeedError(f"{self._name} holds only changes to situations: use the publisher's snapshot")
        return snapshot

    def _where(self, kind: str, element: Element) -> str:
        record_id = element.get("id", "")
        if not record_id or not record_id.isprintable():
            return f"{self._name}: {kind} on line {element.sourceline}"
        return f"{self._name}: {kind} {record_id:.200}"
