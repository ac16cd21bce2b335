"""Stage 2: list the plans for an alarm."""

from typing import NamedTuple

from limphome.messages.errors import LimphomeError, MessageError, Reason
from limphome.model.driving import route_from_root, tree_from
from limphome.model.plan import ORDINARY, Plan
from limphome.model.search.bounded import bounded_routes
from limphome.model.search.exhaustive import MAX_LINKS, all_routes
from limphome.model.strategies.drive import driving_plans
from limphome.model.strategies.tow import towing_plans
from limphome.stages.enrich import Case
from limphome.stages.enrich.live import closure_note
from limphome.stages.enrich.workshops import WorkshopStatus

SEARCHES = ("auto", "exhaustive", "bounded")
_MOST_DECISIONS = {"auto": 100, "exhaustive": 5000}


class Candidates(NamedTuple):
    search: str  # the one that ran
    plans: tuple[Plan, ...]


def generate(case: Case, search: str = "auto") -> Candidates:
    if search not in SEARCHES:
        raise LimphomeError(f"search must be one of {', '.join(SEARCHES)} (got {search!r})")
    situation = case.situation
    every_route = None if search == "bounded" else all_routes(situation, _MOST_DECISIONS[search])
    if every_route is None and search == "exhaustive":
        raise MessageError(
            Reason.TOO_MANY_PATHS,
            f"the network has too many paths for an exhaustive search, which takes at most "
            f"{_MOST_DECISIONS[search]:,} decisions and {MAX_LINKS:,} links: use the auto or bounded search",
        )
    plans = []
    for mode in range(len(situation.modes)):
        plans += driving_plans(situation, mode, every_route or bounded_routes(situation, mode))
    if not plans and situation.must_stop_within_km is None:
        text = f"this truck has no way to {_out_of_reach(case)}{closure_note(case.live)}"
        raise MessageError(Reason.NO_ROUTE, text)
    plans += towing_plans(situation)
    return Candidates(search="exhaustive" if every_route else "bounded", plans=tuple(plans))


def _out_of_reach(case: Case) -> str:
    situation = case.situation
    driving = situation.modes[ORDINARY].driving
    tree = tree_from(driving, situation.start, None)

    def reaches(node: int) -> bool:
        return route_from_root(driving, tree, node) is not None

    shops = zip(case.site.workshops, case.workshop_status, strict=True)
    reaches_one_cut_off = any(
        status == WorkshopStatus.CUT_OFF and reaches(shop.node) for shop, status in shops
    )
    customer = situation.next_stop_node
    if customer is not None and not reaches(customer):
        return "the customer" if reaches_one_cut_off else "the customer or any available workshop"
    if reaches_one_cut_off:
        return "a workshop from which it could reach the customer"
    return "any available workshop"
