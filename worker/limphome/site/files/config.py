"""config.csv: the units and the coordinate system of the GMNS files, and how strictly they are read."""

from dataclasses import dataclass

from limphome.site.files.folder import SiteFolder
from limphome.site.tables.columns import Columns, name_key
from limphome.site.tables.table import TableRow

KM_PER_UNIT = {"km": 1.0, "mile": 1.609344, "meter": 0.001, "foot": 0.0003048}
NO_CRS = "none"

_WGS_84_KEYS = ("4326", "43260", "epsg4326", "wgs84", "crs84")  # 43260 is the key of `4326.0`
_LENGTH_UNITS = {
    **dict.fromkeys(("km", "kms", "kilometer", "kilometers", "kilometre", "kilometres"), "km"),
    **dict.fromkeys(("mi", "mile", "miles"), "mile"),
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), "meter"),
    **dict.fromkeys(("ft", "foot", "feet"), "foot"),
}
_KMH_PER_UNIT = {
    **dict.fromkeys(("kph", "kmh", "kmph", "kmhr", "kilometersperhour", "kilometresperhour"), 1.0),
    **dict.fromkeys(("mph", "mih", "milesperhour"), KM_PER_UNIT["mile"]),
    **dict.fromkeys(("ms", "mps", "meterspersecond", "metrespersecond"), 3.6),
}
_COLUMNS = Columns(
    optional=("long_length", "speed", "crs", "truck_rules"),
    aliases={"length_unit": "long_length", "speed_unit": "speed", "epsg": "crs"},
    unused=("dataset_name", "short_length", "geometry_field_format", "currency", "version_number", "id_type"),
)


@dataclass(frozen=True)
class Config:
    length_unit: str = "km"
    kmh_per_unit: float = 1.0
    crs: str | None = None  # None is WGS 84
    is_strict: bool = False
    row: int | None = None  # in config.csv, for messages

    @property
    def km_per_unit(self) -> float:
        return KM_PER_UNIT[self.length_unit]


def read_config(files: SiteFolder) -> Config:
    table = files.table("config.csv", _COLUMNS)
    if table is None:
        return Config()
    rows = list(table.rows())
    if table.intact and not table.positions:
        text = "needs a header row with long_length, speed or crs, and one row of values"
        files.problems.error(table.name, text)
    elif len(rows) > 1:
        rows[1].error("is a second row of values, where there must be one")
    if not rows:
        return Config()

    row = rows[0]
    length_unit = row.parsed("long_length", _parse_length_unit)
    kmh_per_unit = row.parsed("speed", _parse_speed_unit)
    if length_unit == "mile" and row.is_blank("speed"):
        row.warn("gives miles and no speed unit, so speeds are read as km/h")
    return Config(
        length_unit=length_unit or "km",
        kmh_per_unit=kmh_per_unit or 1.0,
        crs=_crs(row),
        is_strict=row.parsed("truck_rules", _is_strict) or False,
        row=row.line,
    )


def _is_strict(text: str) -> bool:
    if name_key(text) not in ("strict", "simple"):
        raise ValueError("must be strict or simple")
    return name_key(text) == "strict"


def _parse_length_unit(text: str) -> str:
    if name_key(text) not in _LENGTH_UNITS:
        raise ValueError("must be km, mile, meter or foot")
    return _LENGTH_UNITS[name_key(text)]


def _parse_speed_unit(text: str) -> float:
    if name_key(text) not in _KMH_PER_UNIT:
        raise ValueError("must be kph, mph or m/s")
    return _KMH_PER_UNIT[name_key(text)]


def _crs(row: TableRow) -> str | None:
    text = row.text("crs")
    if name_key(text) == NO_CRS:
        return NO_CRS
    if row.is_blank("crs") or name_key(text) in _WGS_84_KEYS:
        return None
    is_bare_number = text.isascii() and text.replace(".", "").isdigit()
    return f"EPSG:{row.id('crs')}" if is_bare_number else text
