"""`limphome import volumes`, from the file to the site's link_volumes.csv."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from limphome.messages.errors import LimphomeError
from limphome.site.files.folder import VOLUMES_FILE, SiteFolder
from limphome.site.files.link_volumes import BACKWARD, COLUMNS, FORWARD, read_vehicles
from limphome.site.osm.staging import staging
from limphome.site.reader import load_site
from limphome.site.site import Site
from limphome.site.tables.cells import clean
from limphome.site.tables.table import TableRow
from limphome.site.tables.writing import csv_bytes, replace_files
from limphome.site.volumes.any_layout import Layout
from limphome.site.volumes.placing import Placement, is_within, place_stations
from limphome.site.volumes.reader import read_publication
from limphome.site.volumes.station import Cause, Publication, causes_text

_CellsByColumn = dict[str, object]
_OUR_COLUMNS = (
    "link_id",
    "direction",
    "vehicles_per_day",
    "source",
    "station",
    "distance_km",
    "scales_counts",
)


@dataclass(frozen=True, eq=False)
class VolumesResult:
    publication: Publication
    placement: Placement
    site: Site  # as it is now
    source: str
    replaced_count: int  # of rows from an earlier import of a file of this name
    warnings: list[str]


def import_volumes(path: Path, folder: Path, layout: Layout, *, overwrite: bool) -> VolumesResult:
    """With `overwrite`, the volumes also hold where there are hourly flows, or volumes written by hand."""
    SiteFolder(folder)  # refuses what is not a site, before anything is made in it
    with staging(folder) as staged:  # which keeps other imports out
        site = load_site(folder)
        if not site.roads.geometry.usable:
            raise LimphomeError(
                f"{folder} has no usable coordinates. Give its volumes by link_id in {VOLUMES_FILE}"
            )
        publication, warnings = read_publication(path, layout, staged.scratch)
        placement = place_stations(site.roads, publication.stations)
        if not placement.by_link:
            raise LimphomeError(_why_nothing_matched(path, site, publication, placement))

        source = _source_name(path, layout)
        files = SiteFolder(folder)
        existing = files.find(VOLUMES_FILE)
        is_in_workbook = existing is not None and existing.suffix.lower() == ".xlsx"
        merger = _Merger(files, site, source, overwrite=overwrite)
        content = csv_bytes(merger.rows(publication, placement))
        replace_files(folder, {existing.name if existing and not is_in_workbook else VOLUMES_FILE: content})
    if existing and is_in_workbook:
        warnings.append(f"the rows of {existing.name} are now in {VOLUMES_FILE}, which is read in its place")
    return VolumesResult(
        publication=publication,
        placement=placement,
        site=load_site(folder),
        source=source,
        replaced_count=merger.replaced_count,
        warnings=warnings,
    )


def _source_name(path: Path, layout: Layout) -> str:
    """Each choice of a file's rows is a source of its own, so that one does not replace another."""
    name = path.name.removesuffix(".gz").encode(errors="replace").decode()
    return " ".join(" ".join([name, *map("=".join, sorted(layout.where.items()))]).split())


def _why_nothing_matched(path: Path, site: Site, publication: Publication, placement: Placement) -> str:
    text = f"{path.name}: no station could be used, so nothing was written: {causes_text(placement.left_out)}"
    bounds = site.roads.geometry.index.bounds_deg()
    off_the_map = (
        publication.stations[index]
        for index, cause in placement.left_out.items()
        if cause is Cause.OFF_THE_MAP
    )
    if any(station.place and is_within(bounds, station.place.point[None, ::-1]) for station in off_the_map):
        text += ". Probably latitude and longitude are swapped"
    return text


class _Merger:
    """The file with one source's rows replaced where they stood. Other rows and the user's columns stay."""

    def __init__(self, files: SiteFolder, site: Site, source: str, *, overwrite: bool) -> None:
        self._table = files.table(VOLUMES_FILE, COLUMNS)
        self._site = site
        self._source = source
        self._overwrite = overwrite
        self.replaced_count = 0

    def rows(self, publication: Publication, placement: Placement) -> Iterator[list[object]]:
        table = self._table
        old_columns = list(table.headings) if table else []
        for name, position in table.positions.items() if table else ():
            old_columns[position] = name
        added_columns = [name for name in _OUR_COLUMNS if name not in old_columns]
        columns = old_columns + added_columns
        # An iterator, so it is written once: where the source stood before, or else at the end.
        new_rows = ([cells.get(name, "") for name in columns] for cells in self._new(publication, placement))

        yield list(columns)
        for row in table.rows() if table else ():
            if row.text("source") == self._source:
                self.replaced_count += 1
                yield from new_rows
            elif not self._gives_way(row, placement):
                yield [*_plain_cells(row), *[""] * len(added_columns)]
        yield from new_rows

    def _gives_way(self, row: TableRow, placement: Placement) -> bool:
        if not self._overwrite or not row.is_blank("source"):
            return False
        links = self._site.find_links(row.id("link_id"))
        direction = row.text("direction").casefold()
        links = {FORWARD: links[:1], BACKWARD: links[1:]}.get(direction, links)
        return bool(links) and all(link in placement.by_link for link in links)

    def _new(self, publication: Publication, placement: Placement) -> Iterator[_CellsByColumn]:
        for link, carried in sorted(placement.by_link.items()):
            yield {
                "link_id": self._site.link_id(link),
                "direction": direction_of(self._site, link),
                "vehicles_per_day": round(carried.vehicles_per_day),
                "source": self._source,
                "station": publication.stations[carried.station].name,
                "distance_km": f"{carried.distance_km:.2f}",
                "scales_counts": "true" if self._overwrite else "",
            }


def direction_of(site: Site, link: int) -> str:
    """Empty for a link that has its link_id to itself."""
    if site.roads.runs_backwards(link):
        return BACKWARD
    is_last = link + 1 == len(site.roads.link_road)
    return FORWARD if not is_last and site.roads.runs_backwards(link + 1) else ""


def _plain_cells(row: TableRow) -> list[str]:
    """The file is written with commas, so `12.500` and `2,5` must not keep a meaning from its old style."""
    cells = list(map(clean, row.cells))
    positions = row.table.positions
    cells[positions["vehicles_per_day"]] = f"{read_vehicles(row):.0f}"
    if (distance_km := row.number("distance_km")) is not None:
        cells[positions["distance_km"]] = f"{distance_km:.2f}"
    return cells
