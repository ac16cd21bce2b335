"""What a publication's header says about the records below it."""

from functools import cache
from importlib.resources import files
from typing import NamedTuple
from zoneinfo import ZoneInfo


class Publisher(NamedTuple):
    country: str = ""  # two small letters
    published_s: float | None = None

    @property
    def zone(self) -> ZoneInfo | None:
        """For times with no offset."""
        name = _zone_by_country().get(self.country)
        return ZoneInfo(name) if name else None

    @property
    def times_are_starts(self) -> bool:
        """The standard leaves open which end of its period a measurement's time is."""
        return self.country == "nl"


@cache
def _zone_by_country() -> dict[str, str]:
    """The time zone database lists a European country's mainland first."""
    table = files("tzdata").joinpath("zoneinfo", "zone.tab").read_text(encoding="utf-8")
    rows = [line.split("\t") for line in table.splitlines() if "\tEurope/" in line and line[0] != "#"]
    return {row[0].lower(): row[2] for row in reversed(rows) if row[0] not in ("RU", "UA")}
