"""What to do and when, and then why: against carrying on, and against the runner-up."""

from collections.abc import Iterator
from itertools import pairwise
from math import inf

from limphome.model.plan import Drive, Repair, Serve
from limphome.model.score import ScoredPlan
from limphome.model.timeline import FailedVan
from limphome.stages.enrich import Case
from limphome.stages.enrich.fitted import fitted_life_reasons
from limphome.stages.select.differences import main_causes
from limphome.stages.select.ranking import Ranking
from limphome.stages.select.routes import main_roads
from limphome.stages.select.summary import summary_of
from limphome.stages.select.timeline import Span, spare_visit, tow_truck, workshop_visit
from limphome.stages.wording import duration, lower_first, percent, upper_first

_SAME_COST = 0.5
_MINUTE_H = 1 / 60
_NEXT_DOOR_KM = 0.05
_SHORT_PAUSE_H = 0.25
_LONG_PAUSE_H = 0.75
_PAUSES_NAMED = 3


def reasons_for(case: Case, ranking: Ranking, if_shorter: int) -> list[str]:
    return [
        *what_to_do(case, ranking[ranking.pick]),
        *_against_the_baseline(case, ranking),
        *_against_the_runner_up(case, ranking),
        *_against_the_nearest(case, ranking),
        *_against_the_other_ways_out(case, ranking),
        *_caveat(case, ranking, if_shorter),
        *fitted_life_reasons(case.completed.life_row),
    ]


def what_to_do(case: Case, entry: ScoredPlan) -> list[str]:
    return [
        f"{summary_of(case, entry.plan)}. {_route(case, entry)}{_times(case, entry)}",
        *(_if_the_van_fails(case, entry) if entry.plan.van else _waits_at_the_workshop(case, entry)),
        *_pauses(case, entry),
    ]


def why_dearer(case: Case, subject: str, other: ScoredPlan, pick: ScoredPlan) -> str:
    """`subject` names the other plan, to start a sentence."""
    prices = case.situation.prices
    extra_cost = prices.cost(other.score.amounts) - prices.cost(pick.score.amounts)
    if extra_cost < _SAME_COST:
        return f"{subject} would cost about the same{_tie_breaker(other, pick)}."
    return (
        f"{subject} would cost {case.words.money(extra_cost)} more, "
        f"because of {main_causes(case, other, pick)}.{_if_shut(case, other, pick)}"
        f"{_if_it_rests(other, pick)}{_if_its_van_fails(other, pick)}{_what_it_would_gain(case, other, pick)}"
    )


def _route(case: Case, entry: ScoredPlan) -> str:
    """The first drive, which is what the driver needs to hear now."""
    drive = entry.plan.steps[0]
    if not isinstance(drive, Drive):
        return ""
    next_step = entry.plan.steps[1]
    km = entry.score.step_driven_km[0]
    if km < _NEXT_DOOR_KM:
        return ""
    goal = f"to {case.stops[next_step.stop].label}" if isinstance(next_step, Serve) else "there"
    return f"The way {goal} is {case.words.distance(km)}, by {main_roads(case.site, drive.links)}. "


def _times(case: Case, entry: ScoredPlan) -> str:
    plan, score = entry
    at_workshop = case.clock_after(entry.workshop_arrival_h)
    repaired = f"is repaired by {case.clock_after(entry.repaired_h)}"
    events = [repaired] if plan.van else [f"reaches the workshop at {at_workshop}", repaired]
    by_the_spare = []
    if case.stops:
        last_stop = case.stops[-1].label if len(case.stops) == 1 or case.unplanned else "the last stop"
        delivery = f"reaches {last_stop} at {case.clock_after(entry.finished_h)}"
        if plan.hand_over:
            by_the_spare.append(f"The spare {_in_a_row([*_spares_times(case, entry), delivery])}.")
        else:
            events.insert(0 if plan.delivers_first else len(events), delivery)
    sentences = [f"The truck {_in_a_row(events)}.", *by_the_spare, *_punctuality(case, entry)]
    if plan.van:
        sentences.insert(0, f"The van can be there at {at_workshop}.")
    elif plan.stand:
        hooked_h = score.step_ends_h[plan.steps.index(plan.stand)]
        rescuer = upper_first(tow_truck(case, plan.stand.place))
        sentences.insert(0, f"{rescuer} can be there at {case.clock_after(hooked_h)}.")
    if score.exposed_km:
        sentences.append(f"The chance of a breakdown on the way is {percent(score.amounts.breakdowns)}.")
    return " ".join(sentences)


