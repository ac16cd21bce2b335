"""The vans and the spare trucks that this alarm may call on."""

import numpy as np

from limphome.messages.alarm import Alarm
from limphome.model.spares import Spare, Spares
from limphome.model.tour import Tour
from limphome.model.vans import Vans
from limphome.site.faults import FaultRow
from limphome.stages.enrich.live import UpdatesInForce, WorkshopColumns
from limphome.stages.enrich.workshops import WorkshopSurvey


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


def spares_for(alarm: Alarm, updates: UpdatesInForce, tour: Tour) -> Spares | None:
    """Those that are available, but for the ones that other trucks' choices have reserved."""
    if not updates.spares or not tour.stops:
        return None
    reservations = updates.bookings.reservations.values()
    taken = {each.spare_id for each in reservations if each.vehicle_id != alarm.vehicle_id}
    taken.add(alarm.vehicle_id)  # a spare that has raised an alarm cannot relieve itself
    trucks = tuple(
        Spare(number=number, node=spare.node, ready_h=spare.ready_h, handover_h=spare.handover_h)
        for number, spare in enumerate(updates.spares)
        if spare.available and spare.spare_id not in taken
    )
    return Spares(trucks=trucks, driving=tour.driving, workshop_nodes=tour.workshop_nodes) if trucks else None
