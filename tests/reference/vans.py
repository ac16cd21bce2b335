"""The decisions in which a van mends the truck, on the spot or at a lay-by."""

from dataclasses import replace
from itertools import pairwise

from tests.reference.costs import weighted_sum
from tests.reference.decisions import Decision, decision, quickest, ways_to_lay_bys
from tests.reference.outcomes import finished, fleet_amounts_on_road, public_loss_on_road, towed_from_lay_by
from tests.reference.queue import queue_loss
from tests.reference.routes import at


def van_decisions(truck, drives):
    """`drives` are the ways in which the truck can still get to a lay-by."""
    if "roadside_repair_h" not in truck.fault_row or success_share(truck) == 0:
        return []
    found = [on_the_spot(truck)]
    found += [at_lay_by(drive, *way) for way in ways_to_lay_bys(truck) for drive in drives]
    return [each for each in found if each]


def success_share(truck):
    return float(truck.fault_row.get("roadside_share", 1))


def repair_h(truck):
    return float(truck.fault_row["roadside_repair_h"])


def legs_from(truck, start):
    """(route, stop) for every stop, or None if there is no way to the first."""
    if not truck.stops:
        return []
    first = quickest(truck, start, truck.stops[0].node)
    later = [(truck.route(before.node, stop.node), stop) for before, stop in pairwise(truck.stops)]
    return None if first is None else [(first, truck.stops[0]), *later]


def links_of(legs):
    return tuple(link for route, _ in legs for link in route)


def called_after(rescue, hours):
    """A tow truck that is called when the van has failed comes that much later."""
    return replace(rescue, call_out_h=hours + rescue.call_out_h)


def on_the_spot(truck):
    link, x, share = truck.link, truck.offset_km, success_share(truck)
    van = truck.first_van(lambda node, moves: link in moves)
    legs, rescue = legs_from(truck, truck.start_after(0)), truck.rescue_on(link)
    if van is None or legs is None or (share < 1 and rescue is None):
        return None
    workshop, call_out_h = van
    standing_h = call_out_h + x / link.speed + repair_h(truck)
    progress = truck.at_the_alarm.stand_until(standing_h)
    if truck.stops:
        progress = progress.drive(link, link.km - x, truck.speed(link))
    mended = finished(truck, progress, legs)._replace(
        public=queue_loss(truck.world, link, 0, standing_h, 0),
        roadside_hour=standing_h,
        breakdown=int(truck.broken_down),
    )
    outcomes = [(share, mended)]
    if share < 1:
        halt = truck, truck.at_the_alarm, called_after(rescue, standing_h), link, x
        towed = fleet_amounts_on_road(*halt, truck.broken_down)._replace(public=public_loss_on_road(*halt))
        outcomes.append((1 - share, towed))
    expected = weighted_sum(outcomes)._replace(van_callout=1)
    return Decision("stop_and_repair", workshop.workshop_id, mended, expected, (link.end,), links_of(legs))


def at_lay_by(drive, stop_id, node, path):
    truck, share = drive.truck, success_share(drive.truck)
    van = truck.first_van(at(node))
    legs, rescue = legs_from(truck, (node, truck.world.leaving(node))), truck.rescue_at(node)
    if van is None or legs is None or (share < 1 and rescue is None):
        return None
    workshop, call_out_h = van
    halted, standing_h = drive.progress(path), call_out_h + repair_h(truck)
    mended = finished(truck, halted.stand_until(halted.time + standing_h), legs)
    outcomes = [(share, mended)]
    if share < 1:
        outcomes.append((1 - share, towed_from_lay_by(truck, halted, called_after(rescue, standing_h))))
    there = weighted_sum(outcomes)._replace(van_callout=1)
    stop = decision(drive, "stop_and_repair", workshop, path, links_of(legs), there)
    return replace(stop, stop_id=stop_id, unbroken=mended)
