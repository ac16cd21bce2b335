"""Would a dispatcher follow the picks? Three measures on each of three real maps, at the placeholder prices.

With `--show`, it also prints the reasons of the riskiest picks, and of each needless tow.
"""

import random
import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import numpy as np

import limphome
from limphome.messages.parse import parse_alarm
from limphome.model.driving import travel_along
from limphome.model.last_resorts import RANK_H
from limphome.model.plan import driven_links
from limphome.model.trees import shortest_tree
from limphome.stages.answer import Draft
from limphome.stages.select import Ranking
from limphome.stages.state import State
from tests.support import extracts

MAPS = {"porto": "Porto", "rnv": "Rhine-Neckar", "imperial": "Imperial"}
ALARMS, SEED = 200, 12
MUCH_RISKIER = 0.25
SAFE_DRIVE = 0.02


class Judged(NamedTuple):
    breakdown: float
    safest_breakdown: float
    is_tow: bool
    km: float
    side_street_km: float
    baseline_km: float
    baseline_side_street_km: float
    reasons: list[str]

    @property
    def is_much_riskier(self):
        return self.breakdown > self.safest_breakdown + MUCH_RISKIER

    @property
    def is_needless_tow(self):
        return self.is_tow and self.safest_breakdown < SAFE_DRIVE


def drawn_alarms(site, count=ALARMS, seed=SEED):
    """Lives of 20 to 120 km, and deadlines from no slack at all to ten hours of it."""
    rng = random.Random(seed)
    for alarm in extracts.gps_alarms(site, count, seed):
        life_km = rng.uniform(20, 120)
        alarm["remaining_life"] = {
            "distribution": "lognormal",
            "mean": life_km,
            "std": life_km / 2,
            "unit": "km",
        }
        alarm["vehicle"] = {"height_m": 4, "weight_t": 40}
        slack = timedelta(hours=rng.choice([0, 0.25, 0.5, 1, 2, 4, 10]))
        try:
            answer = limphome.decide(site, alarm)
        except limphome.MessageError as error:
            print(f"{alarm['alarm_id']}: {error}", file=sys.stderr)
            continue
        arrival = answer.decision(answer.baseline).customer_arrival or datetime.fromisoformat(alarm["time"])
        alarm["mission"]["deadline"] = (arrival + slack + timedelta(minutes=1)).isoformat()
        yield alarm


def safest_breakdown(situation):
    """On the shortest way to any workshop in the alarm's area, whether or not the search proposes it."""
    driving, life, _ = situation.modes[0]
    roads = situation.roads
    graph = roads.graph
    link_km = np.where(np.isfinite(driving.weights(graph.links)), roads.length_km[graph.links], np.inf)
    arcs = graph.both_ways(link_km[graph.row] + RANK_H * roads.arc_ranks())
    workshops = graph.vertices_at(*situation.usable_workshops.values())
    cost = shortest_tree(arcs.incoming, workshops).cost[situation.start]
    km = cost % RANK_H if np.isfinite(cost) else cost  # without the ranks of its last resorts
    return float(life.failed_by(km + situation.roads.length_km[situation.link] - situation.offset_km))


def judge(site, alarm):
    draft = Draft.prepare(site, parse_alarm(alarm), State(), ())
    scores = draft.evaluate()
    ranking = Ranking(draft.case, draft.candidates.plans, scores)
    situation = draft.case.situation
    pick, baseline = (
        travel_along(situation.modes[0].driving, driven_links(ranking[index].plan.steps), situation.offset_km)
        for index in (ranking.pick, ranking.baseline)
    )
    return Judged(
        breakdown=ranking[ranking.pick].score.amounts.breakdowns,
        safest_breakdown=safest_breakdown(situation),
        is_tow=ranking[ranking.pick].plan.stand is not None,
        km=pick.km,
        side_street_km=pick.side_street_km,
        baseline_km=baseline.km,
        baseline_side_street_km=baseline.side_street_km,
        reasons=draft.conclude(scores, revision=1).recommendation.reasons,
    )


def report(name, site):
    picks = [judge(site, alarm) for alarm in drawn_alarms(site)]
    share = sum(pick.side_street_km for pick in picks) / sum(pick.km for pick in picks)
    baseline_share = sum(p.baseline_side_street_km for p in picks) / sum(p.baseline_km for p in picks)
    risk, safest = mean(p.breakdown for p in picks), mean(p.safest_breakdown for p in picks)
    cells = [
        name,
        len(picks),
        f"{risk:.1%}",
        f"{safest:.1%}",
        f"{100 * (risk - safest):.2f}",
        f"{100 * mean(p.breakdown - p.safest_breakdown for p in picks if not p.is_tow):.2f}",
        sum(pick.is_tow for pick in picks),
        sum(pick.is_much_riskier for pick in picks),
        sum(pick.is_needless_tow for pick in picks),
        f"{share:.1%} over {baseline_share:.1%}: {share / baseline_share:.2f}",
    ]
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
    riskiest = sorted(picks, key=lambda pick: pick.safest_breakdown - pick.breakdown)[:8]
    for pick in picks:
        if "--show" in sys.argv and (pick in riskiest or pick.is_needless_tow):
            print(*pick.reasons, "", sep="\n", file=sys.stderr)


if __name__ == "__main__":
    headings = [
        "Map",
        "Answers",
        "Pick breaks down",
        "Safest drive",
        "Points above it",
        "Drives only",
        "Tows",
    ]
    headings += ["Over 25 points above", "Needless tows", "Share on side streets, over the baseline's"]
    print(f"| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
    with tempfile.TemporaryDirectory() as scratch:
        for extract, title in MAPS.items():
            report(title, limphome.load_site(extracts.import_extract(extract, Path(scratch, extract))))
