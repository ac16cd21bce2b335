"""What the answer says about the truck and its fault."""

from limphome.messages.recommendation import FaultSummary, VehicleSummary
from limphome.stages.enrich import Case
from limphome.stages.select.fault_words import fault_action, fault_name


def fault_summary(case: Case) -> FaultSummary | None:
    if not (fault := case.alarm.fault):
        return None
    table = case.site.faults
    return FaultSummary(
        code=fault.code,
        lamp=fault.lamp,
        description=fault.description,
        skill=case.completed.skill,
        name=fault_name(fault, table),
        action=fault_action(
            fault,
            table,
            is_under_red_lamp=case.completed.is_under_red_lamp,
            broken_down=case.completed.broken_down,
        ),
    )


def vehicle_summary(case: Case) -> VehicleSummary | None:
    if not (vehicle := case.completed.vehicle):
        return None
    return VehicleSummary(**{name: getattr(vehicle, name) for name in VehicleSummary.model_fields})
