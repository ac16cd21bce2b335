"""A plan in one line, read from its steps."""

from collections.abc import Sequence

from limphome.model.plan import Plan
from limphome.stages.enrich import Case
from limphome.stages.enrich.stops import PlacedStop


def summary_of(case: Case, plan: Plan) -> str:
    if plan.hand_over is None:
        return _own_part(case, plan, serves_the_rest=True)
    after = case.stops[plan.stops_before_repair :]
    task = (
        f"takes over {_stops(after)}" if plan.stops_before_repair or case.unplanned else "takes the load on"
    )
    return f"{_own_part(case, plan, serves_the_rest=False)}, where {case.spare_label(plan)} {task}"


def _own_part(case: Case, plan: Plan, *, serves_the_rest: bool) -> str:
    workshop = case.workshop_label(plan.workshop)
    limp_kmh = case.situation.modes[plan.mode].limp_kmh
    slowly = f" at no more than {case.words.speed(limp_kmh)}" if limp_kmh else ""
    if plan.van:
        mended = f"mended by the van from {workshop}"
        if plan.van.place is not None:
            return f"Drive to {case.place_label(plan.van.place)}{slowly}, stop there and be {mended}"
        return f"Have the truck {mended}" if case.situation.broken_down else f"Stop here and be {mended}"
    if case.situation.broken_down:
        return f"Have the truck towed to {workshop}"
    if plan.stand:
        if plan.stand.place is None:
            return f"Stop here and be towed to {workshop}"
        return f"Drive to {case.place_label(plan.stand.place)}{slowly}, stop there and be towed to {workshop}"
    before = case.stops[: plan.stops_before_repair]
    after = case.stops[plan.stops_before_repair :] if serves_the_rest else ()
    if before and after:
        return f"Serve {_stops(before)}{slowly}, then go to {workshop}, then serve {_stops(after)}"
    if before and (len(case.stops) > 1 or case.unplanned):
        return f"Serve {_stops(before)}{slowly}, then go to {workshop}"
    if before:
        return f"Deliver first{slowly}, then go to {workshop}"
    if after and case.unplanned:
        return f"Go to {workshop}{slowly} first, then serve {_stops(after)}"
    if after:
        return f"Go to {workshop}{slowly} first, then deliver"
    return f"Go to {workshop}{slowly}"


def _stops(stops: Sequence[PlacedStop]) -> str:
    if len(stops) == 1:
        return stops[0].label
    joiner = "and" if len(stops) == 2 else "to"
    return f"stops {stops[0].number} {joiner} {stops[-1].number}"