def _in_a_row(events: list[str]) -> str:
    return f"{', '.join(events[:-1])} and {events[-1]}" if len(events) > 1 else events[0]


def _spares_times(case: Case, entry: ScoredPlan) -> Iterator[str]:
    visit = spare_visit(case, entry)
    if visit.drive.hours:
        yield f"can be there at {case.clock_after(visit.drive.end_h)}"
    yield f"leaves with the load at {case.clock_after(visit.hand_over.end_h)}"


def _if_the_van_fails(case: Case, entry: ScoredPlan) -> Iterator[str]:
    van, failed = entry.plan.van, entry.score.failed_van
    if van is None or failed is None:
        return
    workshop = next(step.workshop for step in van.if_it_fails if isinstance(step, Repair))
    yield (
        f"The van's chance of mending the fault is {percent(1 - failed.share)}. If it fails, the truck is "
        f"towed to {case.workshop_label(workshop)}, which takes {_lost_if_the_van_fails(entry, failed)} "
        "longer. The costs allow for that."
    )


def _pauses(case: Case, entry: ScoredPlan) -> Iterator[str]:
    own = entry.own_pauses
    for who, theirs in (("The driver", own), ("The spare's driver", entry.score.pauses[len(own) :])):
        named = [
            f"a {'rest' if pause.is_rest else 'break'} of {duration(pause.end_h - pause.start_h)} "
            f"at {case.clock_after(pause.start_h)}"
            for pause in theirs[:_PAUSES_NAMED]
        ]
        if unnamed_count := len(theirs) - len(named):
            named.append(f"{unnamed_count} more after that")
        if named:
            yield f"{who} must take {_in_a_row(named)}. The times allow for that."


def _punctuality(case: Case, entry: ScoredPlan) -> Iterator[str]:
    """If the truck does not break down."""
    late_h = {}
    for position, step in enumerate(entry.plan.steps):
        if isinstance(step, Serve) and case.stops[step.stop].deadline:
            deadline_h = case.situation.tour.stops[step.stop].deadline_h
            late_h[case.stops[step.stop].label] = entry.start_h(position) - deadline_h
    late = {label: duration(max(hours, _MINUTE_H)) for label, hours in late_h.items() if hours > 1e-6}
    if not late_h:
        return
    if not case.has_tour:
        yield f"The delivery is {next(iter(late.values()))} late." if late else "The delivery is on time."
    elif not late:
        yield "Every planned stop is on time." if case.unplanned else "Every stop is on time."
    elif len(late) == 1:
        yield "".join(f"{upper_first(label)} is {how_late} late." for label, how_late in late.items())
    else:
        yield f"{len(late)} stops are late, by up to {duration(max(*late_h.values(), _MINUTE_H))}."


