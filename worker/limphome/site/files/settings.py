"""Read site.toml."""

import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import ValidationError

from limphome.model.amounts import COST_ITEMS
from limphome.site.files.folder import SiteFolder
from limphome.site.problems import Problems, quoted, suggestion
from limphome.site.settings import PRICE_SETTINGS, SiteSettings
from limphome.site.tables.columns import name_key
from limphome.site.tables.text import NotTextError, decode_text, file_encoding, is_guess

FILE = "site.toml"
FORMAT = 1
MAX_BYTES = 100_000
_SETTING_BY_KEY = {name_key(name): name for name in ("format", *SiteSettings.model_fields)}
_COST_BY_KEY = {name_key(name): name for name in ("placeholder", *COST_ITEMS)}
_MACHINE_ZONE = "localtime"  # refused, because it would differ from worker to worker
_NO_BREAK_SPACE = "\xa0"
_DOS_END_OF_FILE = "\x1a"


def read_settings(files: SiteFolder) -> SiteSettings | None:
    """None if there are no usable settings. The reasons go to `files.problems`."""
    problems = files.problems
    path = files.find(FILE)
    if path is None:
        return None
    document = _read_toml(path, problems)
    if document is None:
        return None

    values = _known_settings(document, problems)
    if "costs" in values:
        values["costs"] = _costs(values, problems)
    file_format = values.pop("format", FORMAT)
    if file_format not in (FORMAT, str(FORMAT)):
        advice = f"this release reads format {FORMAT}; a newer one needs a newer limphome"
        problems.error(FILE, f"format {file_format!r:.40} is unknown: {advice}")
        return None
    if isinstance(values.get("time_zone"), str):
        try:
            values["time_zone"] = iana_zone_name(values["time_zone"].strip())
        except ValueError as error:
            problems.error(FILE, f"time_zone {error}")

    try:
        settings = SiteSettings.model_validate(values)
    except ValidationError as error:
        _report_invalid_values(error, problems)
        return None
    has_fleet_price = settings.costs is not None and any(settings.costs.prices.values())
    if not has_fleet_price and all(getattr(settings, name) == 0 for name in PRICE_SETTINGS):
        names = " and ".join(PRICE_SETTINGS)
        problems.error(FILE, f"{names} are both 0, so no decision would be better than another")
    return settings


def placeholder_costs_toml() -> str:
    """The table `[costs]`, as a start for a fleet's own."""
    lines = ["[costs]", "placeholder = true      # remove this line once the prices are your own"]
    for key, item in COST_ITEMS.items():
        lines.append(f"{f'{key} = {item.placeholder:g}':<24}# {item.paid_for}")
    return "\n".join(lines) + "\n"


def iana_zone_name(name: str) -> str:
    """The zone's exact name, even if it is written in another case or with spaces. Raises ValueError."""
    try:
        if name != _MACHINE_ZONE:
            return str(ZoneInfo(name))
    except (KeyError, ValueError, OSError):
        pass
    zones = sorted(available_timezones() - {_MACHINE_ZONE})
    for zone in zones:
        if zone.casefold() == name.casefold().replace(" ", "_"):
            return zone
    zones_of_that_city = [zone for zone in zones if zone.casefold().endswith(f"/{name.casefold()}")]
    hint = suggestion(zones_of_that_city[0] if zones_of_that_city else name, zones)
    raise ValueError(f"{quoted(name)} is not an IANA name such as Europe/Stockholm{hint}")


def _read_toml(path: Path, problems: Problems) -> dict[str, Any] | None:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise NotTextError(FILE, f"is larger than {MAX_BYTES:,} bytes")
        text = decode_text(path.read_bytes(), FILE)
        encoding = file_encoding(path)
        if is_guess(encoding):
            problems.warn(FILE, f"is not UTF-8, and was read as {encoding}")
        return tomllib.loads(_normalised(text))
    except NotTextError as error:
        problems.error(FILE, error.cause)
    except (ValueError, RecursionError) as error:
        advice = 'Text needs straight quotes, as in name = "Depot", and a decimal needs a point'
        problems.error(FILE, f"is not valid TOML: {error!s:.200}. {advice}")
    return None


