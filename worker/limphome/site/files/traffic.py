"""traffic.csv: a weekly flow profile for each link."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Bools, Floats
from limphome.model.network import WEEK_H, LinkFlag, weekly_profiles
from limphome.site.files.folder import VOLUMES_FILE, SiteFolder
from limphome.site.files.link_volumes import LinkVolumes, read_link_volumes
from limphome.site.files.links import read_road_type
from limphome.site.files.scaled_profiles import Week, add_scaled_profiles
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
_LANES_KEY_BASE = 64.0  # above any number of lanes, so type × base + lanes is a unique key
# A large file repeats a few times and days very often.
_cached_parse_clock = lru_cache(4096)(parse_clock)
_cached_parse_days = lru_cache(256)(parse_days)

_FlowsByHour = dict[float, float]


@dataclass(eq=False)
class _RoadFlows:
    """The flows that the file gives for one link, or for one type of road."""

    first_line: int = 0
    by_day: dict[int, _FlowsByHour] = field(default_factory=dict)
    guessed: bool = False  # any row is a guess
    counted: bool = False  # any row is not

    def add(self, row: TableRow, *, days: frozenset[int] | None, hour: float, flow: float) -> None:
        self.first_line = self.first_line or row.line
        is_guess = row.text("source").casefold() == "guess"
        self.guessed |= is_guess
        self.counted |= not is_guess
        conflicting_flows = []
        for day in days or [_ANY_DAY]:
            flows = self.by_day.setdefault(day, {})
            if flows.setdefault(hour, flow) != flow:
                conflicting_flows.append(flows[hour])
        if conflicting_flows:
            row.error(f"an earlier row gives the same road the flow {min(conflicting_flows):g} at this time")

    def on(self, day: int) -> _FlowsByHour:
        """Empty if no row covers the day."""
        return self.by_day.get(day) or self.by_day.get(_ANY_DAY, {})


class _TypeAndLanes(NamedTuple):
    road_type: str
    lanes: float | None  # None is any number


@dataclass
class _FileFlows:
    by_link: dict[str, _RoadFlows] = field(default_factory=lambda: defaultdict(_RoadFlows))
    by_type: dict[_TypeAndLanes, _RoadFlows] = field(default_factory=lambda: defaultdict(_RoadFlows))


class _ProfileChoice(NamedTuple):
    profile: int
    link_flags: int
    has_counts: bool = False  # on any day


def read_traffic(files: SiteFolder, roads: Roads | None) -> LinkTraffic | None:
    """With no roads, the file is only checked."""
    table = files.table(FILE, COLUMNS)
    flows = _read_rows(table, roads) if table else _FileFlows()
    volumes = read_link_volumes(files, roads)
    if roads is None:
        return None
    if not flows.by_link and not flows.by_type and not volumes and not files.problems.error_counts[FILE]:
        text = "is absent or has no rows, so all roads count as empty and public losses are 0"
        files.problems.warn(FILE, text)
    _report_unused_types(flows, roads, files.problems)
    return _assign_profiles(flows, volumes, roads, files.problems)


def _read_rows(table: Table, roads: Roads | None) -> _FileFlows:
    flows = _FileFlows()
    if table.headings and "link_id" not in table and "facility_type" not in table:
        table.problems.error(table.name, "needs a link_id or a facility_type column", table.header_row)
        return flows
    blank_lines = []
    for row in table.rows():
        row.require("time")
        hour = row.parsed("time", _cached_parse_clock)
        flow = row.number("flow", high=MAX_FLOW_VPH)
        days = row.parsed("days", _cached_parse_days)
        lanes = row.number("lanes", low=1, high=30)
        link_id = row.reference("link_id", roads.road_ids if roads else ())
        road_type = read_road_type(row)
        if not link_id and not road_type:
            row.error("needs a link_id or a facility_type")
        elif link_id and roads and link_id not in flows.by_link and not _is_link(link_id, roads):
            row.error(f"link_id {quoted(link_id)} is not in link.csv")

        if row.ok and flow is None and "flow" in table:
            blank_lines.append(row.line)
        if row.ok and hour is not None and flow is not None:
            road_flows = flows.by_link[link_id] if link_id else flows.by_type[_TypeAndLanes(road_type, lanes)]
            road_flows.add(row, days=days, hour=hour, flow=flow)
    if blank_lines:
        table.problems.warn(table.name, "flow is blank, so the row is left out", blank_lines)
    return flows


def _is_link(link_id: str, roads: Roads) -> bool:
    return link_id in roads.road_ids or link_id in roads.left_out_ids


def _report_unused_types(flows: _FileFlows, roads: Roads, problems: Problems) -> None:
    """It is an error if the type looks like a typo for one that has no traffic."""
    site_types = set(roads.road_types.tolist())
    types_without_traffic = site_types - {key.road_type for key in flows.by_type}
    for key, road_flows in flows.by_type.items():
        if key.road_type in site_types or road_flows.guessed:
            continue
        text = f"no link has the facility_type {quoted(key.road_type)}"
        if hint := suggestion(key.road_type, types_without_traffic, cutoff=0.85):
            problems.error(FILE, text + hint, road_flows.first_line)
        else:
            problems.warn(FILE, text, [road_flows.first_line])


def _assign_profiles(
    flows: _FileFlows, volumes: LinkVolumes | None, roads: Roads, problems: Problems
) -> LinkTraffic:
    """A link's own rows come first, then those for its type and lanes, then those for its type."""
    # Links of the same type and lanes form a group, which is looked up only once.
    link_keys = roads.links["road_type"] * _LANES_KEY_BASE + roads.road_lanes[roads.link_road]
    group_keys = np.unique(link_keys)
    link_group = group_keys.searchsorted(link_keys)
    group_sources = []
    for group_key in group_keys.tolist():
        type_index, lanes = divmod(group_key, _LANES_KEY_BASE)
        road_type = roads.road_types[int(type_index)]
        keys = [_TypeAndLanes(road_type, lanes), _TypeAndLanes(road_type, None)]
        group_sources.append([flows.by_type[key] for key in keys if key in flows.by_type])

    profiles = _ProfileBuilder()
    group_choices = [profiles.add(sources) for sources in group_sources]
    link_profile = np.array([choice.profile for choice in group_choices], np.int32)[link_group]
    link_flags = np.array([choice.link_flags for choice in group_choices], np.uint16)[link_group]
    has_counts = np.array([choice.has_counts for choice in group_choices], bool)[link_group]
    for link_id, own_flows in flows.by_link.items():
        if links := list(roads.find_links(link_id)):
            choice = profiles.add([own_flows, *group_sources[link_group[links[0]]]])
            link_profile[links] = choice.profile
            link_flags[links] = choice.link_flags
            has_counts[links] = choice.has_counts
    if volumes:
        applies = _volumes_that_apply(volumes, has_counts, problems)
        scaled_links = volumes.links[applies]
        link_profile[scaled_links] = add_scaled_profiles(
            profiles.points, link_profile[scaled_links], volumes.vehicles_per_day[applies]
        )
        link_flags[scaled_links] = LinkFlag.DAILY_VOLUME

    for days, lines in profiles.lines_by_missing_days.items():
        problems.warn(FILE, f"this road has no rows for {days}, so the day before stands in", sorted(lines))
    return LinkTraffic(
        profiles=weekly_profiles(profiles.points), link_profile=link_profile, link_flags=link_flags
    )


