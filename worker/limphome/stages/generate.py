"""Stage 2: list the plans for an alarm."""

from typing import NamedTuple

from limphome.messages.errors import LimphomeError, MessageError, Reason
from limphome.model.plan import Plan
from limphome.model.search.bounded import bounded_plans
from limphome.model.search.exhaustive import MAX_LINKS, all_routes, exhaustive_plans
from limphome.model.search.spares import cheapest_of_each
from limphome.model.strategies.spare import spare_plans
from limphome.model.strategies.tow import towing_plans
from limphome.model.strategies.van import van_plans
from limphome.stages.enrich import Case
from limphome.stages.enrich.obstacles import what_bars
from limphome.stages.enrich.timing import breaches
from limphome.stages.round_closures import round_closures

SEARCHES = ("auto", "exhaustive", "bounded")
_MOST_DECISIONS = {"auto": 100, "exhaustive": 5000}


class Candidates(NamedTuple):
    search: str  # the one that ran
    plans: tuple[Plan, ...]


def generate(case: Case, search: str = "auto") -> Candidates:
    if search not in SEARCHES:
        raise LimphomeError(f"search must be one of {', '.join(SEARCHES)} (got {search!r})")
    situation = case.situation
    halts = [*towing_plans(situation), *van_plans(situation)]
    halts = _lawful(case, _with_and_without_spares(case, halts), may_be_none=not situation.must_stop)
    if situation.broken_down:
        return Candidates(search="bounded" if search == "bounded" else "exhaustive", plans=tuple(halts))
    every_route = None if search == "bounded" else all_routes(situation, _MOST_DECISIONS[search])
    if every_route is None and search == "exhaustive":
        raise MessageError(
            Reason.TOO_MANY_PATHS,
            f"the network has too many paths for an exhaustive search, which takes at most "
            f"{_MOST_DECISIONS[search]:,} decisions and {MAX_LINKS:,} links: use the auto or bounded search",
        )
    drives = []
    for mode in range(len(situation.modes)):
        drives += (
            exhaustive_plans(situation, mode, every_route) if every_route else bounded_plans(situation, mode)
        )
    drives = _lawful(case, _with_and_without_spares(case, drives), may_be_none=situation.must_stop)
    if not drives and situation.must_stop_within_km is None:
        text = f"this truck has no way to {_out_of_reach(case)}{case.why_no_workshop()}"
        raise MessageError(Reason.NO_ROUTE, text)
    return Candidates(search="exhaustive" if every_route else "bounded", plans=(*drives, *halts))


def _with_and_without_spares(case: Case, plans: list[Plan]) -> list[Plan]:
    """A spare passes each road at a time of its own, so the best is chosen among those that get through."""
    if not case.situation.spares:
        return plans
    options = [_lawful(case, spare_plans(case.situation, plan), may_be_none=True) for plan in plans]
    return [*plans, *cheapest_of_each(case.situation, [each for each in options if each])]


def _lawful(case: Case, plans: list[Plan], *, may_be_none: bool) -> list[Plan]:
    """Led round closures, and without the plans that meet a timed limit while it holds."""
    led_round = round_closures(case, plans)
    if plans and not led_round and not may_be_none:
        closure = case.closure_met_by(plans[0])
        raise MessageError(Reason.NO_ROUTE, f"this truck has no way at that hour, because {closure}")
    plans = led_round
    if not case.timed.numbers:
        return plans
    met = [breaches(case.site, case.situation, case.timed, plan) for plan in plans]
    if plans and all(met) and not may_be_none:
        link, limit = met[0][0]
        text = f"this truck has no way at that hour, because {what_bars(case.site, link, [limit])}"
        raise MessageError(Reason.NO_ROUTE, text)
    return [plan for plan, found in zip(plans, met, strict=True) if not found]


def _out_of_reach(case: Case) -> str:
    return f"{case.unplanned.label} or any available workshop" if case.unplanned else "any available workshop"
