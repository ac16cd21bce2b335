"""The published pick as it is remembered. It names things by id, so that it outlasts a new site."""

from enum import StrEnum
from typing import Any, NamedTuple, assert_never

import numpy as np

from limphome.model.arrays import NO_LINKS, Ints
from limphome.model.plan import Drive, Plan, Repair, Serve, Stand, Step, Tow, driven_links
from limphome.site.site import Site
from limphome.stages.enrich import Case
from limphome.stages.select.summary import summary_of


class StepKind(StrEnum):
    DRIVE = "drive"
    SERVE = "serve"
    STAND = "stand"
    TOW = "tow"
    REPAIR = "repair"


class AdvisedStep(NamedTuple):
    kind: StepKind
    link_count: int = 0  # how many links of the route it takes up. Standing on the spot takes the truck's own
    place_id: str | None = None  # of the stop's node, the stopping place or the workshop


class Advice(NamedTuple):
    summary: str
    steps: list[AdvisedStep]
    start_node: str
    link_ids: list[str]  # the route: the truck's own link, and all that it drives from there
    limp_kmh: float | None
    repair_h: float
    deadline_s: float | None
    site_version: str
    known: dict[str, Any]  # the live values that it rested on, by `Reading.slot_name`

    @property
    def workshop_id(self) -> str:
        return self._place_of(StepKind.REPAIR) or ""

    @property
    def stopping_place_id(self) -> str | None:
        return self._place_of(StepKind.STAND)

    @property
    def customer(self) -> str | None:
        return self._place_of(StepKind.SERVE)

    @property
    def stands_here(self) -> bool:
        return self.steps[0].kind == StepKind.STAND

    @property
    def delivers_first(self) -> bool:
        return self.steps[1].kind == StepKind.SERVE

    @property
    def first_link_count(self) -> int:
        """How many links of the route lead to the first place where the truck halts."""
        return self.steps[0].link_count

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


def advice_of(case: Case, plan: Plan, known: dict[str, Any]) -> Advice:
    site, situation = case.site, case.situation
    route = driven_links(plan.steps)
    if isinstance(plan.steps[0], Stand):
        route = situation.from_truck(route)
    return Advice(
        summary=summary_of(case, plan),
        steps=[_advised(case, step) for step in plan.steps],
        start_node=site.node_id(int(site.network.links["from_node"][situation.link])),
        link_ids=[site.link_id(link) for link in route.tolist()],
        limp_kmh=situation.modes[plan.mode].limp_kmh,
        repair_h=float(situation.workshops.table["repair_h"][plan.workshop]),
        deadline_s=case.deadline.timestamp() if case.deadline else None,
        site_version=site.version,
        known=known,
    )


def _advised(case: Case, step: Step) -> AdvisedStep:
    site = case.site
    match step:
        case Drive():
            return AdvisedStep(StepKind.DRIVE, link_count=len(step.links))
        case Serve():
            return AdvisedStep(
                StepKind.SERVE, place_id=site.node_id(case.situation.tour.stops[step.stop].node)
            )
        case Stand():
            if step.place is None:
                return AdvisedStep(StepKind.STAND, link_count=1)
            return AdvisedStep(StepKind.STAND, place_id=site.stopping_places[step.place].stop_id)
        case Tow():
            return AdvisedStep(StepKind.TOW)
        case Repair():
            return AdvisedStep(StepKind.REPAIR, place_id=site.workshops[step.workshop].workshop_id)
        case _:
            assert_never(step)
