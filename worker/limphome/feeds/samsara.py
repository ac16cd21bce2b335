"""Samsara's EngineFaultOn and EngineFaultOff webhooks, and its vehicle stats with `faultCodes` and `gps`."""

from functools import partial

from limphome.feeds.findings import Findings, Lamp, Sighting, j1939_code, lamp_alone, lamp_of, wrong_shape
from limphome.feeds.records import Record
from limphome.messages.fault_codes import canonical_code

# The webhook and the feed share these, so a fleet that uses both gets one alarm.
_J1939, _OBD, _OEM = "samsara j1939", "samsara obd", "samsara oem"
_CODES = "diagnosticTroubleCodes"


def read(message: Record, found: Findings) -> None:
    if "eventType" in message.fields:
        _event(found, message)
    elif "pagination" in message.fields or isinstance(message.fields.get("data"), list):
        found.each(message, "data", partial(_vehicle, found))
    elif "faultCodes" in message.fields or "gps" in message.fields:
        _vehicle(found, message)
    else:
        raise wrong_shape("a Samsara webhook event or a page of vehicle stats")


def _event(found: Findings, event: Record) -> None:
    found.records += 1
    kind = event.id("eventType").lower()
    if kind not in ("enginefaulton", "enginefaultoff"):
        return
    data = event.child("data")
    vehicle_id, time, fault = data.child("vehicle").id("id"), event.time("eventTime"), data.child("fault")
    parts = ((_J1939, "j1939", _event_j1939), (_OBD, "passenger", _event_obd), (_OEM, "oem", _event_oem))
    if not any(fault.has(name) for _, name, _ in parts):
        raise data.error("fault", "needs j1939, passenger or oem")
    for source, name, sightings_of in parts:
        with found.apart():
            sightings = sightings_of(fault.child(name))
            if sightings and kind == "enginefaulton":
                found.report(vehicle_id, time, source, sightings)
            elif sightings:
                found.report(vehicle_id, time, source, ended=[each.code for each in sightings])


def _event_j1939(fault: Record) -> list[Sighting]:
    lamp = lamp_of(*map(fault.child("lamps").flag, ("stop", "warning", "protect", "emissions")))
    spn, fmi = fault.child("spn"), fault.child("fmi")
    if not spn.fields:
        return lamp_alone(lamp)
    code = j1939_code(spn.whole("id"), fmi.whole("id") if fmi.has("id") else None)
    return [Sighting(code, lamp, spn.remark("description"))]


def _event_obd(fault: Record) -> list[Sighting]:
    lamp, dtc = _obd_lamp(fault.child("lamps").flag("emissions")), fault.child("dtc")
    if not dtc.fields:
        return lamp_alone(lamp)
    return [Sighting(_obd_code(dtc, "shortCode", "troubleCode"), lamp, dtc.remark("description"))]


def _event_oem(fault: Record) -> list[Sighting]:
    return [_oem(fault)] if fault.fields else []


def _vehicle(found: Findings, vehicle: Record) -> None:
    found.records += 1
    vehicle_id = vehicle.id("id")
    found.each(
        vehicle, "gps", lambda fix: found.fix(vehicle_id, fix, "time", "headingDegrees", "speedMilesPerHour")
    )
    found.each(vehicle, "faultCodes", partial(_reading, found, vehicle_id))


def _reading(found: Findings, vehicle_id: str, reading: Record) -> None:
    """It lists every active code. A list that could not be read whole ends no fault."""
    time = reading.time("time")
    parts = ((_J1939, "j1939", _listed_j1939), (_OBD, "obdii", _listed_obd), (_OEM, "oem", _listed_oem))
    # Makers' own codes come by another way than the bus's, so a reading speaks for the kinds that it holds.
    for source, name, listed in [part for part in parts if reading.has(part[1])] or parts:
        with found.apart():
            active: list[Sighting] = []
            whole = listed(found, reading.child(name), active)
            found.report(vehicle_id, time, source, active, complete=whole)


def _listed_j1939(found: Findings, part: Record, active: list[Sighting]) -> bool:
    lights = part.child("checkEngineLights")
    lamp = lamp_of(*map(lights.flag, ("stopIsOn", "warningIsOn", "protectIsOn", "emissionsIsOn")))

    def add(dtc: Record) -> None:
        if spn := dtc.whole("spnId"):
            code = j1939_code(spn, dtc.whole("fmiId") if dtc.has("fmiId") else None)
            active.append(Sighting(code, lamp, dtc.remark("spnDescription", "fmiDescription")))

    whole = found.each(part, _CODES, add)
    active += [] if active else lamp_alone(lamp)
    return whole


def _listed_obd(found: Findings, part: Record, active: list[Sighting]) -> bool:
    lamp = _obd_lamp(part.flag("checkEngineLightIsOn"))

    def add(dtc: Record) -> None:
        active.append(Sighting(_obd_code(dtc, "dtcShortCode", "dtcId"), lamp, dtc.remark("dtcDescription")))

    whole = found.each(part, _CODES, lambda unit: found.each(unit, "confirmedDtcs", add))
    active += [] if active else lamp_alone(lamp)
    return whole


def _listed_oem(found: Findings, part: Record, active: list[Sighting]) -> bool:
    return found.each(part, _CODES, lambda dtc: active.append(_oem(dtc)))


def _oem(dtc: Record) -> Sighting:
    code = dtc.id("codeIdentifier").strip()
    # A maker's bare number would otherwise find the row of an SPN.
    code = f"OEM {code}" if canonical_code(code).startswith("SPN ") and code[0].isdigit() else code
    return Sighting(canonical_code(code), None, dtc.remark("codeDescription"))


def _obd_code(dtc: Record, short_code: str, number: str) -> str:
    return canonical_code(dtc.id(short_code)) if dtc.has(short_code) else f"DTC_{dtc.whole(number)}"


def _obd_lamp(lit: bool | None) -> Lamp | None:
    return None if lit is None else lamp_of(False, lit)
