"""rFMS 4.0 vehicle statuses and positions. They carry tell-tales, not fault codes."""

from functools import partial

from limphome.feeds.fault_records import FaultRecord
from limphome.feeds.faults import ActiveFault, Lamp, lamp_from_flags
from limphome.feeds.findings import Findings, GpsFieldNames, wrong_format
from limphome.feeds.records import Record
from limphome.messages.fault_codes import canonical_code

_GPS_FIELDS = GpsFieldNames(time="positionDateTime", heading="heading", speed="speed")
_LIST_IN_RESPONSE = {
    "vehicleStatusResponse": "vehicleStatuses",
    "vehiclePositionResponse": "vehiclePositions",
}
_LAMP_BY_STATE: dict[str, Lamp] = {"RED": "red", "YELLOW": "amber"}
_ENDED_STATES = ("OFF", "INFO")
_UNKNOWN_STATES = ("NOT_AVAILABLE", "RESERVED_4", "RESERVED_5", "RESERVED_6")
_OEM_TELL_TALE = "OEM_SPECIFIC_TELL_TALE"
_TELL_TALE_SECTIONS = ("triggerType", "uptimeData")

# These light up in a healthy truck. A red parking-brake lamp must not call a tow.
_HARMLESS_TELL_TALES = frozenset(
    """
    ACC ADBLUE_LEVEL ADVANCED_EMERGENCY_BREAKING ARTICULATION BRAKE_LIGHTS BUS_STOP_BRAKE
    COOLING_AIR_CONDITIONING ESC_INDICATOR ESC_SWITCHED_OFF FRONT_FOG_LIGHT FUEL_LEVEL HATCH_OPEN
    HAZARD_WARNING HEIGHT_CONTROL HIGH_BEAM_MAIN_BEAM KNEELING LANE_DEPARTURE_INDICATOR
    LANE_DEPARTURE_WARNING_SWITCHED_OFF LOW_BEAM_DIPPED_BEAM LOWERING PARKING_BRAKE PARKING_HEATER
    POSITION_LIGHTS PRAM_REQUEST PROVISIONING_HANDICAPPED_PERSON RAISING REAR_FOG_LIGHT RETARDER SEAT_BELT
    SERVICE_CALL_FOR_MAINTENANCE STOP_REQUEST TACHOGRAPH_INDICATOR TRAILER_CONNECTED TURN_SIGNALS
    WINDSCREEN_WASHER_FLUID
    """.split()  # noqa: SIM905
)


def read(message: Record, found: Findings) -> None:
    """A response, or one status or position out of it."""
    message = message._replace(is_utc=True)
    if "vin" in message.fields or "triggerType" in message.fields:
        _read_status(found, message)
        return
    responses = [name for name in _LIST_IN_RESPONSE if name in message.fields]
    if not responses:
        raise wrong_format(message, "an rFMS vehicleStatusResponse or vehiclePositionResponse")
    for name in responses:
        with found.reading(FaultRecord(message.fields)):
            response = message.child(name)
        found.read_records(response, _LIST_IN_RESPONSE[name], partial(_read_status, found))


def _read_status(found: Findings, status: Record) -> None:
    found.records += 1
    with found.reading(_fault_record(status)):
        vin = status.id("vin")
        with found.reading(None), found.apart():
            # A position has its fix at the top, and a status inside `snapshotData`.
            parent = status if status.has("gnssPosition") else status.child("snapshotData")
            fix = parent.child("gnssPosition")
            if fix.fields:
                found.add_gps_fix(vin, fix, _GPS_FIELDS)
        _read_tell_tales(found, vin, status)


def _fault_record(status: Record) -> FaultRecord | None:
    """None for the many statuses that plainly hold no tell-tale."""
    sections = [status.peek(name) for name in _TELL_TALE_SECTIONS]
    fault_fields = [each.get("tellTaleInfo") if isinstance(each, dict) else each for each in sections]
    if not any(fault_fields):
        return None
    states = {
        canonical_code(info.peek_id("state") or "")
        for name in _TELL_TALE_SECTIONS
        for info in status.peek_each(name, "tellTaleInfo")
        if canonical_code(info.peek_id("tellTale") or "") not in _HARMLESS_TELL_TALES
    }
    lamp = lamp_from_flags(red="RED" in states, amber=["YELLOW" in states])
    return FaultRecord(status.fields, status.peek_id("vin"), lamp, fault_fields)


def _read_tell_tales(found: Findings, vin: str, status: Record) -> None:
    active: list[ActiveFault] = []
    ended: list[str] = []
    read_tell_tale = partial(_read_tell_tale, active=active, ended=ended)
    for section in _TELL_TALE_SECTIONS:
        with found.apart():
            found.read_each(status.child(section), "tellTaleInfo", read_tell_tale)
    if active or ended:
        found.add_report(vin, status.time("createdDateTime"), source="rfms", active=active, ended=ended)


def _read_tell_tale(info: Record, *, active: list[ActiveFault], ended: list[str]) -> None:
    """Add the tell-tale to `active` or to `ended`, unless its state is unknown."""
    code = canonical_code(info.id("tellTale"))
    state = canonical_code(info.id("state"))
    is_oem = code == _OEM_TELL_TALE
    only_if_in_table = code in _HARMLESS_TELL_TALES or (is_oem and state != "RED")
    if is_oem and info.has("oemTellTale"):
        code = canonical_code(info.id("oemTellTale"))
    if state in _LAMP_BY_STATE:
        active.append(ActiveFault(code, lamp=_LAMP_BY_STATE[state], only_if_in_table=only_if_in_table))
    elif state in _ENDED_STATES:
        ended.append(code)
    elif state not in _UNKNOWN_STATES:
        raise info.error("state", f"must be RED, YELLOW, INFO, OFF or NOT_AVAILABLE (got {state!r:.60})")
