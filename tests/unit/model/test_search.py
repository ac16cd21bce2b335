import csv
import statistics
from itertools import pairwise

import pytest

import limphome
from tests.support import e4
from tests.support.hypervolume import bounded_share
from tests.support.random_sites import random_case, write_table


def site_of(folder, roads, workshop, traffic="facility_type,time,flow\nbusy,00:00,1500\nquiet,00:00,0\n"):
    """Two-way roads as (node, node, km, type), all at 100 km/h."""
    folder = e4.copy_site(
        folder,
        workshops=f"workshop_id,node_id,repair_h,breakdown_repair_h\nW,{workshop},2,4\n",
        traffic=traffic,
        config="crs\nnone\n",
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
