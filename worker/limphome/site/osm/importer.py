"""`limphome import osm`, from the files to the folder."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Protocol

from limphome.messages.errors import LimphomeError
from limphome.site.files.folder import SiteFolder, table_file
from limphome.site.files.settings import FORMAT, iana_zone_name, placeholder_costs_toml, read_settings
from limphome.site.osm import tables, traffic, workshops
from limphome.site.osm.attach import Attacher, RoadPoint
from limphome.site.osm.extract import Extract, read_extract
from limphome.site.osm.folder import ImportFolder
from limphome.site.osm.network import RoadNetwork, StopEntrance, stop_entrances
from limphome.site.osm.workshops import ImportedWorkshop
from limphome.site.problems import Problems
from limphome.site.tables.writing import csv_bytes

ATTRIBUTION = "© OpenStreetMap contributors, ODbL: openstreetmap.org/copyright"
_ROAD_FILES = (
    "node.csv",
    "link.csv",
    "movement.csv",
    "config.csv",
    "banned_paths.csv",
    "link_limits.csv",
    "surroundings.csv",
)


class ImportStage(StrEnum):
    """In order, each with the text that the progress bar shows."""

    READING = "Reading the map"
    JOINING = "Joining the roads"
    PLACING = "Placing workshops and stops"
    WRITING = "Writing"
    CHECKING = "Checking the site"


class ProgressCallback(Protocol):
    def __call__(self, stage: ImportStage, ways_read: int = 0) -> None: ...


@dataclass
class ImportResult:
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
) -> ImportResult:
    """`sheet` is the user's CSV file of workshops. The map is slow to read, so other checks come first."""
    problems = Problems()
    time_zone = _checked_zone(time_zone.strip())
    listed = workshops.read_sheet(sheet, problems) if sheet else []
    problems.raise_errors()
    folder = ImportFolder(out, overwrite=overwrite)
    kept = _files_to_keep(folder, time_zone, sheet)
    folder.check_may_replace(
        [name for name in (*_ROAD_FILES, "workshops.csv", "site.toml") if name not in kept]
    )

    extract = read_extract(source, lambda ways_read: progress(ImportStage.READING, ways_read))

    progress(ImportStage.JOINING)
    result = ImportResult(
        extract=extract, network=_network(source, extract), kept_files=kept, warnings=problems.warnings
    )

    progress(ImportStage.PLACING)
    network = result.network
    attacher = Attacher(network.links, network.side_lines)
    workshop_points = _place_workshops(result, attacher, listed, table_file(out / "workshops.csv"))
    stops = stop_entrances(extract, attacher)
    result.stop_count = len(stops)
    result.network = network.cut_at(
        [*workshop_points, *(stop.entrance for stop in stops), *network.driveway_mouths()]
    )

    progress(ImportStage.WRITING)
    files = _csv_files(result, stops) | {"site.toml": _site_toml(source, time_zone)}

    progress(ImportStage.CHECKING)
    files = {name: content for name, content in files.items() if name not in kept}
    result.backups = folder.write(files, must_load=result.has_workshops)
    return result


def _checked_zone(name: str) -> str:
    try:
        return iana_zone_name(name)
    except ValueError as error:
        raise LimphomeError(f"--time-zone {error}") from None


def _files_to_keep(folder: ImportFolder, time_zone: str, sheet: Path | None) -> list[str]:
    """The user's own files that stay valid when the roads are replaced."""
    kept = [
        name for name in ("traffic.csv", "stops.csv") if folder.is_edited(table_file(folder.path / name).name)
    ]
    if _can_keep_workshops(table_file(folder.path / "workshops.csv"), sheet):
        kept.append("workshops.csv")
    if folder.is_edited("site.toml"):
        settings = read_settings(SiteFolder(folder.path))
        if settings and settings.time_zone == time_zone:
            kept.append("site.toml")
    return kept


def _can_keep_workshops(existing: Path, sheet: Path | None) -> bool:
    if not existing.is_file():
        return False
    if sheet:
        return existing.samefile(sheet)
    return bool(workshops.existing_points(existing))


def _network(source: Path, extract: Extract) -> RoadNetwork:
    if not extract.roads:
        lacks_nodes = " Its ways lack their nodes." if extract.ways_missing_nodes else ""
        raise LimphomeError(f"{source} has no roads that a truck may use.{lacks_nodes}")
    network = RoadNetwork.of(extract)
    if not network.links:
        raise LimphomeError(f"{source} has no roads on which a truck can both go and come back.")
    return network


def _place_workshops(
    result: ImportResult, attacher: Attacher, listed: Sequence[ImportedWorkshop], existing: Path
) -> list[RoadPoint]:
    """Where each workshop meets the roads. Those that do are added to `result`."""
    if existing.name in result.kept_files:
        found = [attacher.workshop(point.lat, point.lon) for point in workshops.existing_points(existing)]
        return [road_point for road_point in found if road_point]

    road_points = []
    for workshop in listed:
        road_point = attacher.workshop(workshop.point.lat, workshop.point.lon)
        if road_point is None:
            result.warnings.append(workshops.why_left_out(workshop, attacher))
            continue
        if road_point.on_motorway:
            result.warnings.append(
                f"{workshop.where}: no other road is near, so it is entered from the motorway"
            )
        road_points.append(road_point)
        result.listed_workshops.append(workshop)
    if listed and not road_points:
        raise LimphomeError(f"none of the workshops is on this map. {result.warnings[-1]}")

    for workshop in workshops.from_map(result.extract.places, listed):
        road_point = attacher.workshop(workshop.point.lat, workshop.point.lon)
        if road_point and not road_point.on_motorway:
            road_points.append(road_point)
            result.map_workshops.append(workshop)
    return road_points


def _csv_files(result: ImportResult, stops: Sequence[StopEntrance]) -> dict[str, bytes]:
    links = result.network.links
    rows_by_file = {
        "node.csv": tables.node_rows(links),
        "link.csv": tables.link_rows(result.network),
        "link_limits.csv": tables.limit_rows(links),
        "banned_paths.csv": tables.banned_path_rows(result.network.banned),
        "surroundings.csv": tables.surroundings_rows(result.network),
        "movement.csv": tables.movement_rows(links, result.network.banned),
        "config.csv": tables.config_rows(),
        "stops.csv": tables.stop_rows(stops),
        "traffic.csv": traffic.starter_rows((link.road.facility_type, link.road.lanes) for link in links),
        "workshops.csv": workshops.workshop_rows([*result.listed_workshops, *result.map_workshops]),
    }
    return {name: csv_bytes(rows) for name, rows in rows_by_file.items()}


def _site_toml(source: Path, time_zone: str) -> bytes:
    stem = source.name.partition(".")[0]
    printable = "".join(filter(str.isprintable, stem))
    name = printable[:200].strip() or "My roads"
    return f"""\
format = {FORMAT}
name = {json.dumps(name, ensure_ascii=False)}
time_zone = "{time_zone}"
attribution = "{ATTRIBUTION}"

# What people read. Every price below is in this one currency, and per km whatever the units.
# currency = "EUR"
# units = "km"            # or "mi"

# What an hour costs. Until you set both, answers say that they are placeholders.
# public_hour_cost = 20   # one other vehicle, held up in the queue
# delay_hour_cost = 100   # your delivery, past its deadline

{placeholder_costs_toml()}""".encode()
