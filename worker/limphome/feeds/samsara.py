"""Samsara's EngineFaultOn and EngineFaultOff webhooks, and its vehicle stats with `faultCodes` and `gps`."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from limphome.feeds.faults import ActiveFault, Lamp, faults_for_lamp, j1939_code, lamp_from_flags
from limphome.feeds.findings import Findings, GpsFieldNames, wrong_format
from limphome.feeds.records import Record
from limphome.messages.fault_codes import canonical_code

_GPS_FIELDS = GpsFieldNames(time="time", heading="headingDegrees", speed="speedMilesPerHour")
_DTC_LIST = "diagnosticTroubleCodes"


class _FaultList(NamedTuple):
    active: list[ActiveFault]
    complete: bool  # False if a code could not be read, and then the list ends no fault


class _CodeFamily(NamedTuple):
    """J1939, OBD or makers' own codes, which webhook events and stats readings each write their own way."""

    source: str  # the same for events and readings, so a fleet that uses both gets one alarm
    event_field: str
    read_event: Callable[[Record], list[ActiveFault]]
    reading_field: str
    read_list: Callable[[Findings, Record], _FaultList]


def read(message: Record, found: Findings) -> None:
    if "eventType" in message.fields:
        _read_event(found, message)
    elif "pagination" in message.fields or isinstance(message.fields.get("data"), list):
        found.read_each(message, "data", partial(_read_vehicle_stats, found))
    elif "faultCodes" in message.fields or "gps" in message.fields:
        _read_vehicle_stats(found, message)
    else:
        raise wrong_format("a Samsara webhook event or a page of vehicle stats")


def _read_event(found: Findings, event: Record) -> None:
    found.records += 1
    event_type = event.id("eventType").lower()
    if event_type not in ("enginefaulton", "enginefaultoff"):
        return
    data = event.child("data")
    vehicle_id = data.child("vehicle").id("id")
    time = event.time("eventTime")
    fault = data.child("fault")
    if not any(fault.has(family.event_field) for family in _FAMILIES):
        raise data.error("fault", "needs j1939, passenger or oem")
    for family in _FAMILIES:
        with found.apart():
            faults = family.read_event(fault.child(family.event_field))
            if not faults:
                continue
            if event_type == "enginefaulton":
                found.add_report(vehicle_id, time, source=family.source, active=faults)
            else:
                found.add_report(vehicle_id, time, source=family.source, ended=[each.code for each in faults])


def _j1939_event(fault: Record) -> list[ActiveFault]:
    lamps = fault.child("lamps")
    lamp = lamp_from_flags(
        red=lamps.flag("stop"),
        amber=[lamps.flag("warning"), lamps.flag("protect"), lamps.flag("emissions")],
    )
    spn = fault.child("spn")
    fmi = fault.child("fmi")
    if not spn.fields:
        return faults_for_lamp(lamp)
    code = j1939_code(spn=spn.integer("id"), fmi=fmi.integer("id") if fmi.has("id") else None)
    return [ActiveFault(code, lamp=lamp, description=spn.text("description"))]


def _obd_event(fault: Record) -> list[ActiveFault]:
    lamp = _obd_lamp(fault.child("lamps").flag("emissions"))
    dtc = fault.child("dtc")
    if not dtc.fields:
        return faults_for_lamp(lamp)
    code = _obd_code(dtc, code_field="shortCode", number_field="troubleCode")
    return [ActiveFault(code, lamp=lamp, description=dtc.text("description"))]


def _oem_event(fault: Record) -> list[ActiveFault]:
    return [_oem_fault(fault)] if fault.fields else []


def _read_vehicle_stats(found: Findings, vehicle: Record) -> None:
    found.records += 1
    vehicle_id = vehicle.id("id")
    found.read_each(vehicle, "gps", lambda fix: found.add_gps_fix(vehicle_id, fix, _GPS_FIELDS))
    found.read_each(vehicle, "faultCodes", partial(_read_fault_codes, found, vehicle_id))


def _read_fault_codes(found: Findings, vehicle_id: str, reading: Record) -> None:
    """A reading lists every active code of the families that it holds. An empty one ends all faults."""
    time = reading.time("time")
    # Makers' own codes do not come over the bus, so a reading with one family says nothing of the others.
    families_held = [family for family in _FAMILIES if reading.has(family.reading_field)]
    for family in families_held or _FAMILIES:
        with found.apart():
            listed = family.read_list(found, reading.child(family.reading_field))
            found.add_report(
                vehicle_id, time, source=family.source, active=listed.active, complete=listed.complete
            )


def _j1939_list(found: Findings, j1939: Record) -> _FaultList:
    lights = j1939.child("checkEngineLights")
    lamp = lamp_from_flags(
        red=lights.flag("stopIsOn"),
        amber=[lights.flag("warningIsOn"), lights.flag("protectIsOn"), lights.flag("emissionsIsOn")],
    )
    active = []

    def add(dtc: Record) -> None:
        if spn := dtc.integer("spnId"):
            code = j1939_code(spn=spn, fmi=dtc.integer("fmiId") if dtc.has("fmiId") else None)
            description = dtc.text("spnDescription", "fmiDescription")
            active.append(ActiveFault(code, lamp=lamp, description=description))

    complete = found.read_each(j1939, _DTC_LIST, add)
    return _FaultList(active or faults_for_lamp(lamp), complete)


def _obd_list(found: Findings, obd: Record) -> _FaultList:
    lamp = _obd_lamp(obd.flag("checkEngineLightIsOn"))
    active = []

    def add(dtc: Record) -> None:
        code = _obd_code(dtc, code_field="dtcShortCode", number_field="dtcId")
        active.append(ActiveFault(code, lamp=lamp, description=dtc.text("dtcDescription")))

    def read_control_unit(unit: Record) -> None:
        found.read_each(unit, "confirmedDtcs", add)

    complete = found.read_each(obd, _DTC_LIST, read_control_unit)
    return _FaultList(active or faults_for_lamp(lamp), complete)


def _oem_list(found: Findings, oem: Record) -> _FaultList:
    active: list[ActiveFault] = []
    complete = found.read_each(oem, _DTC_LIST, lambda dtc: active.append(_oem_fault(dtc)))
    return _FaultList(active, complete)


def _oem_fault(dtc: Record) -> ActiveFault:
    code = dtc.id("codeIdentifier").strip()
    # A maker's bare number would otherwise find the row of an SPN.
    if canonical_code(code).startswith("SPN ") and code[0].isdigit():
        code = f"OEM {code}"
    return ActiveFault(canonical_code(code), description=dtc.text("codeDescription"))


def _obd_code(dtc: Record, *, code_field: str, number_field: str) -> str:
    if dtc.has(code_field):
        return canonical_code(dtc.id(code_field))
    return f"DTC_{dtc.integer(number_field)}"


def _obd_lamp(is_on: bool | None) -> Lamp | None:
    """OBD has only the check-engine lamp."""
    if is_on is None:
        return None
    return "amber" if is_on else "off"


_FAMILIES = (
    _CodeFamily(
        source="samsara j1939",
        event_field="j1939",
        read_event=_j1939_event,
        reading_field="j1939",
        read_list=_j1939_list,
    ),
    _CodeFamily(
        source="samsara obd",
        event_field="passenger",
        read_event=_obd_event,
        reading_field="obdii",
        read_list=_obd_list,
    ),
    _CodeFamily(
        source="samsara oem",
        event_field="oem",
        read_event=_oem_event,
        reading_field="oem",
        read_list=_oem_list,
    ),
)
