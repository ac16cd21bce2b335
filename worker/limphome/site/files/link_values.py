"""From the roads as written to the model's links: units, defaults and limits."""

import numpy as np

from limphome.model.arrays import Bools, Floats, Ints, Records
from limphome.model.network import LINK, LinkFlag
from limphome.site import road_classes
from limphome.site.files.config import Config
from limphome.site.files.links import RawRoads
from limphome.site.files.wkt import NO_LINE
from limphome.site.problems import Problems

FILE = "link.csv"
MIN_SPEED_KMH = 0.1
MAX_SPEED_KMH = 300
_SUSPECT_LANE_CAPACITY_VPH = 3_000


class LinkMaker:
    def __init__(self, roads: RawRoads, config: Config, problems: Problems) -> None:
        self._rows = roads.rows
        self._types = list(roads.road_types)
        self._config = config
        self._problems = problems
        self._links = np.zeros(len(roads.rows), LINK)
        self.lanes = np.where(roads.rows["lanes"] > 0, roads.rows["lanes"], 1.0)

    def directed_links(self, drawn_km: Floats | None) -> tuple[Records, Ints]:
        """The links, and the road of each."""
        for name in ("from_node", "to_node", "road_type", "flags"):
            self._links[name] = self._rows[name]
        for name in ("max_height_m", "max_weight_t"):
            self._links[name] = np.where(self._rows[name] > 0, self._rows[name], np.inf)
        self._set_lengths(drawn_km)
        self._set_speeds()
        self._set_capacities()
        link_counts = np.where(self._rows["directed"], 1, 2)
        link_road = np.repeat(np.arange(len(self._rows), dtype=np.int32), link_counts)
        if self._rows["directed"].all():
            return self._links, link_road  # saves a copy of every link
        links = self._links[link_road]
        backwards = np.flatnonzero(np.diff(link_road) == 0) + 1
        links["from_node"][backwards] = links["to_node"][backwards - 1]
        links["to_node"][backwards] = links["from_node"][backwards - 1]
        return links, link_road

    def _set_lengths(self, drawn_km: Floats | None) -> None:
        length = self._rows["length"] * self._config.km_per_unit
        blank = np.isnan(length)
        measurable = (self._rows["line"] != NO_LINE) & (drawn_km is not None)
        self._refuse(blank & ~measurable, "length is blank, and there is no geometry to measure")
        if drawn_km is not None:
            self._warn(blank & measurable, "length is blank, so the geometry's is used")
            length[blank] = drawn_km[blank]
        self._links["length_km"] = length

    def _set_speeds(self) -> None:
        speed = self._rows["free_speed"] * self._config.kmh_per_unit
        out_of_range = (speed < MIN_SPEED_KMH) | (speed > MAX_SPEED_KMH)
        # A connector with no length takes no time, whatever speed it claims.
        self._refuse(
            out_of_range & (self._links["length_km"] != 0),
            f"free_speed must be above 0 and at most {MAX_SPEED_KMH} km/h, or blank for the default",
        )
        default_by_type = np.array([road_classes.default_speed_kmh(name) for name in self._types], float)
        speed[out_of_range] = np.nan
        speed = self._or_default(speed, default_by_type[self._rows["road_type"]], LinkFlag.DEFAULT_SPEED)
        towing = self._rows["towing_speed"] * self._config.kmh_per_unit
        self._refuse(towing < MIN_SPEED_KMH, "towing_speed must be above 0, or blank for the default")
        self._warn(
            ~out_of_range & (towing > speed), "towing_speed is above free_speed, so free_speed is used"
        )
        towing = self._or_default(towing, road_classes.TOWING_SPEED_KMH, LinkFlag.DEFAULT_CAPACITY)
        self._links["speed_kmh"] = speed
        self._links["towing_speed_kmh"] = np.minimum(towing, speed)

    def _set_capacities(self) -> None:
        rows = self._rows
        links = self._links
        has_length = links["length_km"] > 0
        for name in ("lanes", "capacity"):
            self._warn(has_length & (rows[name] == 0), f"{name} is 0, so the default is used")
        self._warn(
            has_length & (self.lanes > 1) & (rows["capacity"] > _SUSPECT_LANE_CAPACITY_VPH),
            "capacity is very high for one lane: it must be per lane, not for the whole link",
        )
        links["flags"][~(rows["lanes"] > 0)] |= LinkFlag.DEFAULT_CAPACITY
        per_lane = np.where(rows["capacity"] > 0, rows["capacity"], np.nan)
        capacity_vph = self.lanes * self._or_default(
            per_lane, self._lane_capacities(), LinkFlag.DEFAULT_CAPACITY
        )
        links["capacity_vph"] = capacity_vph
        default_shares = {
            "breakdown_capacity": road_classes.breakdown_share(self.lanes, rows["hard_shoulder"]),
            "towing_capacity": road_classes.towing_share(self.lanes),
        }
        for name, share in default_shares.items():
            self._warn(rows[name] > capacity_vph, f"{name} is above lanes × capacity, so that is used")
            reduced = self._or_default(rows[name], share * capacity_vph, LinkFlag.DEFAULT_CAPACITY)
            links[f"{name}_vph"] = np.minimum(reduced, capacity_vph)

    def _lane_capacities(self) -> Floats:
        classes = map(road_classes.class_of, self._types)
        by_type = np.array([known.lane_capacity_vph if known else np.nan for known in classes])
        capacity = by_type[self._rows["road_type"]]
        return np.where(
            np.isnan(capacity), road_classes.lane_capacity_by_speed(self._links["speed_kmh"]), capacity
        )

    def _or_default(self, values: Floats, default: Floats | float, flag: LinkFlag) -> Floats:
        """Fill in the blanks, and flag the links that had one."""
        blank = np.isnan(values)
        self._links["flags"][blank] |= flag
        return np.where(blank, default, values)

    def _refuse(self, where: Bools, text: str) -> None:
        for row in self._rows["row"][where].tolist():
            self._problems.error(FILE, text, row)

    def _warn(self, where: Bools, text: str) -> None:
        if where.any():
            self._problems.warn(FILE, text, self._rows["row"][where].tolist())
