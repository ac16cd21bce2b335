"""MyGeotab's FaultData, and its LogRecord and DeviceStatusInfo for positions."""

from functools import partial

from limphome.feeds.faults import ActiveFault, j1939_code, lamp_from_flags
from limphome.feeds.findings import Findings, GpsFieldNames, wrong_format
from limphome.feeds.records import Record
from limphome.messages.fault_codes import canonical_code

_GPS_FIELDS = GpsFieldNames(time="dateTime", heading="bearing", speed="speed")
_ENDED_STATES = ("inactive", "cleared")
_AMBER_LAMPS = ("amberWarningLamp", "protectWarningLamp", "malfunctionLamp")
_OBD_LETTERS = {"Powertrain": "P", "Chassis": "C", "Body": "B", "Networking": "U"}


def read(message: Record, found: Findings) -> None:
    """A reply to Get, GetFeed or ExecuteMultiCall, its `result`, or one entity."""
    for name in ("result", "data"):
        if name in message.fields and "device" not in message.fields:
            found.read_each(message, name, partial(read, found=found))
            return
    if "device" not in message.fields and "dateTime" not in message.fields:
        raise wrong_format("Geotab FaultData, LogRecord or DeviceStatusInfo")
    found.records += 1
    device_id = reference(message, "device").id("id")
    if "latitude" in message.fields:
        found.add_gps_fix(device_id, message, _GPS_FIELDS)
    elif "data" not in message.fields:  # StatusData names a diagnostic too, but is a measurement
        _read_fault_data(found, device_id, message)


def reference(entity: Record, name: str) -> Record:
    """Geotab writes a reference to one of its built-in entities as the bare id."""
    value = entity.fields.get(name)
    if isinstance(value, str):
        return Record({"id": value}, prefix=f"{entity.prefix}{name}.")
    return entity.child(name)


def _read_fault_data(found: Findings, device_id: str, fault_data: Record) -> None:
    time = fault_data.time("dateTime")
    lamp = lamp_from_flags(
        red=fault_data.flag("redStopLamp"),
        amber=[fault_data.flag(name) for name in _AMBER_LAMPS],
    )
    diagnostic = reference(fault_data, "diagnostic")
    failure_mode = reference(fault_data, "failureMode")
    controller = reference(fault_data, "controller")
    code = _fault_code(diagnostic, failure_mode, controller)
    # A code that is only the diagnostic's id lacks the failure mode, so the source tells such faults apart.
    source = f"geotab {controller.text('id')} {failure_mode.text('id')}"

    state = (fault_data.text("faultState") or "").lower()
    if state in _ENDED_STATES:
        found.add_report(device_id, time, source=source, ended=[code])
    elif state != "pending" or lamp in ("red", "amber"):
        fault = ActiveFault(
            code,
            lamp=lamp,
            description=diagnostic.text("name"),
            only_if_in_table=_is_fault_of_go_device(diagnostic, controller),
        )
        found.add_report(device_id, time, source=source, active=[fault])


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
