"""`limphome import counts`, from the file to the site's traffic.csv."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from limphome.messages.errors import LimphomeError
from limphome.model.arrays import Ints
from limphome.site.counts.profile import WEEKDAYS, WEEKEND, DailyFlows, daily_profile
from limphome.site.counts.sheet import Layout, read_counts
from limphome.site.files.folder import SiteFolder
from limphome.site.files.links import read_road_type
from limphome.site.files.traffic import COLUMNS, FILE
from limphome.site.problems import Problems, quoted, some_of
from limphome.site.reader import load_site
from limphome.site.site import Site
from limphome.site.tables.cells import canonical_id, clean
from limphome.site.tables.table import TableRow
from limphome.site.tables.writing import csv_bytes, replace_files

Cells = dict[str, object]
_OUR_COLUMNS = ("link_id", "facility_type", "lanes", "days", "time", "flow", "source")
_LONGEST_GAP_H = 3  # a longer one could hide a rush hour or the night


class Target(NamedTuple):
    """A link, or every link of a type. `lanes` were counted, so other widths get a flow in proportion."""

    link_id: str = ""
    facility_type: str = ""
    lanes: int | None = None

    def covers(self, row: TableRow) -> bool:
        return row.reference("link_id", [self.link_id]) == self.link_id and (
            bool(self.link_id) or read_road_type(row) == self.facility_type
        )


@dataclass(frozen=True)
class Counted:
    profile: DailyFlows
    stamped_at_end: bool
    link_count: int
    warnings: list[str]


def import_counts(source: Path, folder: Path, target: Target, layout: Layout, *, overwrite: bool) -> Counted:
    site, problems = load_site(folder), Problems()
    target = Target(canonical_id(target.link_id), target.facility_type.strip().casefold(), target.lanes)
    links = _links(site, target)
    series = read_counts(source, layout, problems)
    profile = daily_profile(series, site.settings.zone)
    lanes = site.roads.road_lanes[site.roads.link_road[links]]
    widths = (
        {each: each / target.lanes for each in np.unique(lanes).tolist()} if target.lanes else {None: 1.0}
    )
    new_rows = [row for each, scale in widths.items() for row in _rows(profile, target, each, scale)]
    files = SiteFolder(folder)
    name = path.name if (path := files.find(FILE)) else FILE
    replace_files(folder, {name: _merged(files, target, new_rows, overwrite)})

    peak_vph = max(max(flows.values()) for flows in profile.flows_vph.values())
    peaks_vph = peak_vph * (lanes / target.lanes if target.lanes else 1.0)
    warnings = [*problems.warnings, *_gap_warnings(profile)]
    if full := int((peaks_vph > 0.95 * site.network.links["capacity_vph"][links]).sum()):
        warnings.append(
            f"the peak is above 95% of capacity on {full:,} of the links, and is capped. Check the "
            "lanes in link.csv, and that the counts are one-way. With --facility-type, give --lanes."
        )
    return Counted(profile, series.stamped_at_end, len(links), warnings)


def _links(site: Site, target: Target) -> Ints:
    if target.link_id:
        if not (links := site.find_links(target.link_id)):
            raise LimphomeError(f"--link {quoted(target.link_id)} is not a link_id in link.csv")
        return np.array(links, np.int32)
    types = site.roads.road_types.tolist()
    if target.facility_type not in types:
        known = ", ".join(map(quoted, sorted(types)[:30]))
        raise LimphomeError(
            f"no link has the facility_type {quoted(target.facility_type)}. The site has {known}"
        )
    return np.flatnonzero(site.network.links["road_type"] == types.index(target.facility_type)).astype(
        np.int32
    )


def _has_long_gap(flows_vph: dict[int, float]) -> bool:
    hours = sorted(flows_vph)
    return bool(np.diff([*hours, hours[0] + 24]).max() - 1 > _LONGEST_GAP_H)


def _gap_warnings(profile: DailyFlows) -> Iterator[str]:
    for days in (WEEKDAYS, WEEKEND):
        flows_vph = profile.flows_vph.get(days)
        if not flows_vph:
            yield f"there are no counts for {days}, so the other days stand in, marked as a guess"
        elif absent := [f"{hour:02}:00" for hour in range(24) if hour not in flows_vph]:
            marked = ", and marked as a guess" if _has_long_gap(flows_vph) else ""
            yield f"{days} has no counts for {some_of(absent)}: the flow there is interpolated{marked}"


def _rows(profile: DailyFlows, target: Target, lanes: float | None, scale: float) -> Iterator[Cells]:
    """An hour's mean stands at the middle of the hour, since the profile is linear between its points."""
    for days in (WEEKDAYS, WEEKEND):
        flows_vph = profile.flows_vph.get(days) or next(iter(profile.flows_vph.values()))
        guessed = days not in profile.flows_vph or _has_long_gap(flows_vph)
        for hour, flow_vph in flows_vph.items():
            cells = (
                *(target.link_id, target.facility_type, f"{lanes:g}" if lanes else "", days),
                *(f"{hour:02}:30", round(flow_vph * scale), "guess" if guessed else "counts"),
            )
            yield dict(zip(_OUR_COLUMNS, cells, strict=True))


def _merged(files: SiteFolder, target: Target, new_rows: list[Cells], overwrite: bool) -> bytes:
    """The file with the target's rows replaced. Other rows and the user's own columns stay."""
    table = files.table(FILE, COLUMNS)
    old_rows = list(table.rows()) if table else []
    own = [row.line for row in old_rows if target.covers(row) and row.text("source").casefold() != "guess"]
    if own and not overwrite:
        raise LimphomeError(
            f"{FILE} already has flows for these roads, in rows {some_of(own)}, so nothing was written. "
            "Add --overwrite to replace them."
        )
    ours = {at: name for name, at in table.positions.items()} if table else {}
    headings = [ours.get(at, heading) for at, heading in enumerate(table.headings if table else ())]
    added = [name for name in _OUR_COLUMNS if name not in headings]
    kept = [_plain_cells(row) + [""] * len(added) for row in old_rows if not target.covers(row)]
    columns = headings + added
    return csv_bytes([columns, *kept, *([cells.get(name, "") for name in columns] for cells in new_rows)])


def _plain_cells(row: TableRow) -> list[str]:
    """The file is written with commas, so `1.400` and `2,5` must not keep a meaning from its old style."""
    cells = list(map(clean, row.cells))
    for column in ("flow", "lanes"):
        if (number := row.number(column)) is not None:
            cells[row.table.positions[column]] = f"{number:.0f}" if number.is_integer() else f"{number:.4f}"
    return cells
