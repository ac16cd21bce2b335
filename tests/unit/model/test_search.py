import csv
import statistics
from itertools import pairwise

import pytest

import limphome
from limphome.messages.parse import parse_alarm
from limphome.model.plan import ORDINARY
from limphome.model.search.bounded import Effort, bounded_plans
from limphome.stages.enrich import enrich
from limphome.stages.state import State
from tests.support import e4
from tests.support.hypervolume import bounded_excess, bounded_share, mixed_features
from tests.support.random_sites import random_case, write_table


def site_of(folder, roads, workshop, **files):
    """Two-way roads as (node, node, km, type), all at 100 km/h."""
    folder = e4.copy_site(
        folder,
        workshops=f"workshop_id,node_id,repair_h,breakdown_repair_h\nW,{workshop},2,4\n",
        traffic="facility_type,time,flow\nbusy,00:00,1500\nquiet,00:00,0\nresidential,00:00,0\n",
        config="crs\nnone\n",
        **files,
    )
    nodes = sorted({node for road in roads for node in road[:2]})
    write_table(folder / "node.csv", [{"node_id": node, "x_coord": 0, "y_coord": 0} for node in nodes])
    common = {"directed": "false", "free_speed": 100, "lanes": 2, "capacity": 1000}
    write_table(
        folder / "link.csv",
        [
            {
                "link_id": f"{a}-{b}",
                "from_node_id": a,
                "to_node_id": b,
                "length": km,
                "facility_type": kind,
                **common,
            }
            for a, b, km, kind in roads
        ],
    )
    return limphome.load_site(folder)


def alarm(link, customer, life_km=100):
    mission = {"customer": {"node": customer}, "deadline": "2026-03-10T11:00:00+01:00"}
    life = e4.normal_life(life_km, life_km / 4)
    return e4.case(1, location={"link_id": link, "offset_km": 0}, mission=mission, remaining_life=life)


def grid(side):
    return [
        (
            f"{x}.{y}n",
            f"{x + east}.{y + 1 - east}n",
            1 + (3 * x + 7 * y) % 5 / 10,
            "busy" if x % 2 else "quiet",
        )
        for x in range(side)
        for y in range(side)
        for east in (0, 1)
        if max(x + east, y + 1 - east) < side
    ]


def risks_by_route(answer):
    return {
        (d.strategy, d.workshop_id, *d.first_route.nodes, *d.second_route.nodes): (
            d.public_time_loss_h,
            d.mission_delay_h,
        )
        for d in answer.decisions
    }


def test_the_bounded_front_of_case_1_is_the_exhaustive_one():
    answer = limphome.decide(limphome.load_site(e4.SITE), e4.case(1), search="bounded")
    front = {" ".join(decision.first_route.nodes) for decision in answer.decisions if decision.pareto}
    assert (answer.search, front) == ("bounded", {"9 2", "9 10 3", "9 10 3 11 4 5 13"})


def test_the_bounded_front_covers_the_exhaustive_one(tmp_path):
    assert statistics.mean(bounded_share(tmp_path / str(seed), seed) for seed in range(1000, 1050)) >= 0.99


@pytest.mark.parametrize("priced", [True, False])
def test_the_bounded_pick_is_at_most_5_percent_dearer_than_the_exhaustive_one(tmp_path, priced):
    excesses = {
        seed: bounded_excess(tmp_path / str(seed), seed, mixed_features(seed)[: None if priced else -1])
        for seed in range(2000, 2040)
    }
    answered = {seed: excess for seed, excess in excesses.items() if excess is not None}
    assert len(answered) > 30
    assert {seed: excess for seed, excess in answered.items() if excess > 0.05} == {}


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 6, 7])  # in 3 and 5 the bans cut the customer off
def test_both_searches_give_a_route_the_same_risks_and_obey_the_turns(tmp_path, seed):
    case = random_case(tmp_path, seed, nodes=12, features=("turns", "hours")[: 1 + seed % 2])
    site = limphome.load_site(tmp_path)
    bounded, exhaustive = (
        limphome.decide(site, case.alarm, case.updates, search=search, all_decisions=True)
        for search in ("bounded", "exhaustive")
    )
    found, listed = risks_by_route(bounded), risks_by_route(exhaustive)
    shared = found.keys() & listed.keys()
    assert shared
    assert all(found[route] == listed[route] for route in shared)

    with (tmp_path / "movement.csv").open() as file:
        allowed = {(row["ib_link_id"], row["ob_link_id"]) for row in csv.DictReader(file)}
    for decision in bounded.decisions:
        links = [case.alarm["location"]["link_id"], *map("-".join, pairwise(decision.first_route.nodes))]
        assert all(turn in allowed for turn in pairwise(links) if turn[0] in dict(allowed))


