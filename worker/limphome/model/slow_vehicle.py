"""The queues behind a slow vehicle: a limping truck, or a tow that was ordered.

Each run of one road type has its own queue. It starts when the vehicle enters the run, and is served at the
towing capacity for Σ length * (1/slow speed - 1/ordinary speed).
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from limphome.model.arrays import Floats, Ints, Records, joined, sums_before
from limphome.model.driver import Stint
from limphome.model.driving import Driving
from limphome.model.plan import ORDINARY
from limphome.model.queue import THROUGH_CLOSURE, Holdups, holdup_losses
from limphome.model.situation import Situation

_NO_STAY_H = 1e-9


class OrderedTow(NamedTuple):
    km: float
    hours: float
    public_h: float  # with the queue behind the standing truck
    flags: int


class LimpedLeg(NamedTuple):
    links: Ints
    stood_h: float  # at all the stops and pauses before it
    stints: Sequence[Stint]


class _Pieces(NamedTuple):
    """The links of a limped route, or their parts between pauses."""

    links: Ints
    entry_km: Floats
    km: Floats
    stood_h: Floats  # before each
    leg: NDArray[np.integer]


class LimpingLoss(NamedTuple):
    until_points_h: Floats  # what has been lost when the truck reaches each point
    whole_route_h: float
    flags: int


def standing_h(situation: Situation, place: int | None) -> float:
    """How long a truck waits for the tow truck, at a stopping place or with None where it is now."""
    callout_h = float(situation.rescue.rows["callout_h"][situation.rescue_row(place)])
    if place is not None:
        return callout_h
    return callout_h + situation.offset_km / float(situation.roads.speed_kmh[situation.link])


def standing_loss(situation: Situation, halted_h: float, stand_h: float) -> tuple[float, int]:
    """The public loss and its flags, behind a truck that stands where it is and then drives off."""
    holdups = Holdups(
        link=np.array([situation.link], np.int32),
        start_h=np.array([halted_h]),
        stand_h=np.array([stand_h]),
        hold_h=np.zeros(1),
    )
    losses = holdup_losses(situation.traffic, holdups)
    return float(losses.public_h[0]), int(losses.flags[0])


def ordered_tow(
    situation: Situation, place: int | None, links: Ints, halted_h: float, wait_h: float
) -> OrderedTow:
    """The truck halts at `halted_h`. It blocks its road while it waits, unless it is at a stopping place."""
    roads = situation.roads
    in_the_road = place is None
    if in_the_road:
        links = situation.from_truck(links)
    km = roads.length_km[links]
    if in_the_road:
        km[0] -= situation.offset_km
    towing_h = km / roads.towing_speed_kmh[links]
    held_h = sums_before(towing_h - km / roads.speed_kmh[links])

    run_starts = _run_starts(situation, links)
    holdups = Holdups(
        link=links[run_starts],
        start_h=halted_h + wait_h + sums_before(towing_h)[run_starts],
        stand_h=np.zeros(len(run_starts)),
        hold_h=np.diff(held_h[run_starts], append=held_h[-1]),
    )
    if in_the_road:
        holdups.start_h[0] = halted_h
        holdups.stand_h[0] = wait_h
    losses = holdup_losses(situation.traffic, holdups)

    counted_runs = slice(None if situation.whole_tow else 1)
    flags = int(np.bitwise_or.reduce(losses.flags[counted_runs]))
    if situation.rescue.rows["through_closure"][situation.rescue_row(place)]:
        flags |= THROUGH_CLOSURE
    public_h = float(losses.public_h[counted_runs].sum())
    return OrderedTow(km=float(km.sum()), hours=float(towing_h.sum()), public_h=public_h, flags=flags)


def limping_loss(situation: Situation, slow: Driving, legs: list[LimpedLeg], points: Records) -> LimpingLoss:
    """The legs begin with the truck's own link, and `points` lie on them."""
    links = joined([leg.links for leg in legs])
    leg_of_link = np.repeat(np.arange(len(legs)), [len(leg.links) for leg in legs])
    entry_km = np.zeros(len(links))
    entry_km[0] = situation.offset_km
    km = situation.roads.length_km[links] - entry_km
    # A connector, or the link at whose end the truck stands, neither starts a run nor splits one.
    driven = np.flatnonzero(km > 0)
    if not len(driven):
        return LimpingLoss(until_points_h=np.zeros(len(points)), whole_route_h=0.0, flags=0)
    links, entry_km, km = links[driven], entry_km[driven], km[driven]
    stood_h = np.array([leg.stood_h for leg in legs])[leg_of_link[driven]]
    pieces = _Pieces(links=links, entry_km=entry_km, km=km, stood_h=stood_h, leg=leg_of_link[driven])
    links, entry_km, km, stood_h, _ = _cut_at_pauses(pieces, slow, legs)

    ordinary = situation.modes[ORDINARY].driving
    hold_h_per_km = 1 / slow.speed_kmh(links) - 1 / ordinary.speed_kmh(links)
    entered_h = sums_before(km / slow.speed_kmh(links))[:-1] + stood_h
    held_h = sums_before(km * hold_h_per_km)

    def holdups_from(starts: Ints, hold_h: Floats) -> Holdups:
        no_standing = np.zeros(len(starts))
        return Holdups(link=links[starts], start_h=entered_h[starts], stand_h=no_standing, hold_h=hold_h)

    # While the truck stands at a stop or pauses the road is free, so a new run starts there.
    after_standing = np.flatnonzero(np.diff(stood_h) > _NO_STAY_H) + 1
    run_starts = np.union1d(_run_starts(situation, links), after_standing).astype(np.int32)
    run_hold_h = np.diff(held_h[run_starts], append=held_h[-1])
    whole_runs = holdup_losses(situation.traffic, holdups_from(run_starts, run_hold_h))

    # A breakdown cuts the run that it falls in short.
    position = np.maximum(entered_h.searchsorted(points["time_h"] + _NO_STAY_H) - 1, 0)
    run = run_starts.searchsorted(position, side="right") - 1
    held_on_link_h = (points["offset_km"] - entry_km[position]) * hold_h_per_km[position]
    held_in_run_h = held_h[position] - held_h[run_starts[run]] + held_on_link_h
    cut_runs = holdup_losses(situation.traffic, holdups_from(run_starts[run], held_in_run_h))
    return LimpingLoss(
        until_points_h=sums_before(whole_runs.public_h)[run] + cut_runs.public_h,
        whole_route_h=float(whole_runs.public_h.sum()),
        flags=int(np.bitwise_or.reduce(whole_runs.flags)),
    )


