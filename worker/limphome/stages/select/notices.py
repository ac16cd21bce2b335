"""Warnings about what the listed decisions rest on."""

from collections.abc import Iterator

from limphome.messages.recommendation import OPERATOR, Notice
from limphome.model.network import MAX_LOAD, LinkFlag
from limphome.model.plan import Drive
from limphome.model.queue import FLOW_CAPPED, THROUGH_CLOSURE
from limphome.model.score import ScoredPlan
from limphome.stages.enrich import Case
from limphome.stages.enrich.workshops import WorkshopStatus
from limphome.stages.select.followed import FollowedPlan
from limphome.stages.select.ranking import Ranking
from limphome.stages.state import Reading
from limphome.stages.traffic.readings import EVENT, subject_of
from limphome.stages.wording import duration, percent, some_of, upper_first

STALE_UPDATE_H = 12.0
LIKELY = 0.5
RISKY_VAN = 0.1  # its chance of failing
# From these on, a driver who is part of the way through a day will probably need a break or a rest.
LONG_DRIVING_H = 3.0
LONG_DAY_H = 10.0
_A_REST_H = 11.0

_FLAG_NOTICES: dict[int, Notice] = {
    FLOW_CAPPED: Notice(
        code="flow_capped",
        message=f"A flow was capped at {MAX_LOAD:.0%} of its road's capacity. The public loss may be higher.",
        audience=OPERATOR,
    ),
    THROUGH_CLOSURE: Notice(
        code="tow_through_closure",
        message="A tow truck could reach part of a route only through a closed road.",
    ),
    LinkFlag.NO_TRAFFIC_DATA.value: Notice(
        code="no_traffic_data",
        message="traffic.csv has no flow for some roads, so a breakdown there counts as delaying nobody.",
        audience=OPERATOR,
    ),
    LinkFlag.GUESSED_TRAFFIC.value: Notice(
        code="guessed_traffic",
        message="Some roads' traffic is a guess, not counts, so the public loss there is only a rough guide.",
        audience=OPERATOR,
    ),
    LinkFlag.DEFAULT_CAPACITY.value: Notice(
        code="default_capacity",
        message="Some roads have default capacities or towing speeds, because link.csv gives none.",
        audience=OPERATOR,
    ),
    LinkFlag.DEFAULT_SPEED.value: Notice(
        code="default_speed",
        message="Some roads have a default speed, because link.csv gives none.",
        audience=OPERATOR,
    ),
}


def answer_notices(
    case: Case, ranking: Ranking, followed: FollowedPlan, listed: list[int], used: list[Reading]
) -> Iterator[Notice]:
    probability = followed.entry.score.amounts.breakdowns
    if probability > LIKELY and not case.situation.broken_down:
        text = f"{upper_first(followed.name)} will probably end in a breakdown ({percent(probability)})."
        if followed.is_pick:
            text += " It still costs the least."
        yield Notice(code="likely_breakdown", message=text)
    yield from _van_notices(followed.entry)
    yield from _unpriced_notices(case, followed)
    yield from _no_hours_notices(case, followed)
    yield from _early_pause_notices(case, followed.entry)
    yield from _reach_notices(case, ranking)
    flags = 0
    for index in listed:
        flags |= ranking[index].score.flags
    yield from (notice for flag, notice in _FLAG_NOTICES.items() if flags & flag)

    workshops = sorted({ranking[index].plan.workshop for index in listed})
    shops = [case.site.workshops[workshop] for workshop in workshops]
    if guessed := [shop.workshop_id for shop in shops if shop.placeholder]:
        text = f"The repair times of {some_of(guessed)} in workshops.csv are placeholders."
        yield Notice(code="placeholder_workshop", message=text, audience=OPERATOR)
    if stale := list(_stale_updates(case, used)):
        yield Notice(code="stale_update", message=f"Old updates still apply: {some_of(stale)}.")
    settings = case.site.settings
    if settings.default_prices:
        text = (
            f"The pick uses placeholder prices ({settings.public_hour_cost:g} for a public hour, "
            f"{settings.delay_hour_cost:g} for an hour of delay). Set yours in site.toml."
        )
        yield Notice(code="default_prices", message=text, audience=OPERATOR)
    if settings.placeholder_costs:
        text = (
            "The fleet's costs are placeholders, not your prices. "
            "Set yours under [costs] in site.toml, and remove its `placeholder` line."
        )
        yield Notice(code="placeholder_costs", message=text, audience=OPERATOR)


