"""MyGeotab's FaultData, and its LogRecord and DeviceStatusInfo for positions."""

from functools import partial

from limphome.feeds.findings import Findings, Sighting, j1939_code, lamp_of, wrong_shape
from limphome.feeds.records import Record
from limphome.messages.fault_codes import canonical_code

_ENDED = ("inactive", "cleared")
_LAMPS = ("redStopLamp", "amberWarningLamp", "protectWarningLamp", "malfunctionLamp")
_OBD_LETTERS = {"Powertrain": "P", "Chassis": "C", "Body": "B", "Networking": "U"}


def read(message: Record, found: Findings) -> None:
    """A reply to Get, GetFeed or ExecuteMultiCall, its `result`, or one entity."""
    for name in ("result", "data"):
        if name in message.fields and "device" not in message.fields:
            found.each(message, name, partial(read, found=found))
            return
    if "device" not in message.fields and "dateTime" not in message.fields:
        raise wrong_shape("Geotab FaultData, LogRecord or DeviceStatusInfo")
    found.records += 1
    device_id = reference(message, "device").id("id")
    if "latitude" in message.fields:
        found.fix(device_id, message, "dateTime", "bearing", "speed")
    elif "data" not in message.fields:  # StatusData names a diagnostic too, but is a measurement
        _fault(found, device_id, message)


def reference(entity: Record, name: str) -> Record:
    """Geotab writes a reference to one of its built-in entities as the bare id."""
    if isinstance(value := entity.fields.get(name), str):
        return Record({"id": value}, f"{entity.prefix}{name}.")
    return entity.child(name)


def _fault(found: Findings, device_id: str, fault: Record) -> None:
    time, lamp = fault.time("dateTime"), lamp_of(*map(fault.flag, _LAMPS))
    diagnostic, mode, controller = (
        reference(fault, name) for name in ("diagnostic", "failureMode", "controller")
    )
    code, unit = _code(diagnostic, mode, controller), controller.remark("id")
    # An unresolved code lacks the failure mode, which still tells two faults apart.
    source = f"geotab {unit} {mode.remark('id')}"
    state = (fault.remark("faultState") or "").lower()
    if state in _ENDED:
        found.report(device_id, time, source, ended=[code])
    elif state != "pending" or lamp in ("red", "amber"):
        of_the_tracker = unit == "ControllerGoDeviceId" or diagnostic.remark("diagnosticType") == "GoFault"
        found.report(
            device_id, time, source, [Sighting(code, lamp, diagnostic.remark("name"), of_the_tracker)]
        )


def _code(diagnostic: Record, mode: Record, controller: Record) -> str:
    """The diagnostic's id, unless the references have been replaced by their entities."""
    if diagnostic.has("code"):
        kind, source = diagnostic.remark("diagnosticType"), reference(diagnostic, "source").remark("id")
        if kind == "SuspectParameter" or (kind is None and source in (None, "SourceJ1939Id")):
            has_fmi = mode.has("code") and mode.remark("id") != "NoFailureModeId"
            return j1939_code(diagnostic.whole("code"), mode.whole("code") if has_fmi else None)
        unit = f"{controller.remark('id')} {reference(diagnostic, 'controller').remark('id')}"
        for system, letter in _OBD_LETTERS.items():
            if kind in ("ObdFault", "ObdWwhFault") and system in unit:
                return f"{letter}{diagnostic.whole('code'):04X}"
    return canonical_code(diagnostic.id("id"))
