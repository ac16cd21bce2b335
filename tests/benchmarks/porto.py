"""One alarm on Porto with 12 workshops: its cost, its quality, and the cost of a change of state."""

import random
import statistics
import tempfile
import time
from itertools import islice, pairwise
from pathlib import Path

import networkx as nx
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import limphome
from limphome.messages.parse import parse_alarm
from limphome.model.search.bounded import Effort, bounded_plans
from limphome.model.search.labels import Margins
from limphome.model.strategies.tow import towing_plans
from limphome.stages.enrich import enrich
from limphome.stages.evaluate import evaluate
from limphome.stages.state import State
from limphome.stages.warm_up import warm_up
from tests.benchmarks.measure import Row, paired_row, print_rows, seconds
from tests.benchmarks.valhalla_build import truck_matrix_seconds
from tests.support.extracts import gps_alarms, import_extract, tour_alarms
from tests.support.hypervolume import front_of, hypervolume_share

ALARMS = 40
CHANGES = 20
NETWORKX_LIMIT_S = 60
THOROUGH = Effort(
    workshops=12,
    routes=200,
    pairings=10,
    reuse_estimates_within_h=0,
    front=200,
    margins=Margins(0.001, 0.00001, 0.0002, 1e-4),
)


def rows():
    with tempfile.TemporaryDirectory() as folder:
        site = limphome.load_site(import_extract("porto", Path(folder, "porto")))
    warm_up(site)
    alarms = gps_alarms(site, ALARMS)
    one_run = dijkstra_timer(site)
    pairs = [(seconds(limphome.decide, site, alarm), one_run()) for alarm in alarms]
    alarms_s, runs_s = zip(*pairs, strict=True)
    alarm_s = statistics.median(alarms_s)
    yield paired_row("One alarm on Porto, in scipy Dijkstra runs", alarms_s, runs_s, at_most=10)

    answered = [pair for pair in zip(alarms_s, truck_matrix_seconds(alarms), strict=True) if pair[1]]
    name = "That alarm, over Valhalla's two truck matrices"
    yield paired_row(name, *zip(*answered, strict=True), at_most=0.25)

    tours = tour_alarms(site, ALARMS, stops=10)
    tours_s = [seconds(limphome.decide, site, tour) for tour in tours]
    yield paired_row("A tour of ten stops, over a single stop", tours_s, [alarm_s] * ALARMS, at_most=5)

    # Many of Porto's fronts are one point near zero, where a margin of 0.01 h scores seconds as losses.
    fronts = [_found_and_best(site, alarm) for alarm in alarms]
    shares = [hypervolume_share(*pair, least_margin_h=0.1) for pair in fronts]
    note = f"mean; {statistics.mean(hypervolume_share(*pair) for pair in fronts):.3f} with a margin of 0.01 h"
    yield Row("Its hypervolume over the best known front", shares, 0.99, None, note, statistics.mean)
    yield _against_networkx(site, alarms[0], pairs[0][0])
    yield from after_changes(site, "Porto", alarms, alarms_s, at_most=5)


def dijkstra_timer(site):
    """Gives a function that times one full run from a new random node."""
    links, size, rng = site.network.links, site.network.node_count, random.Random(1)
    hours = links["length_km"] / links["speed_kmh"]
    matrix = csr_array((hours, (links["from_node"].copy(), links["to_node"].copy())), shape=(size, size))
    return lambda: seconds(dijkstra, matrix, indices=rng.randrange(size))


def _found_and_best(site, alarm):
    """The best known front joins the answer's with that of a far finer and wider search."""
    found = front_of(limphome.decide(site, alarm, all_decisions=True))
    case = enrich(site, parse_alarm(alarm), State())
    situation = case.situation
    plans = bounded_plans(situation, 0, THOROUGH) + towing_plans(situation)
    scores = evaluate(case, plans)
    prices = situation.prices
    points = np.array(
        [
            *found,
            *(
                (score.amounts.public_h, prices.fleet_cost(score.amounts) / prices.of_an_hour)
                for score in scores
                if score.possible
            ),
        ]
    ).round(6)
    beaten = [((points <= point).all(axis=1) & (points < point).any(axis=1)).any() for point in points]
    return found, points[~np.array(beaten)]


def _against_networkx(site, alarm, alarm_s):
    links, situation = site.network.links, enrich(site, parse_alarm(alarm), State()).situation
    graph = nx.DiGraph()
    hours = links["length_km"] / links["speed_kmh"]
    graph.add_weighted_edges_from(
        zip(links["from_node"].tolist(), links["to_node"].tolist(), hours.tolist(), strict=True)
    )
    source, targets = (
        int(links["to_node"][situation.link]),
        [situation.next_stop_node, *situation.usable_workshops.values()],
    )
    paths = (
        path
        for target in targets
        for path in islice(nx.shortest_simple_paths(graph, source, target, "weight"), 5)
    )
    start, found = time.perf_counter(), 0
    while time.perf_counter() - start < NETWORKX_LIMIT_S and next(paths, None):
        found += 1
    taken_s = time.perf_counter() - start
    note = f"stopped after {taken_s:.0f} s with {found} of {5 * len(targets)} paths"
    return Row(
        "networkx's five shortest paths to each target, over that alarm", [taken_s / alarm_s], 100, note=note
    )


def after_changes(site, site_name, alarms, ordinary_s, at_most):
    """Each alarm follows a change that no alarm before it has seen, to a road or workshop of its own pick."""
    rng, when = random.Random(2), "2026-03-10T05:00:00Z"

    def closure(pick):
        routes = (route.nodes for route in (pick.first_route, pick.second_route))
        steps = (pair for nodes in routes for pair in pairwise(map(site.roads.find_node, nodes)))
        links = [site.links_between(*step)[0] for step in steps]
        fastest = max(links, key=site.network.links["speed_kmh"].__getitem__)
        return {"type": "traffic", "time": when, "link_id": site.link_id(fastest), "closed": True}

    def workshop_change(pick):
        shop = pick.workshop_id
        return {"type": "workshop", "time": when, "workshop_id": shop, "tow_dispatch_h": rng.random()}

    answers = [limphome.decide(site, alarm) for alarm in alarms[:CHANGES]]
    for name, change in (("a closure", closure), ("a workshop change", workshop_change)):
        times_s = [
            seconds(limphome.decide, site, alarm, [change(answer.decision(answer.recommended))])
            for alarm, answer in zip(alarms, answers, strict=False)
        ]
        name_of_row = f"The first alarm on {site_name} after {name}, over an ordinary one"
        yield paired_row(name_of_row, times_s, ordinary_s[:CHANGES], at_most=at_most)


if __name__ == "__main__":
    print_rows(rows())
