"""The model's answer and the reference's in one shape, so that a test can ask both the same question."""

from dataclasses import dataclass, field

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
    spare_id: str | None
    after_stops: int
    second_route: str
    km: float
    hours: float
    public: float
    delay: float
    breakdown_probability: float
    late_probability: float
    fleet_cost: float
    cost: float
    items: dict = field(hash=False)
    pareto: bool
    risk_pareto: bool
    ruled_out: bool

    @property
    def key(self):
        """A `deliver_first` is known by its first route: its workshop follows from the risks.

        So does the choice among spares.
        """
        workshop = None if self.strategy == "deliver_first" else self.workshop_id
        return (
            self.strategy,
            self.route,
            workshop,
            self.speed_kmh,
            self.stop_id,
            self.after_stops,
            bool(self.spare_id),
        )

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

    def after(self, stops, route):
        """The drive that serves so many stops before the repair."""
        (row,) = [
            row
            for row in self.by_key.values()
            if (row.after_stops, row.route, row.speed_kmh) == (stops, route, None)
            and row.strategy != "stop_and_tow"
        ]
        return row

    def tows(self, stop_id=None):
        """From this lay-by or from the spot, by their workshops."""
        return {
            row.workshop_id: row
            for row in self.rows
            if (row.strategy, row.stop_id) == ("stop_and_tow", stop_id)
        }

    @property
    def by_key(self):
        """A tour's baseline gives way to the same drive that ends at a better workshop."""
        others = [row for row in self.rows if row is not self.baseline]
        rows = {row.key: row for row in others}
        assert len(rows) == len(others)
        return {self.baseline.key: self.baseline} | rows

    @property
    def routes(self):
        return {row.route for row in self.rows}

    @property
    def front(self):
        return {row.route for row in self.rows if row.pareto}

    @property
    def risk_front(self):
        return {row.route for row in self.rows if row.risk_pareto}


def within_tolerance(hours):
    """The accuracy promised for both risks."""
    return pytest.approx(hours, rel=0.005, abs=0.01)


def within_money(amount):
    """The accuracy promised for costs."""
    return pytest.approx(amount, rel=0.005, abs=1)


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
            fleet_cost=decision.fleet_cost,
            cost=decision.cost,
            items=decision.fleet_cost_items,
            pareto=decision.pareto,
            risk_pareto=decision.risk_pareto,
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
            fleet_cost=answer.prices.fleet_cost(decision.expected),
            cost=answer.prices.cost(decision.expected),
            items=answer.prices.items(decision.expected),
            pareto=decision in answer.front,
            risk_pareto=decision in answer.risk_front,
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
        spare_id=decision.spare_id,
        after_stops=decision.after_stops,
        public=decision.public_time_loss_h,
        delay=decision.mission_delay_h,
        breakdown_probability=decision.breakdown_probability,
        late_probability=decision.late_probability,
        **fields,
    )
