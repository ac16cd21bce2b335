"""`limphome import counts`, from the file to the site's traffic.csv."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from limphome.messages.errors import LimphomeError
from limphome.model.arrays import Ints
from limphome.model.network import MAX_LOAD, LinkFlag
from limphome.site.counts.layouts import Layout
from limphome.site.counts.profile import WEEKDAYS, WEEKEND, DailyFlows, daily_profile
from limphome.site.counts.sheet import read_counts
from limphome.site.files.folder import VOLUMES_FILE, SiteFolder
from limphome.site.files.links import read_road_type
from limphome.site.files.traffic import COLUMNS, FILE
from limphome.site.problems import Problems, quoted, some_of
from limphome.site.reader import load_site
from limphome.site.site import Site
from limphome.site.tables.cells import canonical_id, clean
from limphome.site.tables.table import Table, TableRow
from limphome.site.tables.writing import csv_bytes, replace_files

_CellsByColumn = dict[str, object]
_OUR_COLUMNS = ("link_id", "facility_type", "lanes", "days", "time", "flow", "source")
_LONGEST_GAP_H = 3  # a longer one could hide a rush hour or the night


class CountedRoads(NamedTuple):
    """A link, or every link of a type. `lanes` were counted, so other widths get a flow in proportion."""

    link_id: str = ""
    facility_type: str = ""
    lanes: int | None = None

    def covers(self, row: TableRow) -> bool:
        """Whether a row of traffic.csv is about these roads."""
        row_link_id = row.reference("link_id", [self.link_id])
        if self.link_id:
            return row_link_id == self.link_id
        return not row_link_id and read_road_type(row) == self.facility_type


@dataclass(frozen=True)
class CountsResult:
    profile: DailyFlows
    timed_at_end: bool
    link_count: int
    warnings: list[str]


def import_counts(
    source: Path, folder: Path, target: CountedRoads, layout: Layout, *, overwrite: bool
) -> CountsResult:
    site = load_site(folder)
    problems = Problems()
    target = target._replace(
        link_id=canonical_id(target.link_id), facility_type=target.facility_type.strip().casefold()
    )
    links = _links(site, target)
    series = read_counts(source, layout, problems)
    profile = daily_profile(series, site.settings.zone)

    link_lanes = site.roads.road_lanes[site.roads.link_road[links]]
    if target.lanes:
        new_rows = []
        for lanes in np.unique(link_lanes).tolist():
            new_rows += _rows(profile, target, lanes=lanes, scale=lanes / target.lanes)
    else:
        new_rows = _rows(profile, target, lanes=None, scale=1.0)
    files = SiteFolder(folder)
    existing = files.find(FILE)
    is_in_workbook = existing is not None and existing.suffix.lower() == ".xlsx"
    name = existing.name if existing and not is_in_workbook else FILE
    replace_files(folder, {name: _merged(files, target, new_rows, overwrite)})

    warnings = [*problems.warnings, *_gap_warnings(profile)]
    if existing and is_in_workbook:
        warnings.append(f"the rows of {existing.name} are now in {FILE}, which is read in its place")
    counted_peak_vph = max(max(flows.values()) for flows in profile.flows_vph.values())
    link_peaks_vph = counted_peak_vph * (link_lanes / target.lanes if target.lanes else 1.0)
    overloaded = link_peaks_vph > MAX_LOAD * site.network.links["capacity_vph"][links]
    if overloaded.any():
        warnings.append(
            f"the peak is above {MAX_LOAD:.0%} of capacity on {overloaded.sum():,} of the links, "
            "and is capped. Check the lanes in link.csv, and that the counts are one-way. "
            "With --facility-type, give --lanes."
        )
    if files.find(VOLUMES_FILE):
        flags = load_site(folder).network.links["flags"][links]
        if scaled_count := np.count_nonzero(flags & LinkFlag.DAILY_VOLUME):
            warnings.append(f"on {scaled_count:,} of the links, {VOLUMES_FILE} still scales these counts")
    return CountsResult(
        profile=profile, timed_at_end=series.timed_at_end, link_count=len(links), warnings=warnings
    )


def _links(site: Site, target: CountedRoads) -> Ints:
    if target.link_id:
        links = site.find_links(target.link_id)
        if not links:
            raise LimphomeError(f"--link {quoted(target.link_id)} is not a link_id in link.csv")
        return np.array(links, np.int32)
    road_type = site.roads.road_types.find(target.facility_type)
    if road_type is None:
        known = some_of([quoted(name) for name in sorted(site.roads.road_types.tolist())], most=30)
        raise LimphomeError(
            f"no link has the facility_type {quoted(target.facility_type)}. The site has {known}"
        )
    return np.flatnonzero(site.network.links["road_type"] == road_type).astype(np.int32)


def _has_long_gap(flows_vph: dict[int, float]) -> bool:
    hours = sorted(flows_vph)
    gaps_h = np.diff([*hours, hours[0] + 24]) - 1  # the last one runs over midnight
    return bool(gaps_h.max() > _LONGEST_GAP_H)


def _gap_warnings(profile: DailyFlows) -> Iterator[str]:
    for days in (WEEKDAYS, WEEKEND):
        flows_vph = profile.flows_vph.get(days)
        if not flows_vph:
            yield f"there are no counts for {days}, so the other days stand in, marked as a guess"
        elif absent := [f"{hour:02}:00" for hour in range(24) if hour not in flows_vph]:
            marked = ", and marked as a guess" if _has_long_gap(flows_vph) else ""
            yield f"{days} has no counts for {some_of(absent)}: the flow there is interpolated{marked}"


def _rows(
    profile: DailyFlows, target: CountedRoads, *, lanes: float | None, scale: float
) -> list[_CellsByColumn]:
    """An hour's mean stands at the middle of the hour, since the profile is linear between its points."""
    rows: list[_CellsByColumn] = []
    for days, other_days in ((WEEKDAYS, WEEKEND), (WEEKEND, WEEKDAYS)):
        flows_vph = profile.flows_vph.get(days) or profile.flows_vph[other_days]
        guessed = days not in profile.flows_vph or _has_long_gap(flows_vph)
        rows += [
            {
                "link_id": target.link_id,
                "facility_type": target.facility_type,
                "lanes": f"{lanes:g}" if lanes else "",
                "days": days,
                "time": f"{hour:02}:30",
                "flow": round(flow_vph * scale),
                "source": "guess" if guessed else "counts",
            }
            for hour, flow_vph in flows_vph.items()
        ]
    return rows