def test_a_safer_road_is_found_but_a_wander_is_not_offered(tmp_path):
    # From b to the customer c: 50 km of busy road, 60 km of quiet road by d, or 400 km by e.
    roads = [("a", "b", 1, "quiet"), ("b", "c", 50, "busy"), ("b", "d", 30, "quiet"), ("d", "c", 30, "quiet")]
    site = site_of(tmp_path, [*roads, ("b", "e", 200, "quiet"), ("e", "c", 200, "quiet")], workshop="c")
    answer = limphome.decide(site, alarm("a-b", "c"), search="bounded", all_decisions=True)
    assert {"".join(decision.first_route.nodes) for decision in answer.decisions} == {"bc", "bdc"}


def chain(start, end, km, kind, name):
    """A road in pieces of 1 km, which the search does not count as rough."""
    nodes = [start, *(f"{name}{at}" for at in range(1, km)), end]
    return [(a, b, 1, kind) for a, b in pairwise(nodes)]


def first_roads(answer):
    """The pick's second node, whose name tells the road."""
    return answer.decision(answer.recommended).first_route.nodes[1]


@pytest.mark.parametrize(("life_km", "taken"), [(30, "long1"), (3000, "short1")])
def test_a_detour_of_any_length_is_found_if_it_pays(tmp_path, life_km, taken):
    # A breakdown on the busy road costs the public thousands. The quiet one is five times as long.
    roads = [
        ("a", "b", 1, "quiet"),
        *chain("b", "c", 30, "busy", "short"),
        *chain("b", "c", 150, "quiet", "long"),
    ]
    site = site_of(tmp_path, roads, "c", site=e4.settings())
    assert first_roads(limphome.decide(site, alarm("a-b", "c", life_km), search="bounded")) == taken


@pytest.mark.parametrize(("price", "taken"), [(0, "side1"), (5, "main1")])
def test_the_search_weighs_side_streets(tmp_path, price, taken):
    # The main road takes 3 minutes and 5 km more, which cost 6. The side streets would cost 50.
    roads = [
        ("a", "b", 1, "quiet"),
        *chain("b", "c", 10, "residential", "side"),
        *chain("b", "c", 15, "quiet", "main"),
    ]
    site = site_of(tmp_path, roads, "c", site=e4.priced(side_street_km=price))
    assert first_roads(limphome.decide(site, alarm("a-b", "c", 3000), search="bounded")) == taken


def test_a_search_that_outgrows_its_room_finds_the_same_routes(tmp_path, monkeypatch):
    site = site_of(tmp_path, grid(6), workshop="5.0n")

    def risks():
        answer = limphome.decide(site, alarm("0.0n-1.0n", "5.5n", 10), search="bounded", all_decisions=True)
        return risks_by_route(answer)

    with_room = risks()
    monkeypatch.setattr("limphome.model.search.labels.FIRST_ROOM_LABELS", 2)
    assert risks() == with_room


def test_each_drive_of_a_tour_gets_its_own_detour(tmp_path):
    roads = [("a", "s0", 1, "quiet")]
    for at in range(4):
        ends = f"s{at}", f"s{at + 1}"
        roads += [*chain(*ends, 10, "residential", f"side{at}."), *chain(*ends, 15, "quiet", f"main{at}.")]
    site = site_of(tmp_path, roads, "s4", site=e4.priced())
    tour = {"stops": [{"customer": {"node": f"s{at}"}} for at in range(1, 5)]}
    answer = limphome.decide(site, alarm("a-s0", "s4", 3000) | {"mission": tour}, search="bounded")
    assert answer.decision(answer.recommended).fleet_cost_items["side_street_km"] == 0
    assert answer.decision(answer.baseline).fleet_cost_items["side_street_km"] == pytest.approx(200)


