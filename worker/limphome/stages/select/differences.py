"""What makes one plan dearer than another, in money and in the amounts behind it."""

from collections.abc import Iterator
from typing import NamedTuple

from limphome.model.amounts import COST_ITEMS, DELAY, Amounts
from limphome.model.score import ScoredPlan
from limphome.stages.enrich import Case
from limphome.stages.wording import duration, percent, vehicle_hours

_FACTS_NAMED = 2
_SMALL_SHARE = 0.2  # a fact that is worth less than this share of the greatest is left out
_MINUTE_H = 1 / 60
_TOW_ITEMS = ("tow_callout", "tow_km", "roadside_hour")


class Fact(NamedTuple):
    extra_cost: float
    text: str  # to follow "because of"
    topic: str  # to follow "save 46 on"


def main_causes(case: Case, dearer: ScoredPlan, cheaper: ScoredPlan) -> str:
    """`a breakdown risk of 72% against 0.3% (1,990) and 12 km more driving (7)`."""
    money = case.words.money
    facts = sorted(_facts(case, dearer, cheaper), reverse=True)
    worth_naming = max(_SMALL_SHARE * facts[0].extra_cost, 0.5)
    named = [fact for fact in facts[:_FACTS_NAMED] if fact.extra_cost >= worth_naming] or facts[:1]
    causes = " and ".join(f"{fact.text} ({money(fact.extra_cost)})" for fact in named)
    saving = -facts[-1].extra_cost
    return (
        f"{causes}, though it would save {money(saving)} on {facts[-1].topic}"
        if saving >= worth_naming
        else causes
    )


def _facts(case: Case, dearer: ScoredPlan, cheaper: ScoredPlan) -> Iterator[Fact]:
    prices = case.situation.prices
    theirs, ours = dearer.score.amounts, cheaper.score.amounts
    our_items = prices.fleet_items(ours)
    extra = {item: cost - our_items[item] for item, cost in prices.fleet_items(theirs).items()}

    def take(*items: str) -> float:
        return sum(extra.pop(item) for item in items)

    more_public_h = theirs.public_h - ours.public_h
    text = f"{vehicle_hours(more_public_h)} more hours in queues for other road users"
    yield Fact(prices.public_hour * more_public_h, text, "queues for other road users")

    risk = f"a breakdown risk of {percent(theirs.breakdowns)} against {percent(ours.breakdowns)}"
    if dearer.plan.stand or cheaper.plan.stand:
        yield Fact(take("breakdown"), risk, "the risk of a breakdown")
        standing_leads = extra["roadside_hour"] > max(extra["tow_km"], extra["tow_callout"])
        yield Fact(take(*_TOW_ITEMS), _tow_text(case, theirs, ours, standing_leads), "the tow")
    else:
        is_likelier = (
            percent(theirs.breakdowns) != percent(ours.breakdowns) and theirs.breakdowns > ours.breakdowns
        )
        text = risk if is_likelier else "a longer tow if it breaks down"
        yield Fact(take("breakdown", *_TOW_ITEMS), text, "the risk of a breakdown")

    yield Fact(take(DELAY, "late_stop"), _lateness_text(case, dearer, cheaper), "delay")
    yield Fact(
        take("truck_hour"),
        f"{_some_time(theirs.truck_h - ours.truck_h)} more of the truck's time",
        "the truck's time",
    )
    yield Fact(
        take("truck_km"), f"{case.words.distance(theirs.truck_km - ours.truck_km)} more driving", "driving"
    )
    side_streets = case.words.distance(theirs.side_street_km - ours.side_street_km)
    yield Fact(take("side_street_km"), f"{side_streets} more on side streets", "side streets")
    yield Fact(take("van_callout"), "the van's call-out", "the van")
    yield Fact(take("spare_truck"), "the spare truck", "the spare truck")
    yield from (Fact(cost, COST_ITEMS[item].label, COST_ITEMS[item].label) for item, cost in extra.items())


def _tow_text(case: Case, theirs: Amounts, ours: Amounts, standing_leads: bool) -> str:
    if standing_leads:
        return f"{_some_time(theirs.roadside_h - ours.roadside_h)} more standing in the road"
    if theirs.tows - ours.tows > 0.005 and theirs.tows < 0.995:
        return f"a chance of {percent(theirs.tows)} to need a tow against {percent(ours.tows)}"
    if theirs.tows - ours.tows > 0.5:
        return "the tow"
    if theirs.tows - ours.tows > 0.005:
        return f"a sure tow against a chance of {percent(ours.tows)}"
    return f"{case.words.distance(theirs.tow_km - ours.tow_km)} more towing"


def _lateness_text(case: Case, dearer: ScoredPlan, cheaper: ScoredPlan) -> str:
    theirs, ours = dearer.score, cheaper.score
    more_delay_h = theirs.amounts.delay_h - ours.amounts.delay_h
    if not case.stops:
        return f"{_some_time(more_delay_h)} more until the truck is repaired"
    delay = f"{_some_time(more_delay_h)} more delay"
    more_late_stops = theirs.amounts.late_stops - ours.amounts.late_stops
    prices = case.situation.prices
    if prices.of(DELAY) * more_delay_h >= prices.of("late_stop") * more_late_stops:
        return delay
    if more_late_stops > 0.5 and len(case.stops) > 1:
        count = round(more_late_stops)
        stops = f"{count} more late {'stop' if count == 1 else 'stops'}"
        return f"{stops}, with {delay}" if more_delay_h > 0 else stops
    if theirs.late_probability > 0.995 and ours.late_probability < 0.5:
        return f"a delivery that is {_some_time(theirs.amounts.delay_h)} late"
    return (
        f"a chance of {percent(theirs.late_probability)} to be late against {percent(ours.late_probability)}"
    )


def _some_time(hours: float) -> str:
    return duration(hours) if hours >= _MINUTE_H / 2 else "a little"
