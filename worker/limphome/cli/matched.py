"""What a feed or an update gives on a site, link by link, by the rules that the service follows."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from limphome.feeds.traffic.content import FeedContent
from limphome.feeds.traffic.smoothing import Smoother
from limphome.messages.errors import MessageError, Reason
from limphome.messages.parse import parse_update, unknown_fields
from limphome.messages.road_event import ALL_VEHICLES, Event
from limphome.messages.road_place import RoadPlace
from limphome.messages.updates import TrafficUpdate
from limphome.pipeline.connect.traffic.matching import FeedMatcher
from limphome.pipeline.connect.traffic.measurements import NEVER_MEASURED, measure
from limphome.site.matching import Cause, Match, Mismatch, match_place, match_places
from limphome.site.site import Site
from limphome.stages.clock import at_second
from limphome.stages.state import readings_of
from limphome.stages.traffic.feed_state import event_links
from limphome.stages.traffic.lanes import narrows, share_left
from limphome.stages.traffic.measured import nearest_detectors
from limphome.stages.traffic.readings import links_of

Json = dict[str, Any]

_NO_VALUE = "no_value", "It lies on the site, but the files have no usable value for it."
_LINK_TAKEN = "link_taken", "It lies on the site, but its link takes the values of another detector."


class Matched(NamedTuple):
    source: str  # the detector, the event, or the place in a file
    links: tuple[int, ...]
    fields: Json  # of the update for each of them
    is_partial: bool = False
    unknown_fields: tuple[str, ...] = ()

    def updates(self, site: Site) -> Iterator[Json]:
        for link_id in dict.fromkeys(map(site.link_id, self.links)):
            yield {"type": "traffic", "link_id": link_id, **self.fields}

    def has_one_side_of_a_two_way_row(self, site: Site) -> bool:
        links = set(self.links)
        return any(not links.issuperset(site.find_links(site.link_id(link))) for link in links)


class Unmatched(NamedTuple):
    source: str
    cause: str
    text: str
    place: RoadPlace | None = None
    is_common: bool = False  # a national feed has thousands of these
    is_error: bool = False

    @classmethod
    def of(cls, source: str, place: RoadPlace, mismatch: Mismatch) -> "Unmatched":
        is_common = mismatch.cause == Cause.OFF_THE_MAP
        return cls(source=source, cause=mismatch.cause, text=mismatch.text, place=place, is_common=is_common)


def matched_update(site: Site, where: str, raw: bytes) -> Matched | Unmatched:
    """Raises `MessageError` if it is no valid `traffic` update."""
    update = parse_update(raw)
    if not isinstance(update, TrafficUpdate):
        raise MessageError(Reason.INVALID_MESSAGE, f"must be 'traffic' (got {update.type!r})", field="type")
    result = match_place(site, update.place) if update.place else None
    if update.place and isinstance(result, Mismatch):
        return Unmatched.of(where, update.place, result)._replace(is_common=False)
    # Of a point, only a flow or speed holds for the whole stretch. With anything else, the point's link does.
    links = min((links_of(site, reading) for reading in readings_of(site, update)), key=len)
    kept = {*update.FIELDS, "time", "valid_from", "valid_until", "event_id", "only_for"}
    fields = update.model_dump(mode="json", include=kept, exclude_none=True)
    is_partial = isinstance(result, Match) and result.is_partial
    return Matched(where, links, fields, is_partial, unknown_fields=tuple(unknown_fields(update)))


def matched_feed(site: Site, content: FeedContent, now_s: float) -> Iterator[Matched | Unmatched]:
    yield from _detectors(site, content)
    for event in content.events:
        yield from _event(site, event, told_s=content.published_s or now_s)
    for where, reason, detail in content.skipped:
        text = f"{reason}: {detail}" if detail else reason.value
        yield Unmatched(source=where, cause=reason, text=text, is_common=True)


def _detectors(site: Site, content: FeedContent) -> Iterator[Matched | Unmatched]:
    matcher = FeedMatcher(site)
    detectors = matcher.detectors(content.detectors)
    for detector in content.detectors.values():
        if isinstance(result := matcher.result_of(detector), Mismatch):
            yield Unmatched.of(f"detector {detector.id}", detector.place, result)

    table = detectors.table
    earlier = np.full(len(table.ids), NEVER_MEASURED)
    values = measure(content.measurements, detectors, earlier, Smoother(), now_s=np.inf).measurements
    fields_by_pair: dict[tuple[int, int], Json] = {}
    for column, field in (("flow_vph", "flow"), ("speed_kmh", "speed_kmh")):
        for link, row in np.column_stack(
            nearest_detectors(site, table, np.isfinite(values[column]))
        ).tolist():
            fields_by_pair.setdefault((row, link), {})[field] = round(float(values[column][row]), 1)
    for (row, fields), pairs in groupby(sorted(fields_by_pair), lambda pair: (pair[0], fields_by_pair[pair])):
        time_s = float(values["time_s"][row])
        times = _times(site, time=time_s, valid_until=time_s + 3600 * site.settings.traffic_fade_h)
        yield Matched(f"detector {table.ids[row]}", tuple(link for _, link in pairs), times | fields)
    has_no_value = np.isnan(values["flow_vph"]) & np.isnan(values["speed_kmh"])
    for row in sorted(set(range(len(table.ids))) - {row for row, _ in fields_by_pair}):
        cause, text = _NO_VALUE if has_no_value[row] else _LINK_TAKEN
        yield Unmatched(f"detector {table.ids[row]}", cause, text, table.places[row], is_common=True)


def _event(site: Site, event: Event, told_s: float) -> Iterator[Matched | Unmatched]:
    source = f"event {event.id}"
    results = match_places(site, event.places)
    links = event_links(results)
    if not links:
        on_map_first = sorted(
            zip(event.places, results, strict=True), key=lambda pair: _is_off_the_map(pair[1])
        )
        for place, result in on_map_first[:1]:
            assert isinstance(result, Mismatch)
            yield Unmatched.of(source, place, result)
        return
    is_partial = any(isinstance(result, Mismatch) or result.is_partial for result in results)
    for number, period in enumerate(event.periods, 1):
        times = _times(site, time=told_s, valid_from=period.start_s, valid_until=period.end_s)
        event_id = event.id if number == 1 else f"{event.id}#{number}"
        for fields, alike in groupby(links, lambda link: _effect_fields(site, event, link)):
            yield Matched(source, tuple(alike), {"event_id": event_id} | times | fields, is_partial)


def _effect_fields(site: Site, event: Event, link: int) -> Json:
    effect = event.effect
    fields: Json = {"closed": True} if effect.closed else {}
    if effect.lanes_closed:
        fields["lanes_closed"] = effect.lanes_closed
    if narrows(effect._replace(lanes_closed=None)):
        fields["capacity_share"] = round(float(share_left(site, effect, np.array([link], np.int32))[0]), 3)
    if effect.speed_limit_kmh:
        fields["speed_kmh"] = round(effect.speed_limit_kmh, 1)
    if event.vehicles != ALL_VEHICLES:
        fields["only_for"] = {name: value for name, value in event.vehicles._asdict().items() if value}
    return fields


def _times(site: Site, **times_s: float | None) -> Json:
    given: Iterable[tuple[str, float]] = ((name, at_s) for name, at_s in times_s.items() if at_s is not None)
    return {name: at_second(time_s, site.settings.zone).isoformat() for name, time_s in given}


def _is_off_the_map(result: Match | Mismatch) -> bool:
    return isinstance(result, Mismatch) and result.cause == Cause.OFF_THE_MAP
