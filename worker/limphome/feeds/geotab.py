"""MyGeotab's FaultData, and its LogRecord and DeviceStatusInfo for positions."""

from datetime import datetime
from functools import partial

from limphome.feeds.fault_records import FaultRecord
from limphome.feeds.faults import ActiveFault, Lamp, j1939_code, lamp_from_flags
from limphome.feeds.findings import Findings, GpsFieldNames, wrong_format
from limphome.feeds.records import Record
from limphome.messages.fault_codes import canonical_code

_GPS_FIELDS = GpsFieldNames(time="dateTime", heading="bearing", speed="speed")
_ENDED_STATES = ("inactive", "cleared")
_KNOWN_STATES = ("active", "pending", *_ENDED_STATES)
_FAULT_FIELDS = ("diagnostic", "failureMode", "controller", "faultState", "faultStates")
_AMBER_LAMPS = ("amberWarningLamp", "protectWarningLamp", "malfunctionLamp")
_OBD_LETTERS = {"Powertrain": "P", "Chassis": "C", "Body": "B", "Networking": "U"}


def read(message: Record, found: Findings) -> None:
    """A reply to Get, GetFeed or ExecuteMultiCall, its `result`, or one entity."""
    message = message._replace(is_utc=True)
    for name in ("result", "data"):
        if name in message.fields and "device" not in message.fields:
            found.read_records(message, name, partial(read, found=found))
            return
    if not any(name in message.fields for name in ("device", "dateTime", "diagnostic")):
        raise wrong_format(message, "Geotab FaultData, LogRecord or DeviceStatusInfo")
    found.records += 1
    if "latitude" in message.fields:
        found.add_gps_fix(reference(message, "device").id("id"), message, _GPS_FIELDS)
    elif "data" not in message.fields:  # StatusData names a diagnostic too, but is a measurement
        with found.reading(_fault_record(message)):
            _read_fault_data(found, message)


def reference(entity: Record, name: str) -> Record:
    """Geotab writes a reference to one of its built-in entities as the bare id."""
    value = entity.fields.get(name)
    if isinstance(value, str):
        return entity._replace(fields={"id": value}, prefix=f"{entity.prefix}{name}.")
    return entity.child(name)


def _fault_record(fault_data: Record) -> FaultRecord:
    return FaultRecord(
        content=fault_data.fields,
        vehicle_id=fault_data.peek_id("device", "id") or fault_data.peek_id("device"),
        lamp=lamp_from_flags(
            red=fault_data.peek_flag("redStopLamp"),
            amber=[fault_data.peek_flag(name) for name in _AMBER_LAMPS],
        ),
        fault_fields=[fault_data.peek(name) for name in _FAULT_FIELDS],
    )


def _read_fault_data(found: Findings, fault_data: Record) -> None:
    device_id = reference(fault_data, "device").id("id")
    time = fault_data.time("dateTime")
    is_red = fault_data.flag("redStopLamp")
    lamp = lamp_from_flags(red=is_red, amber=[fault_data.flag(name) for name in _AMBER_LAMPS])
    diagnostic = reference(fault_data, "diagnostic")
    failure_mode = reference(fault_data, "failureMode")
    controller = reference(fault_data, "controller")
    code = _fault_code(diagnostic, failure_mode, controller)
    add_report = partial(
        found.add_report,
        device_id,
        # A code that is only the diagnostic's id lacks the failure mode, so the source tells them apart.
        source=f"geotab {controller.text('id')} {failure_mode.text('id')}",
        unit=fault_data.peek_id("sourceAddress") or "",
    )

    state = _state(fault_data)
    if state in _ENDED_STATES:
        add_report(time, ended=[code])
    elif dismissal_time := _dismissal_time(fault_data, time, lamp):
        add_report(dismissal_time, ended=[code], ended_record_time=time)
    elif state != "pending" or lamp in ("red", "amber"):
        fault = ActiveFault(
            code,
            lamp=lamp,
            description=diagnostic.text("name"),
            only_if_in_table=_is_fault_of_go_device(diagnostic, controller),
        )
        add_report(time, active=[fault], knows_red_lamp=is_red is not None)


def _state(fault_data: Record) -> str:
    """In lower case. `faultStates` wins, and writes `FaultStatusActiveId` for `faultState`'s `Active`."""
    path = ("faultStates", "effectiveStatus")
    status_id = fault_data.peek_id(*path) or fault_data.peek_id(*path, "id") or ""
    effective_state = status_id.lower().removeprefix("faultstatus").removesuffix("id")
    if effective_state in _KNOWN_STATES:
        return effective_state
    return (fault_data.text("faultState") or "").lower()


def _dismissal_time(fault_data: Record, fault_time: datetime, lamp: Lamp | None) -> datetime | None:
    """When a user dismissed the record in MyGeotab. That click puts out no red lamp in the truck."""
    time = fault_data.time_or_none("dismissDateTime")
    return time if time and time >= fault_time and lamp != "red" else None


def _is_fault_of_go_device(diagnostic: Record, controller: Record) -> bool:
    """The GO device is Geotab's own tracker, and no part of the truck."""
    return controller.text("id") == "ControllerGoDeviceId" or diagnostic.text("diagnosticType") == "GoFault"


def _fault_code(diagnostic: Record, failure_mode: Record, controller: Record) -> str:
    """A J1939 or OBD code if the references were replaced by their entities, else the diagnostic's id."""
    if diagnostic.has("code"):
        if _is_j1939(diagnostic):
            has_fmi = failure_mode.has("code") and failure_mode.text("id") != "NoFailureModeId"
            return j1939_code(
                spn=diagnostic.integer("code"),
                fmi=failure_mode.integer("code") if has_fmi else None,
            )
        if letter := _obd_letter(diagnostic, controller):
            return f"{letter}{diagnostic.integer('code'):04X}"
    return canonical_code(diagnostic.id("id"))


def _is_j1939(diagnostic: Record) -> bool:
    diagnostic_type = diagnostic.text("diagnosticType")
    source_id = reference(diagnostic, "source").text("id")
    if diagnostic_type is None:
        return source_id in (None, "SourceJ1939Id")
    return diagnostic_type == "SuspectParameter"


def _obd_letter(diagnostic: Record, controller: Record) -> str | None:
    """The first letter of an OBD code. Geotab gives it only as a part of the controller's id."""
    controller_ids = f"{controller.text('id')} {reference(diagnostic, 'controller').text('id')}"
    if diagnostic.text("diagnosticType") in ("ObdFault", "ObdWwhFault"):
        for system, letter in _OBD_LETTERS.items():
            if system in controller_ids:
                return letter
    return None
