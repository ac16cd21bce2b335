"""One extract's audit, from the draw to the findings."""

import math
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from zoneinfo import ZoneInfo

from tests.audit.checkout import Checkout, Run
from tests.audit.draw import Draw
from tests.audit.legs import legs_of
from tests.audit.network import Network
from tests.audit.refusals import Refusal, checked_refusal
from tests.audit.replay import Auditor, Finding
from tests.audit.road_map import RoadMap
from tests.audit.trace import Json
from tests.audit.vehicles import TRUCK

LEAST_SHARE_ANSWERED = 0.98
_SAME_NODE_M = 1
_FAR_TRUCK_M = 25
_FAR_CUSTOMER_M = 500


@dataclass
class Result:
    folder: Path
    alarm_count: int
    counts: Counter[str] = field(default_factory=Counter)
    findings: list[Finding] = field(default_factory=list)
    refusals: list[Refusal] = field(default_factory=list)
    unplanned_deliveries: list[Refusal] = field(default_factory=list)

    @property
    def share_answered(self) -> float:
        return 1 - len(self.refusals) / self.alarm_count

    @property
    def passed(self) -> bool:
        has_breach = any(finding.fault.is_breach for finding in self.findings)
        all_true = all(refusal.is_true for refusal in (*self.refusals, *self.unplanned_deliveries))
        return not has_breach and all_true and self.share_answered >= LEAST_SHARE_ANSWERED


def audit(checkout: Checkout, extract: Path, time_zone: str, alarm_count: int, seed: int) -> Result:
    zone = ZoneInfo(time_zone)
    road_map = RoadMap(extract)
    draw = Draw(road_map, TRUCK, seed)
    workshops = draw.workshops()
    alarms = {alarm.message["alarm_id"]: alarm for alarm in draw.alarms(alarm_count, zone)}
    messages = [alarm.message for alarm in alarms.values()]
    run = checkout.run(extract, time_zone, [workshop.row for workshop in workshops], messages)

    nodes = _map_nodes(road_map, run)
    network = Network(road_map, TRUCK)
    auditor = Auditor(network, TRUCK, zone, nodes, _yards(run))
    result = Result(run.folder, alarm_count)
    for answer in run.answers():
        alarm = alarms.pop(answer["alarm_id"])
        result.findings += auditor.findings(alarm.message, answer)
        result.counts += _counts(answer)
        result.unplanned_deliveries += [
            checked_refusal(network, TRUCK, alarm, workshops, warning["message"])
            for warning in answer["warnings"]
            if warning["code"] == "delivery_not_planned"
        ]
    refusals = run.refusals()
    for alarm_id, alarm in alarms.items():
        message = refusals.get(alarm_id, "neither an answer nor an error")
        result.refusals.append(checked_refusal(network, TRUCK, alarm, workshops, message))
    return result


def _map_nodes(road_map: RoadMap, run: Run) -> dict[str, int]:
    """The map's node for each of the site's: the one that its id starts with, or the one at its place."""
    by_id = {}
    others = {}
    for row in run.site_rows("node.csv"):
        name = row["node_id"]
        point = road_map.point(float(row["y_coord"]), float(row["x_coord"]))
        node = int(name[: len(name) - len(name.lstrip("0123456789"))] or 0)
        if node in road_map.points and math.dist(point, road_map.points[node]) <= _SAME_NODE_M:
            by_id[name] = node
        else:
            others[name] = point
    return by_id | road_map.nodes_at(others)


def _yards(run: Run) -> set[str]:
    """The site's nodes at which a workshop or a stopping place gives room to turn."""
    in_files = {
        row.get("node_id", "") for name in ("workshops.csv", "stops.csv") for row in run.site_rows(name)
    }
    return in_files | {place["node"] for answer in run.answers() for place in answer["places"]["workshops"]}


def _counts(answer: Json) -> Counter[str]:
    counts: Counter[str] = Counter()
    for decision in answer["decisions"]:
        counts["decisions"] += 1
        for leg in legs_of(answer, decision):
            counts["tows" if leg.name == "tow_route" else "drives"] += 1
        is_towed = decision["strategy"] == "stop_and_tow"
        counts["tows whose route is not given"] += is_towed and "tow_route" not in decision
    for name, far_m in (("truck", _FAR_TRUCK_M), ("customer", _FAR_CUSTOMER_M)):
        place = answer["places"][name]
        counts[f"{name}s moved over {far_m} m"] += bool(place) and (place["moved_m"] or 0) > far_m
    return counts
