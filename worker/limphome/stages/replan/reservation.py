"""What a chosen plan holds, so that no other truck gets it."""

from limphome.model.recovery import repair_times
from limphome.model.score import ScoredPlan
from limphome.model.workshops import Workshops
from limphome.stages.bookings import GRACE_S, Booking
from limphome.stages.enrich import Case
from limphome.stages.enrich.bays import with_bookings
from limphome.stages.replan.advice import Advice


def reservation_for(case: Case, entry: ScoredPlan) -> Booking | None:
    """Its bay and its spare. None if it needs neither."""
    held = case.live.updates.bookings.reservations.get(case.alarm.alarm_id)
    bay = _bay(case, entry, held)
    spare = case.spare_of(entry.plan)
    if spare is None:
        return bay._replace(spare_id=None, spare_called_s=None) if bay else None
    called_s = held.spare_called_s if held and held.spare_id == spare.spare_id else case.completed.now_s
    booking = bay or Booking(workshop_id=None, start_s=0.0, end_s=0.0, vehicle_id=case.alarm.vehicle_id)
    return booking._replace(spare_id=spare.spare_id, spare_called_s=called_s)


def _bay(case: Case, entry: ScoredPlan, held: Booking | None) -> Booking | None:
    """The one that the alarm holds, unless the repair has moved too far from it."""
    if entry.plan.van or not case.site.workshops[entry.plan.workshop].bays:
        return None
    bookings = case.live.updates.bookings
    if held and _is_near(held, _bay_for(case, entry, case.situation.workshops, held)):
        return held
    # The plan may run a little into the next booking, but a reservation never does.
    full = bookings.full_for(case.site, case.alarm.vehicle_id, reservation=None)
    return _bay_for(case, entry, with_bookings(case.situation.workshops, full, case.start.timestamp()), held)


def has_lost_its_bay(before: Advice, now: Advice) -> bool:
    """Whether bookings now put the repair off by clearly more than that advice said."""
    longer_wait_s = 3600 * (now.bay_wait_h - before.bay_wait_h)
    return min(longer_wait_s, now.repair_start_s - before.repair_start_s) > GRACE_S


def _bay_for(case: Case, entry: ScoredPlan, workshops: Workshops, held: Booking | None) -> Booking:
    workshop = entry.plan.workshop
    workshop_id = case.site.workshops[workshop].workshop_id
    arrival_h, tow_due_s = _arrival(case, entry, held if held and held.workshop_id == workshop_id else None)
    repair = repair_times(workshops, workshop, arrival_h, case.situation.broken_down)
    return Booking(
        workshop_id=workshop_id,
        start_s=case.time_after(repair.start_h).timestamp(),
        end_s=case.time_after(repair.end_h).timestamp(),
        vehicle_id=case.alarm.vehicle_id,
        tow_due_s=tow_due_s,
    )


def _arrival(case: Case, entry: ScoredPlan, held: Booking | None) -> tuple[float, float | None]:
    """At the workshop, and when a tow truck is due. A plan calls one anew, but it is on its way already."""
    if entry.plan.stand is None:
        return entry.workshop_arrival_h, None
    position = entry.plan.steps.index(entry.plan.stand)
    planned_h = entry.score.step_ends_h[position]
    start_s = case.start.timestamp()
    due_s = start_s + 3600 * planned_h
    if held and held.tow_due_s is not None:
        due_s = min(due_s, held.tow_due_s)
    hooked_h = max((due_s - start_s) / 3600, entry.start_h(position))
    return entry.workshop_arrival_h - (planned_h - hooked_h), due_s


def _is_near(held: Booking, needed: Booking) -> bool:
    moved_s = max(abs(needed.start_s - held.start_s), abs(needed.end_s - held.end_s))
    return held.workshop_id == needed.workshop_id and moved_s <= GRACE_S