def _normalised(text: str) -> str:
    """Undo the invisible changes that editors make, most of which TOML refuses."""
    text = unicodedata.normalize("NFC", text)
    text = text.replace(_NO_BREAK_SPACE, " ")
    text = text.rstrip(_DOS_END_OF_FILE)
    return re.sub(r"\r\n?", "\n", text)


def _known_settings(document: dict[str, Any], problems: Problems) -> dict[str, Any]:
    """The values by the exact name of their setting. Other keys are reported."""
    values: dict[str, Any] = {}
    for key, value in document.items():
        name = _SETTING_BY_KEY.get(name_key(key))
        if name is None:
            _report_unknown_key(key, value, problems)
        else:
            _set_once(values, name, value, problems)
    return values


def _set_once(values: dict[str, Any], name: str, value: object, problems: Problems) -> None:
    if values.setdefault(name, value) is not value:
        problems.error(FILE, f"{name} is given twice")


def _costs(settings: dict[str, Any], problems: Problems) -> dict[str, Any] | None:
    """The fields of `FleetCosts`. A setting that was added below the heading moves up to `settings`."""
    table = settings["costs"]
    if not isinstance(table, dict):
        problems.error(FILE, "costs must be a heading, [costs], with one price on each line below it")
        return None
    prices: dict[str, Any] = {}
    unknown = []
    for key, value in table.items():
        if name := _COST_BY_KEY.get(name_key(key)):
            _set_once(prices, name, value, problems)
        elif name := _SETTING_BY_KEY.get(name_key(key)):
            _set_once(settings, name, value, problems)
        else:
            unknown.append(key)
    not_given = [name for name in _COST_BY_KEY.values() if name not in prices]
    for key in unknown:
        if hint := suggestion(key, [*not_given, *_SETTING_BY_KEY.values()]):
            problems.error(FILE, f"{quoted(key)} in [costs] is unknown{hint}")
        else:
            problems.warn(FILE, f"{quoted(key)} in [costs] is unknown, and is ignored")
    placeholder = prices.pop("placeholder", False)
    return {"prices": prices, "placeholder": placeholder}


def _report_unknown_key(key: str, value: object, problems: Problems) -> None:
    """It is an error where ignoring the key would lose a setting that the user meant to make."""
    keys_below = list(value) if isinstance(value, dict) else []
    settings_below = [name for name in keys_below if name_key(name) in _SETTING_BY_KEY]
    if name_key(key) in _COST_BY_KEY:
        problems.error(FILE, f"{quoted(key)} belongs under the heading [costs]")
    elif any(name_key(name) in _COST_BY_KEY for name in keys_below):
        problems.error(FILE, f"the heading {quoted(key)} is unknown: prices belong under [costs]")
    elif settings_below:
        setting = quoted(settings_below[0])
        problems.error(FILE, f"{setting} is under the heading {quoted(key)}: remove the heading")
    elif hint := suggestion(key, _SETTING_BY_KEY.values()):
        problems.error(FILE, f"the setting {quoted(key)} is unknown{hint}")
    else:
        problems.warn(FILE, f"the setting {quoted(key)} is unknown, and is ignored")


def _report_invalid_values(error: ValidationError, problems: Problems) -> None:
    for detail in error.errors():
        name = detail["loc"][0]
        if name == "costs":
            name = f"{detail['loc'][-1]} in [costs]"
        if detail["type"] == "missing":
            problems.error(FILE, f"{name} is missing")
            continue
        rule = detail["msg"].removeprefix("Value error, ")
        rule = rule.replace("Input should", "must").replace("String should", "must")
        problems.error(FILE, f"{name} {rule} (got {detail['input']!r:.60})")
