"""A fault in words, and what the driver should do about it. A name says only what the sources say."""

import re
import textwrap

from limphome.messages.alarm import Fault
from limphome.site.faults import FaultRow, FaultTable, fault_table_code

_MAX_DESCRIPTION_CHARS = 120
_J1939 = re.compile(r"(?P<part>SPN \d+)(?: FMI (?P<mode>\d+))?")
_NAMES_J1939 = re.compile("SPN|FMI|J1939", re.IGNORECASE)
_OBD = re.compile(r"(?P<system>[PCBU])[0-3][0-9A-F]{3}")

_STOP = "Stop as soon as it is safe."
_IF_BROKEN_DOWN = "Switch on the hazard lights, and wait in a safe place away from the traffic."
_IF_RED = f"{_STOP} Then switch off the engine and call the dispatcher."
_OTHERWISE = "Watch the gauges. If a red lamp comes on or the truck feels wrong, stop safely and call in."

# By J1939's failure mode identifier. The standard keeps 22 to 30 for later use.
_FAILURE_MODES = {
    0: "far too high",
    1: "far too low",
    2: "the signal is unsteady or wrong",
    3: "the circuit's voltage is too high",
    4: "the circuit's voltage is too low",
    5: "too little current, or a broken wire",
    6: "too much current, or a short to ground",
    7: "the mechanism does not respond as it should",
    8: "the signal's pulses are wrong",
    9: "the signal does not come at its usual rate",
    10: "the value changes at an unusual rate",
    11: "a failure of unknown cause",
    12: "the control unit or the part is faulty",
    13: "it needs calibrating",
    14: "see the maker's instructions for this code",
    15: "a little too high",
    16: "too high",
    17: "a little too low",
    18: "too low",
    19: "another unit sent faulty data for it",
    20: "the reading has drifted upwards",
    21: "the reading has drifted downwards",
    **{mode: f"failure mode {mode}, which only the maker can explain" for mode in range(22, 31)},
    31: "the condition is present",
}
_OBD_SYSTEMS = {
    "P": "Engine or transmission fault",
    "C": "Chassis fault",
    "B": "Body or cab fault",
    "U": "Fault in the vehicle's data network",
}
# The codes that the feeds give to a fault that came without one.
_WITHOUT_CODE = {
    "RED_STOP_LAMP": "Red stop lamp, with no fault code",
    "AMBER_WARNING_LAMP": "Amber warning lamp, with no fault code",
    "UNNAMED_DTC": "A fault whose code the device did not send",
}
# rFMS tell-tales that show a fault, in the specification's spelling. A lamp does not say what is wrong.
_TELL_TALES = {
    "ABS_TRAILER": "Trailer ABS",
    "ADBLUE_LEVEL": "AdBlue level",
    "ADBLUE_TAMPERING": "AdBlue tampering",
    "ADVANCED_EMERGENCY_BREAKING": "Emergency braking system",
    "AIRBAG": "Airbag",
    "AIR_FILTER_CLOGGED": "Clogged air filter",
    "ANTI_LOCK_BRAKE_FAILURE": "ABS failure",
    "AUXILLARY_AIR_PRESSURE": "Auxiliary air pressure",
    "BATTERY_CHARGING_CONDITION": "Battery charging",
    "BRAKE_LIGHTS": "Brake lights",
    "BRAKE_MALFUNCTION": "Brake fault",
    "EBS": "Electronic brakes",
    "EBS_TRAILER_1_2": "Trailer's electronic brakes",
    "ELECTRIC_MOTOR_FAILURES": "Electric motor failure",
    "ENGINE_COMPARTMENT_TEMPERATURE": "Engine compartment temperature",
    "ENGINE_COOLANT_LEVEL": "Engine coolant level",
    "ENGINE_COOLANT_TEMPERATURE": "Engine coolant temperature",
    "ENGINE_EMISSION_FAILURE": "Emission control failure",
    "ENGINE_EMISSION_FILTER_SOOT_FILTER": "Soot filter",
    "ENGINE_MIL_INDICATOR": "Check-engine",
    "ENGINE_OIL": "Engine oil",
    "ENGINE_OIL_LEVEL": "Engine oil level",
    "ENGINE_OIL_TEMPERATURE": "Engine oil temperature",
    "ESC_INDICATOR": "Stability control",
    "FUEL_FILTER_DIFF_PRESSURE": "Fuel filter pressure",
    "FUEL_LEVEL": "Fuel level",
    "GENERAL_FAILURE": "General failure",
    "HEIGHT_CONTROL": "Ride height",
    "MULTIPLEX_SYSTEM": "Multiplex wiring",
    "OEM_SPECIFIC_TELL_TALE": "The maker's own",
    "RETARDER": "Retarder",
    "SERVICE_CALL_FOR_MAINTENANCE": "Service due",
    "STEERING_FAILURE": "Steering failure",
    "STEERING_FLUID_LEVEL": "Steering fluid level",
    "TACHOGRAPH_INDICATOR": "Tachograph",
    "TIRE_MALFUNCTION": "Tyre fault",
    "TRANSMISSION_FLUID_TEMPERATURE": "Transmission fluid temperature",
    "TRANSMISSION_MALFUNCTION": "Transmission fault",
    "WORN_BRAKE_LININGS": "Worn brake linings",
}


def fault_name(fault: Fault, table: FaultTable) -> str | None:
    """None if nothing but its code is known."""
    code = fault_table_code(fault.code)
    row = _own_row(code, table)
    if row and row.name and row.code == code:
        return row.name
    if code in _WITHOUT_CODE:
        return _WITHOUT_CODE[code]
    if code.startswith("DM1_"):
        return "A J1939 fault in an old layout, which cannot be decoded"
    name = (row.name if row else None) or _shortened(fault.description)
    # A bare `12-3` may be a maker's own code.
    if (j1939 := _J1939.fullmatch(code)) and (row or _NAMES_J1939.search(fault.code)):
        mode = _FAILURE_MODES.get(int(j1939["mode"])) if j1939["mode"] else None
        return f"{name or j1939['part']}: {mode}" if mode else name
    if name:
        return name
    if obd := _OBD.fullmatch(code):
        return _OBD_SYSTEMS[obd["system"]]
    return f"{_TELL_TALES[code]} warning lamp" if code in _TELL_TALES else None


def fault_action(fault: Fault, table: FaultTable, *, is_under_red_lamp: bool, broken_down: bool) -> str:
    """The fleet's own words if it has any. They never displace the order to stop."""
    own_row = _own_row(fault_table_code(fault.code), table)
    own_action = own_row.action if own_row else None
    if broken_down:
        # A row's action is for a truck that can still drive.
        return _IF_BROKEN_DOWN
    if is_under_red_lamp:
        red_row = _own_row("red", table)
        action = own_action or (red_row.action if red_row else None)
        return f"{_STOP} {action.removeprefix(_STOP).strip()}".strip() if action else _IF_RED
    fallback_row = table.find(fault.lamp or "*", None)
    return own_action or (fallback_row.action if fallback_row else None) or _OTHERWISE


def _own_row(code: str, table: FaultTable) -> FaultRow | None:
    """The row for the code or its SPN. A fallback row, such as `amber`, is about no fault in particular."""
    row = table.find(code, None)
    return row if row and row.code in (code, code.partition(" FMI ")[0]) else None


def _shortened(description: str | None) -> str | None:
    text = " ".join((description or "").split()).rstrip(".")
    if len(text) > _MAX_DESCRIPTION_CHARS:
        return textwrap.wrap(text, _MAX_DESCRIPTION_CHARS - 1)[0] + "…"
    return text or None
