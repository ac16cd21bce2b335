"""What the answer says about the truck and its fault."""

from limphome.messages.recommendation import FaultSummary, VehicleSummary
from limphome.stages.enrich import Case


def fault_summary(case: Case) -> FaultSummary | None:
    if not (fault := case.alarm.fault):
        return None
    row = case.completed.fault_row
    return FaultSummary(
        code=fault.code,
        lamp=fault.lamp,
        description=fault.description,
        skill=case.completed.skill,
        name=row.name if row else None,
        action=row.action if row else None,
    )


def vehicle_summary(case: Case) -> VehicleSummary | None:
    if not (vehicle := case.completed.vehicle):
        return None
    return VehicleSummary(**{name: getattr(vehicle, name) for name in VehicleSummary.model_fields})
