"""The published pick as it is remembered. It names things by id, so that it outlasts a new site."""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from itertools import accumulate, takewhile
from typing import Any, NamedTuple, assert_never

import numpy as np

from limphome.model.arrays import NO_LINKS, Ints
from limphome.model.plan import Drive, HandOver, Mend, Plan, Repair, Serve, Stand, Step, Tow, driven_links
from limphome.model.recovery import repair_times
from limphome.model.score import ScoredPlan
from limphome.site.site import Site
from limphome.stages.enrich import Case
from limphome.stages.enrich.stops import PlacedStop
from limphome.stages.select.summary import summary_of


class StepKind(StrEnum):
    DRIVE = "drive"
    SERVE = "serve"
    STAND = "stand"
    TOW = "tow"
    REPAIR = "repair"
    MEND = "mend"  # by a van, after a stand
    HAND_OVER = "hand_over"


class AdvisedStep(NamedTuple):
    kind: StepKind
    link_count: int = 0  # how many links of the route it takes up. Standing on the spot takes the truck's own
    place_id: str | None = None  # of the stop's node, the stopping place, the workshop or the spare
    earliest_s: float | None = None  # this and the next two are of a stop
    deadline_s: float | None = None
    service_h: float = 0.0
    rescuer_id: str | None = None  # of a stand: the workshop that sends its own tow truck


class AdvisedPause(NamedTuple):
    start_s: float
    end_s: float
    is_rest: bool


class Advice(NamedTuple):
    summary: str
    steps: list[AdvisedStep]
    start_node: str
    link_ids: list[str]  # the route: the truck's own link, and all that it drives from there
    limp_kmh: float | None
    repair_h: float
    site_version: str
    known: dict[str, Any]  # the live values that it rested on, as `known_values` gives them
    served_before: int = 0  # how many stops the truck had served on its trip by then
    broken_down: bool = False
    leaves_out_stops: bool = False
    repair_start_s: float = 0.0
    bay_wait_h: float = 0.0  # by which bookings put that off
    handed_over_s: float = 0.0  # when the spare leaves with the load
    pauses: Sequence[AdvisedPause] = ()  # of the truck's own driver

    @property
    def workshop_id(self) -> str:
        """Or that of the van."""
        return self._place_of(StepKind.REPAIR) or self._place_of(StepKind.MEND) or ""

    @property
    def has_van(self) -> bool:
        return self._place_of(StepKind.MEND) is not None

    @property
    def spare_id(self) -> str | None:
        return self._place_of(StepKind.HAND_OVER)

    @property
    def stopping_place_id(self) -> str | None:
        return self._place_of(StepKind.STAND)

    @property
    def stands_here(self) -> bool:
        return self.steps[0].kind == StepKind.STAND

    @property
    def rescuer_id(self) -> str | None:
        return next((step.rescuer_id for step in self.steps if step.rescuer_id), None)

    @property
    def stops(self) -> list[AdvisedStep]:
        return [step for step in self.steps if step.kind == StepKind.SERVE]

    @property
    def stops_before_repair(self) -> int:
        return sum(step.kind == StepKind.SERVE for step in self._before_repair)

    @property
    def leg_ends(self) -> list[int]:
        """For each drive before the repair: how many links of the route lead to its end."""
        return list(
            accumulate(step.link_count for step in self._before_repair if step.kind == StepKind.DRIVE)
        )

    @property
    def _before_repair(self) -> Iterator[AdvisedStep]:
        return takewhile(lambda step: step.kind not in (StepKind.REPAIR, StepKind.MEND), self.steps)

    def to_json(self) -> dict[str, Any]:
        return self._asdict() | {
            "steps": [step._asdict() for step in self.steps],
            "pauses": [pause._asdict() for pause in self.pauses],
        }

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Advice":
        steps = [AdvisedStep(**step)._replace(kind=StepKind(step["kind"])) for step in fields["steps"]]
        pauses = tuple(AdvisedPause(**pause) for pause in fields.get("pauses", ()))
        return cls(**fields)._replace(steps=steps, pauses=pauses)

    def goals_on(self, site: Site) -> tuple[int, ...]:
        """The nodes of the workshop and the lay-by that it sends the truck to, if the site has them."""
        nodes = [place.node for place in site.stopping_places if place.stop_id == self.stopping_place_id]
        if not self.has_van and (workshop := site.find_workshop(self.workshop_id)) is not None:
            nodes.append(site.workshops[workshop].node)
        return tuple(nodes)

    def route_on(self, site: Site) -> Ints:
        """Empty if this version of the site lacks one of its links."""
        links = site.network.links
        link_ids = iter(self.link_ids)
        node = site.find_node(self.start_node)
        route = []
        for step in self.steps:
            if step.kind == StepKind.TOW and (workshop := site.find_workshop(self.workshop_id)) is not None:
                node = site.workshops[workshop].node
            for _ in range(step.link_count):
                directions = site.find_links(next(link_ids))
                link = next((link for link in directions if links["from_node"][link] == node), None)
                if link is None:
                    return NO_LINKS
                route.append(link)
                node = links["to_node"][link]
        return np.array(route, np.int32)

    def _place_of(self, kind: StepKind) -> str | None:
        return next((step.place_id for step in self.steps if step.kind == kind), None)


