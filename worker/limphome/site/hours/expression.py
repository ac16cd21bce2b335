"""From the text in a cell to an expression in OpenStreetMap's syntax."""

import re
from functools import lru_cache

from limphome.site.hours.day_names import OSM_DAYS
from limphome.site.hours.typed import NOT_UNDERSTOOD, typed_hours
from limphome.site.tables.cells import DAY_NAMES

MAX_CHARS = 1_000
_LONG_DAY_NAME = re.compile(rf"\b(?:{'|'.join(f'{name}|{name[:3]}' for name in DAY_NAMES)})\b", re.IGNORECASE)
_DAY = rf"\b(?:{'|'.join(OSM_DAYS)}|PH)\b"
# To the library, a comma and a space start a new rule, so `Mo, We 08:00-17:00` would be open all Monday.
_COMMA_BETWEEN_DAYS = re.compile(rf"({_DAY}) ?, (?={_DAY})")
_COMMA_BEFORE_TIMES = re.compile(rf"({_DAY}) ?, (?=\d\d?:|off|closed)")
# It would take a bare comment for always open, the times 1900-2300 for years, and days after their times for
# whole days.
_MISLEADING = re.compile(rf'".*|\d{{4}} ?- ?\d{{4}}|[\d:, -]+, (?:{_DAY}[-,]?)+')


@lru_cache(1024)
def checked_hours(text: str) -> str:
    """Text that is in the syntax already is only tidied. Raises ValueError."""
    from opening_hours import validate

    lines = re.sub("[“”„]", '"', re.sub("[‐‑–—−]", "-", text)).splitlines()
    rules = [line.strip(" ;") for line in lines]
    tidied = " ".join("; ".join(rule for rule in rules if rule).split())
    expression = _LONG_DAY_NAME.sub(lambda day: day[0][:2].title(), tidied)
    expression = _COMMA_BEFORE_TIMES.sub(r"\1 ", _COMMA_BETWEEN_DAYS.sub(r"\1,", expression))
    if len(expression) > MAX_CHARS:
        raise ValueError(f"is longer than {MAX_CHARS:,} characters")
    if validate(expression) and not _MISLEADING.fullmatch(expression):
        return expression
    expression = typed_hours(tidied)
    if len(expression) > MAX_CHARS or not validate(expression):
        raise ValueError(NOT_UNDERSTOOD)
    return expression
