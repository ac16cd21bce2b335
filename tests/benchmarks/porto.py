"""One alarm on Porto with 12 workshops: its cost, its quality, and the cost of a change of state."""

import random
import statistics
import tempfile
import time
from itertools import islice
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
from tests.benchmarks.measure import Row, print_rows, seconds
from tests.support.extracts import gps_alarms, import_extract, tour_alarms
from tests.support.hypervolume import front_of, hypervolume_share

ALARMS = 40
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
    alarm_s, run_s = (statistics.median(side) for side in zip(*pairs, strict=True))
    ratios, note = [alarm / run for alarm, run in pairs], f"{alarm_s * 1e3:.0f} ms, {run_s * 1e3:.1f} ms"
    yield Row("One alarm on Porto, in scipy Dijkstra runs", ratios, at_most=25, note=note)

    tours = tour_alarms(site, ALARMS, stops=10)
    tours_s = [seconds(limphome.decide, site, tour) for tour in tours]
    note = f"{statistics.median(tours_s) * 1e3:.0f} ms, {alarm_s * 1e3:.0f} ms"
    yield Row("A tour of ten stops, over a single stop", [s / alarm_s for s in tours_s], at_most=5, note=note)

    # Many of Porto's fronts are one point near zero, where a margin of 0.01 h scores seconds as losses.
    fronts = [_found_and_best(site, alarm) for alarm in alarms]
    shares = [hypervolume_share(*pair, least_margin_h=0.1) for pair in fronts]
    note = f"mean; {statistics.mean(hypervolume_share(*pair) for pair in fronts):.3f} with a margin of 0.01 h"
    yield Row("Its hypervolume over the best known front", shares, 0.99, None, note, statistics.mean)
    yield _against_networkx(site, alarms[0], pairs[0][0])
    yield from _after_changes(site, alarms, [alarm_s for alarm_s, _ in pairs])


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


def _after_changes(site, alarms, ordinary_s):
    """Each alarm follows a change that no alarm before it has seen."""
    rng, when = random.Random(2), "2026-03-10T05:00:00Z"
    fast = np.flatnonzero(site.network.links["speed_kmh"] >= 80).tolist()

    def closure():
        return {"type": "traffic", "time": when, "link_id": site.link_id(rng.choice(fast)), "closed": True}

    def workshop_change():
        shop = rng.choice(site.workshops).workshop_id
        return {"type": "workshop", "time": when, "workshop_id": shop, "tow_dispatch_h": rng.random()}

    for name, change in (("a motorway closure", closure), ("a workshop change", workshop_change)):
        ratios = [
            seconds(limphome.decide, site, alarm, [change()]) / usual_s
            for alarm, usual_s in zip(alarms[:20], ordinary_s, strict=False)
        ]
        yield Row(f"The first alarm after {name}, over an ordinary one", ratios, at_most=5)


if __name__ == "__main__":
    print_rows(rows())
