"""From the roads as written to the model's links: units, defaults and limits."""

import numpy as np

from limphome.model.arrays import Bools, Floats, Ints, Records
from limphome.model.network import LINK, LinkFlag
from limphome.site import road_classes
from limphome.site.files.config import Config
from limphome.site.files.links import WrittenRoads
from limphome.site.files.wkt import NO_LINE
from limphome.site.problems import Problems

FILE = "link.csv"
MIN_SPEED_KMH, MAX_SPEED_KMH = 0.1, 300
_SUSPECT_LANE_CAPACITY_VPH = 3_000


class LinkMaker:
    def __init__(self, roads: WrittenRoads, config: Config, problems: Problems) -> None:
        self._rows, self._types = roads.rows, list(roads.road_types)
        self._config, self._problems = config, problems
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
        road = np.repeat(np.arange(len(self._rows), dtype=np.int32), np.where(self._rows["directed"], 1, 2))
        if len(road) == len(self._rows):
            return self._links, road
        links = self._links[road]
        back = np.flatnonzero(np.diff(road) == 0) + 1
        links["from_node"][back], links["to_node"][back] = links["to_node"][back], links["from_node"][back]
        return links, road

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
        absurd = (speed < MIN_SPEED_KMH) | (speed > MAX_SPEED_KMH)
        # A connector with no length takes no time, whatever speed it claims.
        self._refuse(
            absurd & (self._links["length_km"] != 0),
            f"free_speed must be above 0 and at most {MAX_SPEED_KMH} km/h, or blank for the default",
        )
        default = np.array(list(map(road_classes.default_speed_kmh, self._types)), float)
        speed[absurd] = np.nan
        speed = self._or_default(speed, default[self._rows["road_type"]], LinkFlag.DEFAULT_SPEED)
        towing = self._rows["towing_speed"] * self._config.kmh_per_unit
        self._refuse(towing < MIN_SPEED_KMH, "towing_speed must be above 0, or blank for the default")
        self._warn(~absurd & (towing > speed), "towing_speed is above free_speed, so free_speed is used")
        towing = self._or_default(towing, road_classes.TOWING_SPEED_KMH, LinkFlag.DEFAULT_CAPACITY)
        self._links["speed_kmh"], self._links["towing_speed_kmh"] = speed, np.minimum(towing, speed)

    def _set_capacities(self) -> None:
        rows, links = self._rows, self._links
        real = links["length_km"] > 0
        for name in ("lanes", "capacity"):
            self._warn(real & (rows[name] == 0), f"{name} is 0, so the default is used")
        self._warn(
            real & (self.lanes > 1) & (rows["capacity"] > _SUSPECT_LANE_CAPACITY_VPH),
            "capacity is very high for one lane: it must be per lane, not for the whole link",
        )
        links["flags"][~(rows["lanes"] > 0)] |= LinkFlag.DEFAULT_CAPACITY
        per_lane = np.where(rows["capacity"] > 0, rows["capacity"], np.nan)
        full = self.lanes * self._or_default(per_lane, self._lane_capacities(), LinkFlag.DEFAULT_CAPACITY)
        links["capacity_vph"] = full
        for name, share in (
            ("breakdown_capacity", road_classes.breakdown_share(self.lanes, rows["hard_shoulder"])),
            ("towing_capacity", road_classes.towing_share(self.lanes)),
        ):
            self._warn(rows[name] > full, f"{name} is above lanes × capacity, so that is used")
            reduced = self._or_default(rows[name], share * full, LinkFlag.DEFAULT_CAPACITY)
            links[f"{name}_vph"] = np.minimum(reduced, full)

    def _lane_capacities(self) -> Floats:
        classes = map(road_classes.class_of, self._types)
        by_type = np.array([known.lane_capacity_vph if known else np.nan for known in classes])
        capacity = by_type[self._rows["road_type"]]
        return np.where(
            np.isnan(capacity), road_classes.lane_capacity_by_speed(self._links["speed_kmh"]), capacity
        )

    def _or_default(self, values: Floats, default: Floats | float, flag: LinkFlag) -> Floats:
        blank = np.isnan(values)
        self._links["flags"][blank] |= flag
        return np.where(blank, default, values)

    def _refuse(self, where: Bools, text: str) -> None:
        for row in self._rows["row"][where].tolist():
            self._problems.error(FILE, text, row)

    def _warn(self, where: Bools, text: str) -> None:
        if where.any():
            self._problems.warn(FILE, text, self._rows["row"][where].tolist())
