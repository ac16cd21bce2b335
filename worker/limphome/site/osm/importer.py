"""`limphome import osm`, from the files to the folder."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from limphome.messages.errors import LimphomeError
from limphome.site.files.folder import VOLUMES_FILE, SiteFolder, table_file
from limphome.site.files.settings import FORMAT, iana_zone_name, placeholder_costs_toml, read_settings
from limphome.site.osm import tables, traffic, workshops
from limphome.site.osm.area import Area
from limphome.site.osm.attach import Attacher, RoadPoint
from limphome.site.osm.extract import Extract, read_extract
from limphome.site.osm.folder import ImportFolder
from limphome.site.osm.network import RoadNetwork, StopEntrance, stop_entrances
from limphome.site.osm.places import stop_kind
from limphome.site.osm.progress import ImportStage, Progress, ProgressCallback, ShareCallback, Tally
from limphome.site.osm.roads import RoadLabel
from limphome.site.osm.staging import staging
from limphome.site.osm.totals import ExtractTotals, NetworkTotals
from limphome.site.osm.workshops import ImportedWorkshop
from limphome.site.problems import Problems
from limphome.site.tables.writing import csv_bytes

__all__ = ["ATTRIBUTION", "Area", "ImportResult", "ImportStage", "ProgressCallback", "import_osm"]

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


@dataclass
class ImportResult:
    """What an import made and what it left out."""

    extract: ExtractTotals
    network: NetworkTotals
    listed_workshops: list[ImportedWorkshop] = field(default_factory=list)
    map_workshops: list[ImportedWorkshop] = field(default_factory=list)
    stop_count: int = 0
    kept_files: list[str] = field(default_factory=list)
    backups: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def has_workshops(self) -> bool:
        return bool(self.listed_workshops or self.map_workshops) or "workshops.csv" in self.kept_files


@dataclass
class _Places:
    """The workshops and stops that meet the roads."""

    listed_workshops: list[ImportedWorkshop] = field(default_factory=list)
    map_workshops: list[ImportedWorkshop] = field(default_factory=list)
    stops: list[StopEntrance] = field(default_factory=list)
    road_points: list[RoadPoint] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def import_osm(
    source: Path | Sequence[Path],
    out: Path,
    time_zone: str,
    sheet: Path | None = None,
    *,
    overwrite: bool = False,
    progress: ProgressCallback = lambda stage, ways_read=0: None,
    area: Area | None = None,
    on_share: ShareCallback = lambda stage, share: None,
) -> ImportResult:
    """`sheet` is the user's CSV file of workshops. The map is slow to read, so other checks come first."""
    sources = [source] if isinstance(source, Path) else list(dict.fromkeys(source))
    reporter = Progress(on_stage=progress, on_share=on_share)
    problems = Problems()
    time_zone = _checked_zone(time_zone.strip())
    listed = workshops.read_sheet(sheet, problems) if sheet else []
    problems.raise_errors()
    if out.exists() and not out.is_dir():
        raise LimphomeError(f"--out {out} is a file. Name a folder.")

    with staging(out) as staged:
        folder = ImportFolder(out, staged, overwrite=overwrite)
        kept = _files_to_keep(folder, time_zone, sheet)
        folder.check_may_replace(
            [name for name in (*_ROAD_FILES, "workshops.csv", "site.toml") if name not in kept]
        )
        # No name here holds the map, so that its memory is free again before the site is loaded.
        result = _stage_tables(
            read_extract(sources, area, staged.scratch, reporter),
            _describe(sources, area),
            folder,
            listed,
            kept,
            reporter,
        )
        result.warnings[:0] = problems.warnings
        if "site.toml" not in kept:
            folder.stage("site.toml", [_site_toml(sources, time_zone)])

        reporter.report(ImportStage.CHECKING, None)
        if result.has_workshops:
            folder.check_site_loads()
        result.backups = folder.commit()
    reporter.on_share(ImportStage.CHECKING, 1.0)
    return result


def _checked_zone(name: str) -> str:
    try:
        return iana_zone_name(name)
    except ValueError as error:
        raise LimphomeError(f"--time-zone {error}") from None


def _files_to_keep(folder: ImportFolder, time_zone: str, sheet: Path | None) -> list[str]:
    """The user's own files that stay valid when the roads are replaced."""
    names = ("traffic.csv", VOLUMES_FILE, "stops.csv")
    kept = [name for name in names if folder.is_edited(table_file(folder.path / name).name)]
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


def _describe(sources: Sequence[Path], area: Area | None) -> str:
    return " with ".join(map(str, sources)) + (f", cut to {area.name}," if area else "")


