"""traffic.csv: a weekly flow profile for each link."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from limphome.model.arrays import Floats
from limphome.model.network import WEEK_H, LinkFlag, weekly_profiles
from limphome.site.files.folder import SiteFolder
from limphome.site.files.links import type_name
from limphome.site.problems import Problems, quoted, suggestion
from limphome.site.roads import Roads
from limphome.site.storage.compiled import LinkTraffic
from limphome.site.tables.cells import DAY_NAMES, parse_clock, parse_days
from limphome.site.tables.columns import Columns
from limphome.site.tables.table import Table, TableRow

FILE = "traffic.csv"
MAX_FLOW_VPH = 100_000
COLUMNS = Columns(
    required=("time", "flow"),
    optional=("link_id", "facility_type", "days", "lanes", "source"),
    aliases={"day": "days", "volume": "flow", "flow_vph": "flow", "flow (veh/h)": "flow"},
)
_ANY_DAY = -1
_SECOND_H = 1 / 3600
_clock, _days = lru_cache(4096)(parse_clock), lru_cache(256)(parse_days)

Day = dict[float, float]  # hour: flow


@dataclass(eq=False)
class _Rows:
    """The rows of one link, or of one type of road."""

    first_line: int = 0
    days: dict[int, Day] = field(default_factory=dict)
    guessed: bool = False

    def on(self, day: int) -> Day | None:
        return self.days.get(day) or self.days.get(_ANY_DAY)


@dataclass
class _Written:
    by_link: dict[str, _Rows] = field(default_factory=lambda: defaultdict(_Rows))
    by_type: dict[tuple[str, float | None], _Rows] = field(default_factory=lambda: defaultdict(_Rows))


def read_traffic(files: SiteFolder, roads: Roads | None) -> LinkTraffic | None:
    table = files.table(FILE, COLUMNS)
    written = _read_rows(table, roads) if table else _Written()
    if roads is None:
        return None
    if not written.by_link and not written.by_type and not files.problems.error_counts[FILE]:
        files.problems.warn(
            FILE, "is absent or has no rows, so all roads count as empty and public losses are 0"
        )
    _report_unused_types(written, roads, files.problems)
    return _assign(written, roads, files.problems)


def _read_rows(table: Table, roads: Roads | None) -> _Written:
    written = _Written()
    if table.headings and "link_id" not in table and "facility_type" not in table:
        table.problems.error(table.name, "needs a link_id or a facility_type column", table.header_row)
        return written
    blank = []
    for row in table.rows():
        row.require("time")
        hour, flow = row.parsed("time", _clock), row.number("flow", high=MAX_FLOW_VPH)
        days, lanes = row.parsed("days", _days), row.number("lanes", 1, 30)
        link_id, road_type = row.reference("link_id", roads.road_ids if roads else ()), type_name(row)
        if not link_id and not road_type:
            row.error("needs a link_id or a facility_type")
        elif link_id and roads and link_id not in written.by_link and not _is_link(link_id, roads):
            row.error(f"link_id {quoted(link_id)} is not in link.csv")
        if row.ok and flow is None and "flow" in table:
            blank.append(row.line)
        if row.ok and hour is not None and flow is not None:
            _add(
                written.by_link[link_id] if link_id else written.by_type[road_type, lanes],
                row,
                days,
                hour,
                flow,
            )
    if blank:
        table.problems.warn(table.name, "flow is blank, so the row is left out", blank)
    return written


def _is_link(link_id: str, roads: Roads) -> bool:
    return link_id in roads.road_ids or link_id in roads.left_out_ids


def _add(rows: _Rows, row: TableRow, days: frozenset[int] | None, hour: float, flow: float) -> None:
    rows.first_line = rows.first_line or row.line
    rows.guessed |= row.text("source").casefold() == "guess"
    earlier = {rows.days.setdefault(day, {}).setdefault(hour, flow) for day in days or [_ANY_DAY]}
    if others := earlier - {flow}:
        row.error(f"an earlier row gives the same road the flow {min(others):g} at this time")


def _report_unused_types(written: _Written, roads: Roads, problems: Problems) -> None:
    known = roads.road_types.tolist()
    uncovered = set(known) - {name for name, _ in written.by_type}
    for (name, _), rows in written.by_type.items():
        if name not in known and not rows.guessed:
            text = f"no link has the facility_type {quoted(name)}"
            if meant := suggestion(name, uncovered, cutoff=0.85):
                problems.error(FILE, text + meant, rows.first_line)
            else:
                problems.warn(FILE, text, [rows.first_line])


def _assign(written: _Written, roads: Roads, problems: Problems) -> LinkTraffic:
    weeks = _Weeks()
    # Lanes are at most 30, so one number can stand for a type and its lanes.
    lanes = roads.road_lanes[roads.link_road]
    _, examples, kind = np.unique(
        roads.links["road_type"] * 64.0 + lanes, return_index=True, return_inverse=True
    )
    by_kind = []
    for link in examples:
        name = roads.road_types[roads.links["road_type"][link]]
        keys = (name, float(lanes[link])), (name, None)
        by_kind.append([written.by_type[key] for key in keys if key in written.by_type])
    profile, flags = np.array([weeks.add(sources) for sources in by_kind], np.int32)[kind].T
    for link_id, rows in written.by_link.items():
        if links := list(roads.find_links(link_id)):
            profile[links], flags[links] = weeks.add([rows, *by_kind[kind[links[0]]]])
    for days, lines in weeks.gaps.items():
        problems.warn(FILE, f"this road has no rows for {days}, so the day before stands in", sorted(lines))
    return LinkTraffic(weekly_profiles(weeks.points), profile.copy(), flags.astype(np.uint8))


class _Weeks:
    """The different weekly profiles. The first is an empty road."""

    def __init__(self) -> None:
        self.points: list[tuple[Floats, Floats]] = [(np.zeros(1), np.zeros(1))]
        self.gaps: dict[str, set[int]] = defaultdict(set)
        self._indices: dict[bytes, int] = {}

    def add(self, sources: list[_Rows]) -> tuple[int, int]:
        """(profile, link flags). Each day comes from the first source that has it."""
        if not sources:
            return 0, LinkFlag.NO_TRAFFIC_DATA
        chosen = [next((rows for rows in sources if rows.on(day)), None) for day in range(7)]
        days = [rows.on(day) if rows else None for day, rows in enumerate(chosen)]
        if missing := [DAY_NAMES[day].title() for day in range(7) if not days[day]]:
            self.gaps[", ".join(missing)].add(sources[0].first_line)
        week = _week([next(filter(None, (days[day - back] for back in range(7)))) for day in range(7)])
        index = self._indices.setdefault(week.tobytes(), len(self.points))
        if index == len(self.points):
            self.points.append((week[:, 0], week[:, 1]))
        return index, LinkFlag.GUESSED_TRAFFIC if any(rows is None or rows.guessed for rows in chosen) else 0


def _week(days: list[Day]) -> Floats:
    """Rows of (hours from Monday 00:00, flow)."""
    week = {24.0 * at + hour: flow for at, day in enumerate(days) for hour, flow in day.items() if hour < 24}
    for at, day in enumerate(days, 1):
        # 24:00 is the next day's 00:00. If that has another flow, the flow steps at midnight.
        if 24 in day and week.setdefault(24.0 * at % WEEK_H, day[24]) != day[24]:
            week[24.0 * at - _SECOND_H] = day[24]
    return np.array(sorted(week.items()))
