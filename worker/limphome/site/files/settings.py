"""site.toml."""

import tomllib
import unicodedata
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import ValidationError

from limphome.site.files.folder import SiteFolder
from limphome.site.problems import Problems, quoted, suggestion
from limphome.site.settings import PRICES, SiteSettings
from limphome.site.tables.columns import squashed
from limphome.site.tables.text import NotTextError, decode_text, file_encoding, is_guess

FILE = "site.toml"
FORMAT = 1
MAX_BYTES = 100_000
_KEYS = {squashed(key): key for key in ("format", *SiteSettings.model_fields)}


def read_settings(files: SiteFolder) -> SiteSettings | None:
    path, problems = files.find(FILE), files.problems
    if path is None or (document := _document(path, problems)) is None:
        return None
    values = _known_values(document, problems)
    if (written := values.pop("format", FORMAT)) not in (FORMAT, str(FORMAT)):
        cure = f"this release reads format {FORMAT}; a newer one needs a newer limphome"
        problems.error(FILE, f"format {written!r:.40} is unknown: {cure}")
        return None
    if isinstance(values.get("time_zone"), str):
        values["time_zone"] = zone_name(values["time_zone"].strip(), problems)
    try:
        settings = SiteSettings.model_validate(values)
    except ValidationError as error:
        for problem in error.errors():
            rule = (
                problem["msg"]
                .removeprefix("Value error, ")
                .replace("Input should", "must")
                .replace("String should", "must")
            )
            text = "is missing" if problem["type"] == "missing" else f"{rule} (got {problem['input']!r:.60})"
            problems.error(FILE, f"{problem['loc'][0]} {text}")
        return None
    if not any(getattr(settings, price) for price in PRICES):
        problems.error(
            FILE, f"{' and '.join(PRICES)} are both 0, so no decision would be better than another"
        )
    return settings


def _document(path: Path, problems: Problems) -> dict[str, Any] | None:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise NotTextError(FILE, f"is larger than {MAX_BYTES:,} bytes")
        text = decode_text(path.read_bytes(), FILE)
        if is_guess(encoding := file_encoding(path)):
            problems.warn(FILE, f"is not UTF-8, and was read as {encoding}")
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
        return tomllib.loads("\n".join(text.rstrip("\x1a").splitlines()))
    except NotTextError as error:
        problems.error(FILE, error.cause)
    except (ValueError, RecursionError) as error:
        advice = 'Text needs straight quotes, as in name = "Depot", and a decimal needs a point'
        problems.error(FILE, f"is not valid TOML: {error!s:.200}. {advice}")
    return None


def _known_values(document: dict[str, Any], problems: Problems) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in document.items():
        if name := _KEYS.get(squashed(key)):
            if values.setdefault(name, value) is not value:
                problems.error(FILE, f"{name} is given twice")
        elif isinstance(value, dict) and (inner := [name for name in value if squashed(name) in _KEYS]):
            problems.error(FILE, f"{quoted(inner[0])} is under the heading {quoted(key)}: remove the heading")
        elif meant := suggestion(key, _KEYS.values()):
            problems.error(FILE, f"the setting {quoted(key)} is unknown{meant}")
        else:
            problems.warn(FILE, f"the setting {quoted(key)} is unknown, and is ignored")
    return values


def zone_name(name: str, problems: Problems) -> str:
    try:
        if name != "localtime":  # the machine's own zone, which would differ from worker to worker
            return str(ZoneInfo(name))
    except (KeyError, ValueError, OSError):
        pass
    zones = sorted(available_timezones() - {"localtime"})
    for zone in zones:
        if zone.casefold() == name.casefold().replace(" ", "_"):
            return zone
    same_city = [zone for zone in zones if zone.casefold().endswith(f"/{name.casefold()}")]
    meant = suggestion(same_city[0] if same_city else name, zones)
    problems.error(FILE, f"time_zone {quoted(name)} is not an IANA name such as Europe/Stockholm{meant}")
    return name