def _stage_tables(
    extract: Extract,
    map_name: str,
    folder: ImportFolder,
    listed: Sequence[ImportedWorkshop],
    kept: list[str],
    progress: Progress,
) -> ImportResult:
    if not len(extract.roads):
        lacks_nodes = " Its ways lack their nodes." if extract.ways_missing_nodes else ""
        raise LimphomeError(f"{map_name} has no roads that a truck may use.{lacks_nodes}")
    network = RoadNetwork.of(extract, progress)
    if not len(network.links):
        raise LimphomeError(f"{map_name} has no roads on which a truck can both go and come back.")

    existing = table_file(folder.path / "workshops.csv")
    places = _place(extract, network, listed, existing if existing.name in kept else None, progress)
    network = network.cut_at([*places.road_points, *network.driveway_mouths()])

    for name, parts in _csv_files(network, extract.names, places, progress).items():
        if name not in kept:
            folder.stage(name, parts)
    return ImportResult(
        extract=ExtractTotals(places=extract.places, ways_missing_nodes=extract.ways_missing_nodes),
        network=NetworkTotals.of(network),
        listed_workshops=places.listed_workshops,
        map_workshops=places.map_workshops,
        stop_count=len(places.stops),
        kept_files=kept,
        warnings=places.warnings,
    )


def _place(
    extract: Extract,
    network: RoadNetwork,
    listed: Sequence[ImportedWorkshop],
    kept_sheet: Path | None,
    progress: Progress,
) -> _Places:
    existing = workshops.existing_points(kept_sheet) if kept_sheet else []
    listed = [] if kept_sheet else listed
    on_map = [] if kept_sheet else workshops.from_map(extract.places, listed)
    stops = [place for place in extract.places if stop_kind(place.tags)]
    stops.sort(key=lambda stop: "name" not in stop.tags)
    tally = Tally(progress, ImportStage.PLACING, len(existing) + len(listed) + len(on_map) + len(stops))

    attacher = Attacher(network.links, network.side_lines)
    places = _Places()
    places.road_points += filter(None, (attacher.workshop(*point) for point in tally.each(existing)))
    for workshop in tally.each(listed):
        _place_listed(workshop, attacher, places)
    if listed and not places.listed_workshops:
        raise LimphomeError(f"none of the workshops is on this map. {places.warnings[-1]}")
    for workshop in tally.each(on_map):
        road_point = attacher.workshop(*workshop.point)
        if road_point and not road_point.on_motorway:
            places.road_points.append(road_point)
            places.map_workshops.append(workshop)
    places.stops = stop_entrances(tally.each(stops), attacher)
    places.road_points += [stop.entrance for stop in places.stops]
    return places


def _place_listed(workshop: ImportedWorkshop, attacher: Attacher, places: _Places) -> None:
    road_point = attacher.workshop(*workshop.point)
    if road_point is None:
        places.warnings.append(workshops.why_left_out(workshop, attacher))
        return
    if road_point.on_motorway:
        places.warnings.append(f"{workshop.where}: no other road is near, so it is entered from the motorway")
    places.road_points.append(road_point)
    places.listed_workshops.append(workshop)


def _csv_files(
    network: RoadNetwork, names: Sequence[RoadLabel], places: _Places, progress: Progress
) -> dict[str, Iterable[bytes]]:
    links = network.links
    nodes = tables.nodes_of(links)
    tally = Tally(progress, ImportStage.WRITING, len(nodes) + len(links) + len(network.side_lines.lines))
    small_tables = {
        "link_limits.csv": tables.limit_rows(links),
        "banned_paths.csv": tables.banned_path_rows(links, network.banned),
        "movement.csv": tables.movement_rows(links, network.banned),
        "config.csv": tables.config_rows(),
        "stops.csv": tables.stop_rows(places.stops, links.points),
        "traffic.csv": traffic.starter_rows((road.facility_type, road.lanes) for road in links.used_roads()),
        "workshops.csv": workshops.workshop_rows([*places.listed_workshops, *places.map_workshops]),
    }
    return {
        "node.csv": tables.node_text(nodes, links.points, tally),
        "link.csv": tables.link_text(network, names, tally),
        "surroundings.csv": tables.surroundings_text(network, tally),
        **{name: [csv_bytes(rows)] for name, rows in small_tables.items()},
    }


def _site_toml(sources: Sequence[Path], time_zone: str) -> bytes:
    stem = ", ".join(source.name.partition(".")[0] for source in sources)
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