def _waits_at_the_workshop(case: Case, entry: ScoredPlan) -> Iterator[str]:
    visit = workshop_visit(case, entry)
    wait_h = visit.outside.hours
    if wait_h >= _MINUTE_H:
        yield (
            f"The workshop is shut when the truck arrives. It waits outside for {duration(wait_h)}, "
            f"until {case.clock_after(visit.outside.end_h)}."
        )
    if visit.for_a_bay.hours >= _MINUTE_H:
        yield (
            f"The workshop's bays are booked, so the truck waits {duration(visit.for_a_bay.hours)} for one, "
            f"until {case.clock_after(visit.for_a_bay.end_h)}."
        )
    periods = case.situation.workshops.periods_between(
        entry.plan.workshop, visit.work[0].start_h, entry.repaired_h
    )
    pauses = [Span(closes_h, opens_h) for (_, closes_h), (opens_h, _) in pairwise(periods)]
    longest = max(pauses, key=lambda pause: pause.hours, default=None)
    if longest and longest.hours >= _SHORT_PAUSE_H:
        shuts, opens = map(case.clock_after, longest)
        yield f"The workshop shuts at {shuts}, before the repair is done. The work goes on at {opens}."


def _against_the_baseline(case: Case, ranking: Ranking) -> Iterator[str]:
    situation = case.situation
    baseline = ranking[ranking.carrying_on]
    if situation.must_stop_within_km is not None and not situation.broken_down:
        yield "The red stop lamp rules out driving on, so this is the least costly way to stop."
    if ranking.carrying_on == ranking.pick or not ranking.allowed[ranking.carrying_on]:
        return
    pick = ranking[ranking.pick]
    if ranking.carrying_on != ranking.baseline:
        subject = (
            f"Carrying on by the fastest route, and then to {case.workshop_label(baseline.plan.workshop)},"
        )
    elif baseline.plan.delivers_first:
        subject = "Carrying on by the fastest route"
    elif baseline.plan.van:
        subject = "The van"
    elif baseline.plan.stand:
        subject = f"A tow to the nearest, {case.workshop_label(baseline.plan.workshop)},"
    else:
        subject = f"The fastest route to the nearest, {case.workshop_label(baseline.plan.workshop)},"
    if pick.plan.hand_over and not baseline.plan.delivers_first:
        subject += " with no spare truck"
    yield why_dearer(case, subject, baseline, pick)


def _against_the_runner_up(case: Case, ranking: Ranking) -> Iterator[str]:
    if ranking.runner_up is not None:
        other = ranking[ranking.runner_up]
        comparison = why_dearer(case, "That", other, ranking[ranking.pick])
        yield f"The next best choice is to {lower_first(summary_of(case, other.plan))}. {comparison}"


def _against_the_nearest(case: Case, ranking: Ranking) -> Iterator[str]:
    """A dispatcher who sees the truck sent past a workshop will ask why."""
    if ranking.passed_over is not None:
        other = ranking[ranking.passed_over]
        subject = f"Going to the nearest, {case.workshop_label(other.plan.workshop)},"
        if other.plan.hand_over:
            subject += f" with {case.spare_label(other.plan)}"
        yield why_dearer(case, subject, other, ranking[ranking.pick])


def _against_the_other_ways_out(case: Case, ranking: Ranking) -> Iterator[str]:
    """A dispatcher will ask whether it can be fixed there, and whether another truck can take the load."""
    told = ranking.pick, ranking.carrying_on, ranking.runner_up, ranking.passed_over
    kinds = {"a van": ranking.best_van, "a spare truck": ranking.best_with_a_spare}
    offered = {kind: index for kind, index in kinds.items() if index is not None}
    rivals: dict[str, int | None] = {f"with {kind}": index for kind, index in offered.items()}
    rivals[f"without {' or '.join(offered)}"] = ranking.best_unaided
    for kind, index in rivals.items():
        if index is not None and index not in told:
            comparison = why_dearer(case, "That", ranking[index], ranking[ranking.pick])
            summary = lower_first(summary_of(case, ranking[index].plan))
            yield f"The best choice {kind} is to {summary}. {comparison}"


def _tie_breaker(other: ScoredPlan, pick: ScoredPlan) -> str:
    theirs, ours = other.score.amounts.tows, pick.score.amounts.tows
    if theirs > ours and percent(theirs) != percent(ours):
        return f", with a chance of {percent(theirs)} to need a tow against {percent(ours)}"
    later_h = other.finished_h - pick.finished_h
    return f", and finish {duration(later_h)} later" if later_h >= _MINUTE_H else ""