def _van_notices(entry: ScoredPlan) -> Iterator[Notice]:
    if entry.plan.van and entry.plan.van.through_closure:
        yield Notice(
            code="van_through_closure", message="The van can reach the truck only through a closed road."
        )
    failed = entry.score.failed_van
    if failed and failed.share >= RISKY_VAN - 1e-9:
        text = f"A van fails on this fault in {percent(failed.share)} of cases, and the truck is then towed."
        yield Notice(code="van_may_fail", message=text)


def _unpriced_notices(case: Case, followed: FollowedPlan) -> Iterator[Notice]:
    """Help that is free wins for the least gain."""
    plan, costs = followed.entry.plan, case.site.settings.costs
    for is_used, helper, key in (
        (plan.van, "a van", "van_callout"),
        (plan.hand_over, "a spare truck", "spare_truck"),
    ):
        if is_used and (costs is None or key not in costs.prices):
            text = (
                f"{upper_first(followed.name)} uses {helper}, which counts as free. "
                f"Set {key} under [costs] in site.toml."
            )
            yield Notice(code="unpriced_help", message=text, audience=OPERATOR)


def _no_hours_notices(case: Case, followed: FollowedPlan) -> Iterator[Notice]:
    if case.hours:
        return
    entry = followed.entry
    driving_h = day_began_h = day_h = 0.0
    for position, step in enumerate(entry.plan.steps):
        start_h, end_h = entry.start_h(position), entry.score.step_ends_h[position]
        if isinstance(step, Drive):
            driving_h += end_h - start_h
            day_h = max(day_h, end_h - day_began_h)
        elif end_h - start_h >= _A_REST_H:
            day_began_h = end_h
    if driving_h > LONG_DRIVING_H or day_h > LONG_DAY_H:
        how_long = (
            f"has {duration(driving_h)} of driving"
            if driving_h > LONG_DRIVING_H
            else f"makes a day of {duration(day_h)}"
        )
        text = "The driver's hours are not known, so the times assume no break or rest. "
        text += f"{upper_first(followed.name)} {how_long}."
        yield Notice(code="no_driver_hours", message=text)


def _early_pause_notices(case: Case, entry: ScoredPlan) -> Iterator[Notice]:
    """The model lets a truck pause anywhere, which is no advice for one that is making for a safe place."""
    place = entry.plan.stopping_place
    pause = next((each for each in entry.own_pauses if each.step == 0), None)
    if place is not None and pause:
        text = (
            f"The driver's hours run out before {case.place_label(place)}, so the times have a "
            f"{'rest' if pause.is_rest else 'break'} of {duration(pause.end_h - pause.start_h)} on the way, "
            "with help called only after it. Do not leave the truck standing in the road for that: "
            "agree on a safe place with the driver, and call help now."
        )
        yield Notice(code="pause_before_stopping", message=text)


def _stale_updates(case: Case, used: list[Reading]) -> Iterator[str]:
    for reading in used:
        # A flow fades by itself, and an event, or an update with an end, says how long it holds.
        lasts = reading.until_s is None and reading.field not in ("flow", EVENT)
        age_h = (case.completed.now_s - reading.time_s) / 3600
        if lasts and age_h > STALE_UPDATE_H:
            yield f"{reading.field} of {subject_of(reading)} ({duration(age_h)})"


def _reach_notices(case: Case, ranking: Ranking) -> Iterator[Notice]:
    shops = zip(case.site.workshops, case.workshop_status, strict=True)
    if cut_off := [shop.workshop_id for shop, status in shops if status == WorkshopStatus.CUT_OFF]:
        goal = case.stops[0].label if len(case.stops) == 1 else "one of its stops"
        text = f"Left out, because this truck has no way from there to {goal}: {some_of(cut_off)}"
        yield Notice(code="workshop_cut_off", message=f"{text}{case.closure_note()}.")
    can_deliver_first = any(entry.plan.delivers_first for entry in ranking.entries)
    if case.stops and not can_deliver_first and not case.situation.broken_down:
        text = (
            f"Delivering first is not possible: no route leads to {case.stops[-1].label} and on to a workshop"
        )
        yield Notice(code="cannot_deliver_first", message=f"{text}{case.closure_note()}.")