def _merged(
    files: SiteFolder, target: CountedRoads, new_rows: list[_CellsByColumn], overwrite: bool
) -> bytes:
    """The file with the target's rows replaced. Other rows and the user's own columns stay."""
    table = files.table(FILE, COLUMNS)
    old_rows = list(table.rows()) if table else []
    replaced_rows = [row for row in old_rows if target.covers(row)]
    measured_lines = [row.line for row in replaced_rows if row.text("source").casefold() != "guess"]
    if measured_lines and not overwrite:
        raise LimphomeError(
            f"{FILE} already has flows for these roads, in rows {some_of(measured_lines)}, "
            "so nothing was written. Add --overwrite to replace them."
        )
    old_columns = _standard_headings(table) if table else []
    added_columns = [name for name in _OUR_COLUMNS if name not in old_columns]
    columns = old_columns + added_columns
    kept = [_plain_cells(row) + [""] * len(added_columns) for row in old_rows if not target.covers(row)]
    added = [[cells.get(name, "") for name in columns] for cells in new_rows]
    return csv_bytes([columns, *kept, *added])


def _standard_headings(table: Table) -> list[str]:
    """The table's headings, with each known column under its standard name."""
    headings = list(table.headings)
    for name, position in table.positions.items():
        headings[position] = name
    return headings


def _plain_cells(row: TableRow) -> list[str]:
    """The file is written with commas, so `1.400` and `2,5` must not keep a meaning from its old style."""
    cells = list(map(clean, row.cells))
    for column in ("flow", "lanes"):
        if (number := row.number(column)) is not None:
            cells[row.table.positions[column]] = f"{number:.0f}" if number.is_integer() else f"{number:.4f}"
    return cells
