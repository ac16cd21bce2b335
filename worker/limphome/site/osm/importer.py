"""`limphome import osm`, from the files to the folder."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from limphome.messages.errors import LimphomeError
from limphome.site.files.folder import SiteFolder
from limphome.site.files.settings import FORMAT, iana_zone_name, read_settings
from limphome.site.osm import tables, traffic, workshops
from limphome.site.osm.attach import Foot, workshop_roads
from limphome.site.osm.extract import Extract, read_extract
from limphome.site.osm.folder import ImportFolder
from limphome.site.osm.network import RoadNetwork
from limphome.site.osm.places import MapPlace, stop_kind
from limphome.site.osm.workshops import ImportedWorkshop
from limphome.site.problems import Problems
from limphome.site.tables.writing import csv_bytes

ATTRIBUTION = "© OpenStreetMap contributors, ODbL: openstreetmap.org/copyright"
STAGES = (
    "Reading the map",
    "Joining the roads",
    "Placing workshops and stops",
    "Writing",
    "Checking the site",
)
_ROAD_FILES = ("node.csv", "link.csv", "movement.csv", "config.csv")


class ProgressCallback(Protocol):
    def __call__(self, stage: int, ways_read: int = 0) -> None: ...


@dataclass
class Imported:
    """What an import made and what it left out."""

    extract: Extract
    network: RoadNetwork
    listed_workshops: list[ImportedWorkshop] = field(default_factory=list)
    map_workshops: list[ImportedWorkshop] = field(default_factory=list)
    stop_count: int = 0
    kept_files: list[str] = field(default_factory=list)
    backups: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def has_workshops(self) -> bool:
        return bool(self.listed_workshops or self.map_workshops) or "workshops.csv" in self.kept_files


def import_osm(
    source: Path,
    out: Path,
    time_zone: str,
    sheet: Path | None = None,
    *,
    overwrite: bool = False,
    progress: ProgressCallback = lambda stage, ways_read=0: None,
) -> Imported:
    """Whatever can be refused without the map is refused before the map is read."""
    problems = Problems()
    time_zone = _checked_zone(time_zone.strip())
    listed = workshops.read_sheet(sheet, problems) if sheet else []
    problems.raise_errors()
    folder = ImportFolder(out, overwrite=overwrite)
    kept = _files_to_keep(folder, time_zone, sheet)
    folder.check_may_replace(
        [name for name in (*_ROAD_FILES, "workshops.csv", "site.toml") if name not in kept]
    )

    extract = read_extract(source, lambda ways_read: progress(0, ways_read))
    progress(1)
    result = Imported(extract, _network(source, extract), kept_files=kept, warnings=problems.warnings)
    progress(2)
    feet = _place_workshops(result, listed, out / "workshops.csv")
    stops = result.network.stop_entrances(extract)
    result.network = result.network.cut_at([*feet, *(foot for _, foot in stops)])
    progress(3)
    files = _files(result, stops) | {"site.toml": _settings(source, time_zone)}
    progress(4)
    files = {name: content for name, content in files.items() if name not in kept}
    result.backups = folder.write(files, must_load=result.has_workshops)
    return result


def _checked_zone(name: str) -> str:
    try:
        return iana_zone_name(name)
    except ValueError as error:
        raise LimphomeError(f"--time-zone {error}") from None


def _files_to_keep(folder: ImportFolder, time_zone: str, sheet: Path | None) -> list[str]:
    """The user's own files that new roads leave valid."""
    kept = [name for name in ("traffic.csv", "stops.csv") if folder.is_edited(name)]
    existing = folder.path / "workshops.csv"
    if existing.is_file() and (existing.samefile(sheet) if sheet else workshops.kept_points(existing)):
        kept.append(existing.name)
    if folder.is_edited("site.toml"):
        settings = read_settings(SiteFolder(folder.path))
        if settings and settings.time_zone == time_zone:
            kept.append("site.toml")
    return kept


def _network(source: Path, extract: Extract) -> RoadNetwork:
    if not extract.roads:
        lacks_nodes = " Its ways lack their nodes." if extract.ways_missing_nodes else ""
        raise LimphomeError(f"{source} has no roads that a truck may use.{lacks_nodes}")
    network = RoadNetwork.of(extract)
    if not network.links:
        raise LimphomeError(f"{source} has no roads on which a truck can both go and come back.")
    return network


def _place_workshops(result: Imported, listed: Sequence[ImportedWorkshop], existing: Path) -> list[Foot]:
    roads = workshop_roads(result.network.links)
    motorways = workshop_roads(result.network.links, motorways=True)
    if existing.name in result.kept_files:
        return [
            foot
            for point in workshops.kept_points(existing)
            if (foot := workshops.foot_of(point, roads) or workshops.foot_of(point, motorways))
        ]
    feet = []
    for workshop in listed:
        foot = workshops.foot_of(workshop.point, roads)
        if foot is None and (foot := workshops.foot_of(workshop.point, motorways)):
            result.warnings.append(
                f"{workshop.where}: no other road is near, so it is entered from the motorway"
            )
        if foot:
            feet.append(foot)
            result.listed_workshops.append(workshop)
        else:
            result.warnings.append(workshops.off_the_map(workshop, roads))
    if listed and not feet:
        raise LimphomeError(f"none of the workshops is on this map. {result.warnings[-1]}")
    for shop in workshops.from_map(result.extract.places, listed):
        if foot := workshops.foot_of(shop.point, roads):
            feet.append(foot)
            result.map_workshops.append(shop)
    return feet


def _files(result: Imported, stops: Sequence[tuple[MapPlace, Foot]]) -> dict[str, bytes]:
    links = result.network.links
    stop_rows = [
        (stop.osm_id, foot.point.node_id, " ".join(stop.tags.get("name", "").split()) or stop_kind(stop.tags))
        for stop, foot in stops
    ]
    result.stop_count = len(stop_rows)
    kinds = ((link.road.facility_type, link.road.lanes) for link in links)
    rows = {
        "node.csv": tables.node_rows(links),
        "link.csv": tables.link_rows(links),
        "movement.csv": tables.movement_rows(links, result.network.banned),
        "config.csv": iter([("long_length", "speed", "crs"), ("km", "kph", "EPSG:4326")]),
        "stops.csv": iter([("stop_id", "node_id", "name"), *stop_rows]),
        "traffic.csv": traffic.starter_rows(kinds),
        "workshops.csv": workshops.workshop_rows([*result.listed_workshops, *result.map_workshops]),
    }
    return {name: csv_bytes(each) for name, each in rows.items()}


def _settings(source: Path, time_zone: str) -> bytes:
    name = "".join(filter(str.isprintable, source.name.partition(".")[0]))[:200].strip() or "My roads"
    return f"""\
format = {FORMAT}
name = {json.dumps(name, ensure_ascii=False)}
time_zone = "{time_zone}"
attribution = "{ATTRIBUTION}"

# What an hour costs, in any one currency. Until you set both, answers say that they are placeholders.
# public_hour_cost = 20   # one other vehicle, held up in the queue
# delay_hour_cost = 100   # your delivery, past its deadline
""".encode()
