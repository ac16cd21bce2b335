"""rFMS 4.0 vehicle statuses and positions. They carry tell-tales, not fault codes."""

from functools import partial

from limphome.feeds.findings import Findings, Lamp, Sighting, wrong_shape
from limphome.feeds.records import Record
from limphome.messages.fault_codes import canonical_code

_LISTS = {"vehicleStatusResponse": "vehicleStatuses", "vehiclePositionResponse": "vehiclePositions"}
_LAMPS: dict[str, Lamp] = {"RED": "red", "YELLOW": "amber"}
_ENDED = ("OFF", "INFO")
_UNKNOWN = ("NOT_AVAILABLE", "RESERVED_4", "RESERVED_5", "RESERVED_6")
_MAKERS_OWN = "OEM_SPECIFIC_TELL_TALE"

# These light up in a sound truck. A red parking-brake lamp must not call a tow.
_NO_FAULTS = frozenset(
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
    if "vin" in message.fields:
        _status(found, message)
        return
    responses = [name for name in _LISTS if name in message.fields]
    if not responses:
        raise wrong_shape("an rFMS vehicleStatusResponse or vehiclePositionResponse")
    for name in responses:
        found.each(message.child(name), _LISTS[name], partial(_status, found))


def _status(found: Findings, status: Record) -> None:
    found.records += 1
    vin = status.id("vin")
    with found.apart():
        holder = status if status.has("gnssPosition") else status.child("snapshotData")
        if (fix := holder.child("gnssPosition")).fields:
            found.fix(vin, fix, "positionDateTime", "heading", "speed")

    active: list[Sighting] = []
    ended: list[str] = []
    for part in ("triggerType", "uptimeData"):
        with found.apart():
            found.each(status.child(part), "tellTaleInfo", partial(_tell_tale, active, ended))
    if active or ended:
        found.report(vin, status.time("createdDateTime"), "rfms", active, ended)


def _tell_tale(active: list[Sighting], ended: list[str], info: Record) -> None:
    code, state = canonical_code(info.id("tellTale")), canonical_code(info.id("state"))
    needs_row = code in _NO_FAULTS or (code == _MAKERS_OWN and state != "RED")
    if code == _MAKERS_OWN and info.has("oemTellTale"):
        code = canonical_code(info.id("oemTellTale"))
    if state in _LAMPS:
        active.append(Sighting(code, _LAMPS[state], needs_row=needs_row))
    elif state in _ENDED:
        ended.append(code)
    elif state not in _UNKNOWN:
        raise info.error("state", f"must be RED, YELLOW, INFO, OFF or NOT_AVAILABLE (got {state!r:.60})")
