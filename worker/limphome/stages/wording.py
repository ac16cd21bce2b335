"""Numbers as a dispatcher reads them."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

from limphome.site.problems import some_of as some_of  # the site words its lists in the same way

KM_PER_MILE = 1.609344
_M_PER_FOOT = 0.3048
_POUNDS_PER_TONNE = 2204.62262
_DAYS_NAMED_BY_WEEKDAY = 6


@dataclass(frozen=True)
class Words:
    """Money, distances and times in the site's own terms."""

    zone: tzinfo
    today: datetime  # times on this day need no date
    currency: str | None = None
    units: str = "km"

    def money(self, amount: float) -> str:
        """`1,250 EUR`, or `€1,250`."""
        number = f"{amount:,.0f}"
        currency = (self.currency or "").strip()
        if not currency:
            return number
        return f"{number} {currency}" if currency[-1].isalpha() or "." in currency else f"{currency}{number}"

    def distance(self, km: float) -> str:
        length = km / KM_PER_MILE if self.units == "mi" else km
        return f"{length:,.0f} {self.units}" if length >= 9.95 else f"{length:.1f} {self.units}"

    def short_distance(self, metres: float) -> str:
        return f"{metres / _M_PER_FOOT:,.0f} ft" if self.units == "mi" else f"{metres:,.0f} m"

    def vehicle_length(self, metres: float) -> str:
        """Inches are rounded up, because the vehicle has to fit."""
        if self.units != "mi":
            return f"{round(metres, 2):g} m"
        feet, inches = divmod(math.ceil(metres / _M_PER_FOOT * 12 - 0.05), 12)
        return f"{feet} ft {inches} in" if inches else f"{feet} ft"

    def vehicle_weight(self, tonnes: float) -> str:
        """Of the countries with miles, one weighs trucks in tonnes and another in pounds."""
        metric = f"{round(tonnes, 1):g} t"
        return f"{metric} ({tonnes * _POUNDS_PER_TONNE:,.0f} lb)" if self.units == "mi" else metric

    def date_and_time(self, moment: datetime) -> str:
        """`Tue 10 Mar 2026 14:18`, for what is read on another day."""
        local = (moment + timedelta(seconds=30)).astimezone(self.zone)
        return f"{local:%a} {local.day} {local:%b %Y %H:%M}"

    def speed(self, kmh: float) -> str:
        """Miles are rounded down, because most speeds here are limits."""
        if self.units == "mi":
            return f"{math.floor(kmh / KM_PER_MILE + 0.05)} mph"
        return f"{round(kmh, 1):g} km/h"

    def clock(self, moment: datetime) -> str:
        """`14:18`, or on another day `Wed 07:00`."""
        local = (moment + timedelta(seconds=30)).astimezone(self.zone)
        days_ahead = (local.date() - self.today.astimezone(self.zone).date()).days
        if days_ahead == 0:
            return f"{local:%H:%M}"
        if 0 < days_ahead <= _DAYS_NAMED_BY_WEEKDAY:
            return f"{local:%a %H:%M}"
        return f"{local:%a} {local.day} {local:%b %H:%M}"


def duration(hours: float) -> str:
    """`1 h 19 min`."""
    whole_h, minutes = divmod(round(hours * 60), 60)
    if not whole_h:
        return f"{minutes} min"
    return f"{whole_h:,} h {minutes} min" if minutes else f"{whole_h:,} h"


def vehicle_hours(hours: float) -> str:
    return f"{hours:,.0f}" if hours >= 100 else f"{hours:.1f}" if hours >= 1 else f"{hours:.2f}"


def percent(share: float) -> str:
    """Never rounds a small risk to none, or a large one to certainty."""
    if 0 < share < 0.001:
        return "<0.1%"
    if 0.995 <= share < 1 - 1e-9:
        return ">99%"
    return f"{share:.1%}" if 0 < share < 0.0995 else f"{share:.0%}"


def truck_label(vehicle_id: str) -> str:
    """`truck 4711`, but `truck-17`."""
    return vehicle_id if vehicle_id.casefold().startswith("truck") else f"truck {vehicle_id}"


def lower_first(text: str) -> str:
    return text[0].lower() + text[1:]


def upper_first(text: str) -> str:
    return text[0].upper() + text[1:]