def test_the_cheapest_fastest_route_is_found_though_many_are_nearer_and_many_finish_sooner(tmp_path):
    # Seven are nearer, but slow to repair. Seven finish sooner, but lie down 20 km of side streets.
    shops = {f"near{n}": (2, "quiet", 9) for n in range(7)} | {
        f"quick{n}": (20, "residential", 1) for n in range(7)
    }
    shops["best"] = 10, "quiet", 2
    site_of(
        tmp_path,
        [("a", "b", 1, "quiet"), *(("b", name, km, kind) for name, (km, kind, _) in shops.items())],
        "b",
        site=e4.priced(),
    )
    rows = "".join(f"{name},{name},{repair_h},9\n" for name, (_, _, repair_h) in shops.items())
    (tmp_path / "workshops.csv").write_text(f"workshop_id,node_id,repair_h,breakdown_repair_h\n{rows}")
    case = enrich(
        limphome.load_site(tmp_path), parse_alarm(alarm("a-b", "b", 3000) | {"mission": None}), State()
    )
    plans = bounded_plans(case.situation, ORDINARY, Effort(repair_points=0))  # with no search for detours
    assert "best" in {case.site.workshops[plan.workshop].workshop_id for plan in plans}


@pytest.mark.parametrize(("diamonds", "search"), [(6, "exhaustive"), (7, "bounded")])
def test_auto_is_exhaustive_up_to_100_decisions(tmp_path, diamonds, search):
    # Each diamond doubles the paths to the customer, where the workshop is: 64, then 128.
    roads = [("s", "n0", 1, "busy")]
    for at in range(diamonds):
        roads += [(f"n{at + end}", f"{side}{at}", 2, "busy") for side in "lr" for end in (0, 1)]
    answer = limphome.decide(site_of(tmp_path, roads, f"n{diamonds}"), alarm("s-n0", f"n{diamonds}"))
    assert answer.search == search
    assert search == "bounded" or answer.decisions_evaluated == 64


def test_a_maze_that_leads_nowhere_does_not_hide_that_there_are_few_paths(tmp_path):
    roads = [("s", "0.0n", 1, "busy"), ("0.0n", "w", 5, "busy"), ("w", "c", 5, "busy"), *grid(12)]
    answer = limphome.decide(site_of(tmp_path, roads, "w"), alarm("s-0.0n", "c"))
    assert (answer.search, answer.decisions_evaluated) == ("exhaustive", 2)


def test_an_exhaustive_search_of_too_many_paths_is_refused(tmp_path):
    site = site_of(tmp_path, grid(12), "5.5n")
    with pytest.raises(limphome.MessageError, match="too many paths") as caught:
        limphome.decide(site, alarm("0.0n-0.1n", "11.11n"), search="exhaustive")
    assert caught.value.reason == "too_many_paths"
    assert limphome.decide(site, alarm("0.0n-0.1n", "11.11n")).search == "bounded"


def test_the_bounded_search_finds_a_farther_workshop_that_is_open(tmp_path):
    site_of(tmp_path, grid(12), "1.1n")
    near = "".join(f"N{x}{y},{x}.{y}n,2,4,Mo-Fr 18:00-23:00\n" for x in range(4) for y in range(4))
    header = "workshop_id,node_id,repair_h,breakdown_repair_h,opening_hours\n"
    (tmp_path / "workshops.csv").write_text(f"{header}{near}FAR,11.11n,2,4,24/7\n")
    answer = limphome.decide(
        limphome.load_site(tmp_path), alarm("0.0n-0.1n", "0.0n", 500) | {"mission": None}
    )
    assert (answer.search, answer.decision(answer.recommended).workshop_id) == ("bounded", "FAR")
