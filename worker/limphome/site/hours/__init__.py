"""Opening hours. They are kept in OpenStreetMap's `opening_hours` syntax, and in the site's time zone."""

from limphome.site.hours.calendar import open_intervals
from limphome.site.hours.expression import checked_hours
from limphome.site.hours.periods import OpeningPeriods, opening_periods

__all__ = ["OpeningPeriods", "checked_hours", "open_intervals", "opening_periods"]