def _cut_at_pauses(pieces: _Pieces, slow: Driving, legs: list[LimpedLeg]) -> _Pieces:
    for number, leg in enumerate(legs):
        for before, after in pairwise(leg.stints):
            speed_kmh = slow.speed_kmh(pieces.links)
            entered_h = sums_before(pieces.km / speed_kmh)[:-1] + pieces.stood_h
            at = int(np.flatnonzero((pieces.leg == number) & (entered_h <= before.end_h + _NO_STAY_H))[-1])
            driven_km = float(np.clip((before.end_h - entered_h[at]) * speed_kmh[at], 0.0, pieces.km[at]))
            pieces = _Pieces(*(np.insert(values, at, values[at]) for values in pieces))
            pieces.km[at] = driven_km
            pieces.km[at + 1] -= driven_km
            pieces.entry_km[at + 1] += driven_km
            is_later = (np.arange(len(pieces.km)) > at) & (pieces.leg == number)
            pieces.stood_h[is_later] += after.start_h - before.end_h
    return pieces


def _run_starts(situation: Situation, links: Ints) -> Ints:
    """The positions in `links` at which the road type changes."""
    road_type = situation.traffic.links["road_type"][links]
    return np.flatnonzero(np.diff(road_type, prepend=-1)).astype(np.int32)
