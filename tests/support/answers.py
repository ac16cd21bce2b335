"""The model's answer and the reference's in one shape, so that a test can ask both the same question."""

from dataclasses import dataclass

import pytest

import limphome
from tests import reference


@dataclass(frozen=True)
class Row:
    strategy: str
    route: str  # the first route's nodes, as "9 10 3"
    workshop_id: str
    speed_kmh: float | None
    stop_id: str | None
    second_route: str
    km: float
    hours: float
    public: float
    delay: float
    breakdown_probability: float
    late_probability: float
    pareto: bool
    ruled_out: bool

    @property
    def key(self):
        """A `deliver_first` is known by its first route: its workshop follows from the risks."""
        workshop = None if self.strategy == "deliver_first" else self.workshop_id
        return self.strategy, self.route, workshop, self.speed_kmh, self.stop_id

    @property
    def risks(self):
        return self.public, self.delay


@dataclass(frozen=True)
class Table:
    rows: list[Row]
    recommended: Row
    baseline: Row

    def driving(self, route, speed_kmh=None):
        (row,) = [
            row
            for row in self.rows
            if (row.route, row.speed_kmh) == (route, speed_kmh) and row.strategy != "stop_and_tow"
        ]
        return row

    def stopping(self, stop_id=None):
        (row,) = [row for row in self.rows if (row.strategy, row.stop_id) == ("stop_and_tow", stop_id)]
        return row

    @property
    def routes(self):
        return {row.route for row in self.rows}

    @property
    def front(self):
        return {row.route for row in self.rows if row.pareto}


def within_tolerance(hours):
    """The accuracy promised for both risks."""
    return pytest.approx(hours, rel=0.005, abs=0.01)


def recommendation(folder, alarm, updates=()):
    site = limphome.load_site(folder)
    return limphome.decide(site, alarm, updates, search="exhaustive", all_decisions=True)


def ask_model(folder, alarm, updates=()):
    answer = recommendation(folder, alarm, updates)
    rows = {
        decision.id: row(
            decision,
            route=" ".join(decision.first_route.nodes),
            second_route=" ".join(decision.second_route.nodes[1:] if decision.second_route else []),
            km=decision.first_route.km,
            hours=decision.first_route.hours,
            pareto=decision.pareto,
            ruled_out=decision.ruled_out,
        )
        for decision in answer.decisions
    }
    return Table(list(rows.values()), rows[answer.recommended], rows[answer.baseline])


def ask_reference(folder, alarm, updates=(), fineness=1):
    answer = reference.decide(folder, alarm, updates, fineness)
    rows = {
        decision: row(
            decision,
            route=" ".join(decision.nodes),
            second_route=" ".join(link.end for link in decision.second),
            km=decision.km,
            hours=decision.hours,
            pareto=decision in answer.front,
            ruled_out=decision not in answer.allowed,
        )
        for decision in answer.decisions
    }
    return Table(list(rows.values()), rows[answer.recommended], rows[answer.baseline])


def row(decision, **fields):
    return Row(
        strategy=decision.strategy,
        workshop_id=decision.workshop_id,
        speed_kmh=decision.speed_kmh,
        stop_id=decision.stop_id,
        public=decision.public_time_loss_h,
        delay=decision.mission_delay_h,
        breakdown_probability=decision.breakdown_probability,
        late_probability=decision.late_probability,
        **fields,
    )
