"""Weights and lengths, as mappers write them."""

import math
import re

_NUMBER = r"\d+(?:\.\d+)?"
_WITH_UNIT = re.compile(rf"({_NUMBER}) ?([a-z ]*)\.?")
_FEET_AND_INCHES = re.compile(rf"({_NUMBER}) ?(?:'|ft|feet|foot)[ -]*(?:({_NUMBER}) ?(?:\"|''|in|inches)?)?")
_METRES = {"": 1, "m": 1, "meter": 1, "meters": 1, "metre": 1, "metres": 1, "cm": 0.01}
_TONNES = {
    **dict.fromkeys(("", "t", "to", "ton", "tons", "tonne", "tonnes"), 1),
    **dict.fromkeys(("lb", "lbs"), 0.000_453_592),
    **dict.fromkeys(("st", "short tons"), 0.907_185),
    "lt": 1.016_047,
    "kg": 0.001,
}
_NO_LIMIT = {"none", "no", "default", "unsigned", "no_sign", "no_indications", "unlimited"}
_BELOW_DEFAULT_M = 3.99  # too low for a vehicle of the full legal height


def amount(text: str, *, is_weight: bool) -> float | None:
    """Tonnes or metres. Infinite for no limit, and None if it cannot be read."""
    text = text.strip().lower().translate(str.maketrans("’′”″", "''\"\""))
    if ";" in text:
        amounts = [amount(part, is_weight=is_weight) for part in text.split(";")]
        return min((each for each in amounts if each is not None), default=None)
    if text in _NO_LIMIT:
        return math.inf
    if text == "below_default" and not is_weight:
        return _BELOW_DEFAULT_M
    text = re.sub(r",(?=\d{3}\b)", "", text).replace(",", ".")
    if not is_weight and (feet := _FEET_AND_INCHES.fullmatch(text)):
        return float(feet[1]) * 0.3048 + float(feet[2] or 0) * 0.0254
    units = _TONNES if is_weight else _METRES
    match = _WITH_UNIT.fullmatch(text)
    if match is None or match[2] not in units:
        return None
    return float(match[1]) * units[match[2]] or None  # no sign says 0
