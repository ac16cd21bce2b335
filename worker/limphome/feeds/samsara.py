"""Samsara's EngineFaultOn and EngineFaultOff webhooks, and its vehicle stats with `faultCodes` and `gps`."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from limphome.feeds.fault_records import FaultRecord
from limphome.feeds.faults import ActiveFault, Lamp, faults_for_lamp, j1939_code, lamp_from_flags
from limphome.feeds.findings import Findings, GpsFieldNames, check_fault_count, wrong_format
from limphome.feeds.records import Record
from limphome.messages.fault_codes import canonical_code

_GPS_FIELDS = GpsFieldNames(time="time", heading="headingDegrees", speed="speedMilesPerHour")
_DTC_LIST = "diagnosticTroubleCodes"
_AMBER_LAMPS = ("warning", "protect", "emissions")
_WHOLE_VEHICLE = "vehicle"  # a reading's lamps, which one control unit's event cannot put out


class _UnitFault(NamedTuple):
    """Two control units can have the same code, and each ends only its own."""

    fault: ActiveFault
    unit: str = ""


class _FaultList(NamedTuple):
    faults: list[_UnitFault]
    complete: bool = False  # never if a code could not be read, and then the list ends no fault
    knows_red_lamp: bool = True


class _CodeFamily(NamedTuple):
    """J1939, OBD or makers' own codes, which webhook events and stats readings each write their own way."""

    source: str  # the same for events and readings, so a fleet that uses both gets one alarm
    event_field: str
    read_event: Callable[[Record], _FaultList]
    reading_field: str
    read_list: Callable[[Findings, Record], _FaultList]


def read(message: Record, found: Findings) -> None:
    if "eventType" in message.fields:
        _read_event(found, message)
    elif "pagination" in message.fields or isinstance(message.fields.get("data"), list):
        found.read_records(message, "data", partial(_read_vehicle_stats, found))
    elif "faultCodes" in message.fields or "gps" in message.fields:
        _read_vehicle_stats(found, message)
    else:
        raise wrong_format(message, "a Samsara webhook event or a page of vehicle stats")


def _read_event(found: Findings, event: Record) -> None:
    found.records += 1
    with found.reading(_event_record(event)):
        event_type = event.id("eventType").lower()
        if event_type in ("enginefaulton", "enginefaultoff"):
            _read_fault_event(found, event, is_on=event_type == "enginefaulton")
        elif event.peek("event", "alertConditionId") == "DeviceHasVehicleFault":
            text = "is a fault alert, whose codes limphome cannot read: use `poll` or EngineFaultOn"
            raise event.error("event", text)


def _event_record(event: Record) -> FaultRecord:
    lamps = ("data", "fault", "j1939", "lamps")
    amber = [event.peek_flag(*lamps, name) for name in _AMBER_LAMPS]
    amber.append(event.peek_flag("data", "fault", "passenger", "lamps", "emissions"))
    return FaultRecord(
        content=event.fields,
        vehicle_id=event.peek_id("data", "vehicle", "id") or event.peek_id("event", "device", "id"),
        lamp=lamp_from_flags(red=event.peek_flag(*lamps, "stop"), amber=amber),
        fault_fields=[event.peek("eventType"), event.peek("data", "fault"), event.peek("event", "details")],
    )


def _read_fault_event(found: Findings, event: Record, *, is_on: bool) -> None:
    data = event.child("data")
    vehicle_id = data.child("vehicle").id("id")
    time = event.time("eventTime")
    fault = data.child("fault")
    families_held = [family for family in _FAMILIES if fault.has(family.event_field)]
    if not families_held:
        raise data.error("fault", "needs j1939, passenger or oem")
    outcomes_before = len(found.reports) + len(found.refused)
    for family in families_held:
        with found.apart():
            listed = family.read_event(fault.child(family.event_field))
            add_report = partial(found.add_report, vehicle_id, time, source=family.source)
            for each, unit in listed.faults:
                if is_on:
                    add_report(unit=unit, active=[each], knows_red_lamp=listed.knows_red_lamp)
                else:
                    add_report(unit=unit, ended=[each.code])
    if is_on and len(found.reports) + len(found.refused) == outcomes_before:
        raise data.error("fault", "names no code and no lamp")


def _j1939_event(fault: Record) -> _FaultList:
    lamps = fault.child("lamps")
    is_red = lamps.flag("stop")
    lit_amber_lamps = [name for name in _AMBER_LAMPS if lamps.flag(name)]
    unit = fault.peek_id("txId") or ""
    spn = fault.child("spn")
    fmi = fault.child("fmi")
    if spn.fields and (spn_number := spn.integer("id")):
        code = j1939_code(spn=spn_number, fmi=fmi.integer("id") if fmi.has("id") else None)
        lamp = lamp_from_flags(red=is_red, amber=[bool(lit_amber_lamps)])
        coded = ActiveFault(code, lamp=lamp, description=spn.text("description"))
        return _FaultList([_UnitFault(coded, unit)], knows_red_lamp=is_red is not None)
    # With no code, each lamp is a fault of its own, which comes on and goes out alone.
    faults = _lamp_faults("red", unit) if is_red else []
    for name in lit_amber_lamps:
        faults += _lamp_faults("amber", f"{unit} {name}")
    return _FaultList(faults)


