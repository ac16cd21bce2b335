"""What must hold for any answer, on seeded random sites with costs, tours and tows."""

import re
from itertools import pairwise

import pytest

from tests.support.answers import ask_model, recommendation
from tests.support.e4 import PLACEHOLDER_COSTS
from tests.support.random_sites import random_case

MIXES = [
    "costs hours stops",
    "costs no_mission hours",
    "tour hours",
    "costs tour hours limp stops",
    "costs tour own_prices",
    "costs tour hours red_lamp",
    "costs tour hours broken_down",
]
CENT = 0.01  # money is published to that
SECOND_H = 1 / 3600


@pytest.fixture(scope="module", params=range(800, 828))
def answer(request, tmp_path_factory):
    seed = request.param
    case = random_case(
        tmp_path_factory.mktemp("site"), seed, nodes=6, features=MIXES[seed % len(MIXES)].split()
    )
    return recommendation(case.folder, case.alarm, case.updates)


def entries(decision, *kinds):
    return [entry for entry in decision.timeline if entry.kind in kinds]


def test_the_items_sum_to_the_fleet_cost_and_the_public_comes_on_top(answer):
    for decision in answer.decisions:
        items = decision.fleet_cost_items
        public = answer.prices.public_hour_cost * decision.public_time_loss_h
        assert min(items.values()) >= 0
        assert sum(items.values()) == pytest.approx(decision.fleet_cost, abs=5 * CENT)
        assert decision.cost == pytest.approx(decision.fleet_cost + public, abs=2 * CENT)


def test_the_items_are_the_published_risks_at_their_prices(answer):
    prices = answer.prices.fleet
    for decision in answer.decisions:
        items = decision.fleet_cost_items
        assert items["delay"] == pytest.approx(prices["delay"] * decision.mission_delay_h, abs=CENT)
        assert items["breakdown"] == pytest.approx(
            prices["breakdown"] * decision.breakdown_probability, abs=2 * CENT
        )
        if_one_is_late = prices["late_stop"] * decision.late_probability
        assert (
            if_one_is_late - CENT
            <= items["late_stop"]
            <= if_one_is_late * len(answer.places.customers) + CENT
        )


def test_the_pick_is_the_cheapest_that_is_allowed(answer):
    pick = answer.decision(answer.recommended)
    assert pick.pareto
    assert not pick.ruled_out
    assert pick.cost == min(decision.cost for decision in answer.decisions if not decision.ruled_out)


@pytest.mark.parametrize(
    ("mark", "private", "margin"), [("pareto", "fleet_cost", CENT), ("risk_pareto", "mission_delay_h", 1e-5)]
)
def test_a_front_is_what_nothing_beats(answer, mark, private, margin):
    def leads_by(one, other):
        """In the measure in which it leads least, and in that measure's margins."""
        public_lead = (other.public_time_loss_h - one.public_time_loss_h) / 1e-5
        return min(public_lead, (getattr(other, private) - getattr(one, private)) / margin)

    allowed = [decision for decision in answer.decisions if not decision.ruled_out]
    front = [decision for decision in answer.decisions if getattr(decision, mark)]
    assert not any(decision.ruled_out for decision in front)
    assert not any(leads_by(other, decision) > 1.5 for decision in front for other in allowed)
    assert all(any(leads_by(best, decision) > -1.5 for best in front) for decision in allowed)


def test_a_timeline_runs_without_a_gap_from_the_start_of_the_plan(answer):
    for decision in answer.decisions:
        assert decision.timeline[0].start == answer.planned_from
        assert all(entry.start <= entry.end for entry in decision.timeline)
        assert all(before.end == after.start for before, after in pairwise(decision.timeline))


def test_a_timeline_agrees_with_the_decisions_own_times(answer):
    for decision in answer.decisions:
        at_workshop = [entry for entry in entries(decision, "wait", "repair") if entry.workshop_id]
        assert {entry.workshop_id for entry in at_workshop} == {decision.workshop_id}
        assert (at_workshop[0].start, at_workshop[-1].end) == (
            decision.workshop_arrival,
            decision.repaired_at,
        )
        last_number = len(answer.places.customers)
        arrivals = [entry.start for entry in entries(decision, "wait", "serve") if entry.stop == last_number]
        assert decision.customer_arrival == min(arrivals, default=None)


def test_a_timeline_serves_each_stop_in_order_and_not_before_its_window(answer):
    for decision in answer.decisions:
        visits = entries(decision, "serve")
        repair_at = decision.timeline.index(entries(decision, "repair")[0])
        assert sum(entry.kind == "serve" for entry in decision.timeline[:repair_at]) == decision.after_stops
        for visit, stop in zip(visits, answer.places.customers, strict=True):
            assert visit.stop == stop.number
            assert visit.start >= (stop.earliest or answer.planned_from)
            assert (visit.end - visit.start).total_seconds() / 3600 == pytest.approx(
                stop.service_h, abs=SECOND_H
            )


def test_a_timeline_drives_as_far_as_the_routes(answer):
    for decision in answer.decisions:
        routes = filter(None, [decision.first_route, decision.second_route])
        driven_km = sum(entry.km for entry in entries(decision, "drive"))
        assert driven_km == pytest.approx(sum(route.km for route in routes), abs=0.01)


@pytest.mark.parametrize("seed", [840, 841])
@pytest.mark.parametrize("name", [*PLACEHOLDER_COSTS, "delay_hour_cost", "public_hour_cost"])
def test_raising_a_price_never_lowers_a_decisions_cost(tmp_path, name, seed):
    case = random_case(tmp_path, seed, nodes=6, features=["costs", "tour", "stops"])
    before = ask_model(case.folder, case.alarm, case.updates).by_key
    path = case.folder / "site.toml"
    settings = path.read_text(encoding="utf-8")
    raised = re.sub(rf"(?m)^({name} = )(.*)", lambda line: f"{line[1]}{2 * float(line[2]) + 10}", settings)
    path.write_text(raised, encoding="utf-8")
    after = ask_model(case.folder, case.alarm, case.updates).by_key
    assert after.keys() == before.keys()
    rises = [after[key].cost - before[key].cost for key in before]
    assert min(rises) >= -CENT
    assert max(rises) > 0