def _volumes_that_apply(volumes: LinkVolumes, has_counts: Bools, problems: Problems) -> Bools:
    """Hourly flows that are not a guess are better data than a daily volume."""
    applies: Bools = volumes.scales_counts | ~has_counts[volumes.links]
    if unused_lines := np.unique(volumes.lines[volumes.is_by_hand & ~applies]).tolist():
        text = f"is not used, as {FILE} has flows for this link. Set scales_counts to scale them"
        problems.warn(VOLUMES_FILE, text, unused_lines)
    return applies


class _ProfileBuilder:
    """Collects the distinct weekly profiles. The first is that of an empty road."""

    def __init__(self) -> None:
        self.points: list[Week] = [(np.zeros(1), np.zeros(1))]
        self.lines_by_missing_days: dict[str, set[int]] = defaultdict(set)
        self._index_by_content: dict[bytes, int] = {}

    def add(self, sources: list[_RoadFlows]) -> _ProfileChoice:
        """Each day comes from the first source that has it."""
        if not sources:
            return _ProfileChoice(profile=0, link_flags=LinkFlag.NO_TRAFFIC_DATA)
        day_sources = [_first_source_for(day, sources) for day in range(7)]
        days = [source.on(day) if source else {} for day, source in enumerate(day_sources)]
        missing_days = [DAY_NAMES[day].title() for day in range(7) if not days[day]]
        if missing_days:
            self.lines_by_missing_days[", ".join(missing_days)].add(sources[0].first_line)

        week = _week([_day_or_one_before(days, day) for day in range(7)])
        index = self._index_by_content.setdefault(week.tobytes(), len(self.points))
        if index == len(self.points):
            hours, flows = week.T
            self.points.append((hours, flows))
        guessed = any(source is None or source.guessed for source in day_sources)
        return _ProfileChoice(
            profile=index,
            link_flags=LinkFlag.GUESSED_TRAFFIC if guessed else 0,
            has_counts=any(source and source.counted for source in day_sources),
        )


def _first_source_for(day: int, sources: list[_RoadFlows]) -> _RoadFlows | None:
    return next((source for source in sources if source.on(day)), None)


def _day_or_one_before(days: list[_FlowsByHour], day: int) -> _FlowsByHour:
    """The latest day up to this one that has flows. Before Monday comes Sunday."""
    while not days[day]:
        day -= 1
    return days[day]


def _week(days: list[_FlowsByHour]) -> Floats:
    """Rows of (hours from Monday 00:00, flow)."""
    week = {
        24.0 * day + hour: flow for day, flows in enumerate(days) for hour, flow in flows.items() if hour < 24
    }
    for day, flows in enumerate(days):
        if 24 not in flows:
            continue
        # 24:00 is the next day's 00:00. If that has another flow, the flow steps at midnight.
        midnight_h = 24.0 * (day + 1)
        next_days_flow = week.setdefault(midnight_h % WEEK_H, flows[24])
        if next_days_flow != flows[24]:
            week[midnight_h - _SECOND_H] = flows[24]
    return np.array(sorted(week.items()))