def advice_of(case: Case, entry: ScoredPlan, known: dict[str, Any], served_before: int) -> Advice:
    site, situation, plan = case.site, case.situation, entry.plan
    repair = repair_times(situation.workshops, plan.workshop, entry.workshop_arrival_h, situation.broken_down)
    route = driven_links(plan.steps)
    if isinstance(plan.steps[0], Stand) or not len(route):
        route = situation.from_truck(route)
    start_s = case.start.timestamp()
    return Advice(
        summary=summary_of(case, plan),
        steps=[each for at, step in enumerate(plan.steps) for each in _advised(case, plan, at, step)],
        start_node=site.node_id(int(site.network.links["from_node"][situation.link])),
        link_ids=site.roads.road_ids.take(site.roads.link_road[route]),
        limp_kmh=situation.modes[plan.mode].limp_kmh,
        repair_h=float(situation.workshops.table["repair_h"][plan.workshop]),
        site_version=site.version,
        known=known,
        served_before=served_before,
        broken_down=situation.broken_down,
        leaves_out_stops=case.unplanned is not None,
        repair_start_s=start_s + 3600 * (entry.workshop_arrival_h if plan.van else repair.start_h),
        bay_wait_h=0.0 if plan.van else repair.bay_wait_h,
        handed_over_s=start_s + 3600 * entry.score.step_ends_h[plan.repair_at + 1] if plan.hand_over else 0.0,
        pauses=advised_pauses(case, entry),
    )


def advised_pauses(case: Case, entry: ScoredPlan) -> tuple[AdvisedPause, ...]:
    return tuple(
        AdvisedPause(
            start_s=case.time_after(pause.start_h).timestamp(),
            end_s=case.time_after(pause.end_h).timestamp(),
            is_rest=pause.is_rest,
        )
        for pause in entry.own_pauses
    )


def advised_stop(site: Site, stop: PlacedStop) -> AdvisedStep:
    return AdvisedStep(
        StepKind.SERVE,
        place_id=site.node_id(stop.node),
        earliest_s=stop.earliest.timestamp() if stop.earliest else None,
        deadline_s=stop.deadline.timestamp() if stop.deadline else None,
        service_h=stop.service_h,
    )


def _advised(case: Case, plan: Plan, position: int, step: Step) -> Iterator[AdvisedStep]:
    site = case.site
    match step:
        case Drive():
            follows_a_stand = 0 < position == plan.own_link_at  # which has taken the truck's own link
            yield AdvisedStep(StepKind.DRIVE, link_count=len(step.links) - follows_a_stand)
        case Serve():
            yield advised_stop(site, case.stops[step.stop])
        case Stand():
            rescuer = case.sender_of_tow_truck(step.place)
            rescuer_id = None if rescuer is None else site.workshops[rescuer].workshop_id
            yield _stand(site, step.place)._replace(rescuer_id=rescuer_id)
        case Tow():
            yield AdvisedStep(StepKind.TOW)
        case Repair():
            yield AdvisedStep(StepKind.REPAIR, place_id=site.workshops[step.workshop].workshop_id)
        case Mend():
            yield _stand(site, step.place)
            yield AdvisedStep(StepKind.MEND, place_id=site.workshops[step.workshop].workshop_id)
        case HandOver():
            spare = case.spare_of(plan)
            yield AdvisedStep(StepKind.HAND_OVER, place_id=spare.spare_id if spare else None)
        case _:
            assert_never(step)


def _stand(site: Site, place: int | None) -> AdvisedStep:
    if place is None:
        return AdvisedStep(StepKind.STAND, link_count=1)
    return AdvisedStep(StepKind.STAND, place_id=site.stopping_places[place].stop_id)