def _if_shut(case: Case, other: ScoredPlan, pick: ScoredPlan) -> str:
    """Opening hours are what most often makes a near workshop dear."""
    if other.plan.van:
        return ""
    workshops = case.situation.workshops
    periods = workshops.periods_between(other.plan.workshop, other.workshop_arrival_h, other.repaired_h)
    open_h = sum(
        min(closes_h, other.repaired_h) - max(opens_h, other.workshop_arrival_h)
        for opens_h, closes_h in periods
    )
    shut_h = other.repaired_h - other.workshop_arrival_h - open_h
    if min(shut_h, other.repaired_h - pick.repaired_h) < _LONG_PAUSE_H:
        return ""
    return (
        f" That workshop's opening hours would hold up the repair until {case.clock_after(other.repaired_h)}."
    )


def _if_it_rests(other: ScoredPlan, pick: ScoredPlan) -> str:
    theirs, ours = (sum(pause.is_rest for pause in entry.score.pauses) for entry in (other, pick))
    return " The driver's hours would run out on the way." if theirs > ours else ""


def _if_its_van_fails(other: ScoredPlan, pick: ScoredPlan) -> str:
    """A van's plan can be the sooner if it succeeds, and yet the later on average."""
    failed = other.score.failed_van
    if failed is None:
        return ""
    chance = f"chance of {percent(failed.share)} that the van fails"
    loss = f"which loses {_lost_if_the_van_fails(other, failed)}"
    theirs, ours = other.score.amounts, pick.score.amounts
    if other.finished_h <= pick.finished_h:
        if _MINUTE_H <= theirs.delay_h - ours.delay_h <= failed.share * failed.amounts.delay_h:
            return f" Its extra delay comes from the {chance}, {loss}."
        if _MINUTE_H <= theirs.truck_h - ours.truck_h <= failed.share * _lost_h(other, failed):
            return f" Its extra time comes from the {chance}, {loss}."
    return f" That allows for a {chance}, {loss}."


def _lost_if_the_van_fails(entry: ScoredPlan, failed: FailedVan) -> str:
    return duration(_lost_h(entry, failed))


def _lost_h(entry: ScoredPlan, failed: FailedVan) -> float:
    return max(failed.amounts.truck_h - entry.score.step_ends_h[-1], 0.0)


def _what_it_would_gain(case: Case, other: ScoredPlan, pick: ScoredPlan) -> str:
    sooner_h = pick.finished_h - other.finished_h
    if sooner_h < _MINUTE_H:
        return ""
    gain = {0: "be repaired", 1: "deliver"}.get(len(case.stops), "reach the last stop")
    truck = "If the truck held out, it" if other.score.exposed_km else "The truck"
    if other.plan.hand_over:
        truck = "If the truck held out, the spare" if other.score.exposed_km else "The spare"
    elif other.score.failed_van:
        truck = "If the van succeeded, the truck"
    return f" {truck} would {gain} {duration(sooner_h)} sooner."


def _caveat(case: Case, ranking: Ranking, if_shorter: int) -> Iterator[str]:
    pick, other = ranking[ranking.pick], ranking[if_shorter]
    prices = case.situation.prices
    saving = prices.cost(pick.score.if_life_is_shorter) - prices.cost(other.score.if_life_is_shorter)
    if if_shorter == ranking.pick:
        if pick.score.exposed_km:  # a truck that does not drive cannot lose by a shorter life
            yield "This stays the best choice if the remaining life is 30% shorter."
        return
    summary = summary_of(case, other.plan)
    change = "take another route" if summary == summary_of(case, pick.plan) else lower_first(summary)
    how_much = f" That would save {case.words.money(saving)}." if _SAME_COST <= saving < inf else ""
    yield f"If the remaining life is 30% shorter, it is better to {change}.{how_much}"
