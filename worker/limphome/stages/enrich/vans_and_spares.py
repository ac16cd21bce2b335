"""The vans and the spare trucks that this alarm may call on."""

import numpy as np

from limphome.messages.alarm import Alarm
from limphome.model.spares import Spare, Spares
from limphome.model.tour import Tour
from limphome.model.vans import Vans
from limphome.site.faults import FaultRow
from limphome.site.site import SpareTruck
from limphome.stages.enrich.live import UpdatesInForce, WorkshopColumns
from limphome.stages.enrich.workshops import WorkshopSurvey
from limphome.stages.reading import Reading


def vans_for(fault: FaultRow | None, columns: WorkshopColumns, survey: WorkshopSurvey) -> Vans | None:
    """A van needs no bay and no open doors."""
    if fault is None or fault.roadside_repair_h is None or not fault.roadside_share:
        return None
    workshops = np.flatnonzero(columns.has_van & columns.is_available & survey.has_skill)
    if not len(workshops):
        return None
    return Vans(
        workshops=tuple(workshops.tolist()),
        nodes=tuple(columns.table["node"][workshops].tolist()),
        dispatch_h=tuple(columns.tow_dispatch_h[workshops].tolist()),
        repair_h=fault.roadside_repair_h,
        success_share=fault.roadside_share,
    )


def spares_for(alarm: Alarm, updates: UpdatesInForce, tour: Tour, start_s: float) -> Spares | None:
    """Those that are available, but for the ones that other trucks' choices have reserved."""
    if not updates.spares or not tour.stops:
        return None
    taken = spares_of_others(updates, alarm.vehicle_id)
    taken.add(alarm.vehicle_id)  # a spare that has raised an alarm cannot relieve itself
    called_s = {each.spare_id: each.spare_called_s for each in updates.bookings.reservations.values()}
    trucks = []
    for number, spare in enumerate(updates.spares):
        if spare.available and spare.spare_id not in taken:
            ready_h = spare.ready_h
            if (since_s := called_s.get(spare.spare_id)) is not None:
                ready_h = (_sets_out_s(spare, updates.of_spare.get(number, []), since_s) - start_s) / 3600
            trucks.append(Spare(number=number, node=spare.node, ready_h=ready_h, handover_h=spare.handover_h))
    return Spares(tuple(trucks), driving=tour.driving, workshop_nodes=tour.workshop_nodes) if trucks else None


def spares_of_others(updates: UpdatesInForce, vehicle_id: str) -> set[str]:
    """The ids of those that are reserved for other trucks."""
    reservations = updates.bookings.reservations.values()
    return {each.spare_id for each in reservations if each.spare_id and each.vehicle_id != vehicle_id}


def _sets_out_s(spare: SpareTruck, readings: list[Reading], called_s: float) -> float:
    """From where it was last reported. A `ready_h` that is sent after the call counts from then."""
    times_s = {reading.field: reading.time_s for reading in readings}
    ready_s = max(called_s, times_s.get("ready_h", called_s)) + 3600 * spare.ready_h
    return max(ready_s, times_s.get("location", ready_s))