def _obd_event(fault: Record) -> _FaultList:
    lamp = _obd_lamp(fault.child("lamps").flag("emissions"))
    dtc = fault.child("dtc")
    if not dtc.fields:
        return _FaultList(_lamp_faults(lamp))
    code = _obd_code(dtc, code_field="shortCode", number_field="troubleCode")
    return _FaultList([_UnitFault(ActiveFault(code, lamp=lamp, description=dtc.text("description")))])


def _oem_event(fault: Record) -> _FaultList:
    return _FaultList([_oem_fault(fault)] if fault.fields else [])


def _read_vehicle_stats(found: Findings, vehicle: Record) -> None:
    found.records += 1
    has_readings = vehicle.peek("faultCodes") not in (None, [])
    with found.reading(_readings_record(vehicle) if has_readings else None):
        vehicle_id = vehicle.id("id")
        with found.reading(None):
            found.read_each(vehicle, "gps", lambda fix: found.add_gps_fix(vehicle_id, fix, _GPS_FIELDS))
        found.read_each(vehicle, "faultCodes", partial(_read_fault_codes, found, vehicle_id))


def _readings_record(vehicle: Record) -> FaultRecord:
    readings = vehicle.peek_each("faultCodes")
    red = []
    amber = []
    for reading in readings:
        red.append(reading.peek_flag("j1939", "checkEngineLights", "stopIsOn"))
        amber += [reading.peek_flag("j1939", "checkEngineLights", f"{name}IsOn") for name in _AMBER_LAMPS]
        amber.append(reading.peek_flag("obdii", "checkEngineLightIsOn"))
    return FaultRecord(
        content=vehicle.fields,
        vehicle_id=vehicle.peek_id("id"),
        lamp=lamp_from_flags(red=any(red), amber=amber),
        fault_fields=[reading.peek(family.reading_field) for reading in readings for family in _FAMILIES],
    )


def _read_fault_codes(found: Findings, vehicle_id: str, reading: Record) -> None:
    """A reading lists every active code of the families that it holds. An empty one ends all faults."""
    with found.reading(_readings_record(Record({"id": vehicle_id, "faultCodes": [reading.fields]}))):
        time = reading.time("time")
        # Makers' own codes do not come over the bus, so a reading of one family says nothing of the others.
        families_held = [family for family in _FAMILIES if reading.has(family.reading_field)]
        for family in families_held or _FAMILIES:
            with found.apart():
                listed = family.read_list(found, reading.child(family.reading_field))
                check_fault_count(len(listed.faults))
                add_report = partial(
                    found.add_report,
                    vehicle_id,
                    time,
                    source=family.source,
                    knows_red_lamp=listed.knows_red_lamp,
                )
                for fault, unit in listed.faults:
                    add_report(unit=unit, active=[fault])
                if listed.complete:
                    add_report(complete=True)


def _j1939_list(found: Findings, j1939: Record) -> _FaultList:
    lights = j1939.child("checkEngineLights")
    is_red = lights.flag("stopIsOn")
    lamp = lamp_from_flags(red=is_red, amber=[lights.flag(f"{name}IsOn") for name in _AMBER_LAMPS])
    faults = []

    def add(dtc: Record) -> None:
        if spn := dtc.integer("spnId"):
            code = j1939_code(spn=spn, fmi=dtc.integer("fmiId") if dtc.has("fmiId") else None)
            fault = ActiveFault(code, lamp=lamp, description=dtc.text("spnDescription", "fmiDescription"))
            faults.append(_UnitFault(fault, unit=dtc.peek_id("txId") or ""))

    complete = found.read_each(j1939, _DTC_LIST, add)
    faults = faults or _lamp_faults(lamp, _WHOLE_VEHICLE)
    return _FaultList(faults, complete=complete, knows_red_lamp=is_red is not None or not faults)


def _obd_list(found: Findings, obd: Record) -> _FaultList:
    lamp = _obd_lamp(obd.flag("checkEngineLightIsOn"))
    faults = []

    def add(dtc: Record) -> None:
        code = _obd_code(dtc, code_field="dtcShortCode", number_field="dtcId")
        faults.append(_UnitFault(ActiveFault(code, lamp=lamp, description=dtc.text("dtcDescription"))))

    def read_control_unit(unit: Record) -> None:
        found.read_each(unit, "confirmedDtcs", add)

    complete = found.read_each(obd, _DTC_LIST, read_control_unit)
    return _FaultList(faults or _lamp_faults(lamp), complete=complete)


def _oem_list(found: Findings, oem: Record) -> _FaultList:
    faults: list[_UnitFault] = []
    complete = found.read_each(oem, _DTC_LIST, lambda dtc: faults.append(_oem_fault(dtc)))
    return _FaultList(faults, complete=complete)


def _lamp_faults(lamp: Lamp | None, unit: str = "") -> list[_UnitFault]:
    return [_UnitFault(fault, unit) for fault in faults_for_lamp(lamp)]


def _oem_fault(dtc: Record) -> _UnitFault:
    code = dtc.id("codeIdentifier").strip()
    # A maker's bare number would otherwise find the row of an SPN.
    if canonical_code(code).startswith("SPN ") and code[0].isdigit():
        code = f"OEM {code}"
    fault = ActiveFault(canonical_code(code), description=dtc.text("codeDescription"))
    return _UnitFault(fault, unit=dtc.peek_id("codeSource") or "")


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
