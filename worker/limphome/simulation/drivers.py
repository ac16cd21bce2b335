"""The clocks of many drivers under the same rules, side by side."""

from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats
from limphome.model.driver import Driver, HoursRules

_ROUNDING_H = 1e-9


class Spell(NamedTuple):
    """At the wheel without a pause. It takes no time for a driver who has arrived already."""

    start_h: Floats
    hours: Floats


class Drivers(NamedTuple):
    rules: HoursRules
    until_break_h: Floats
    driving_left_h: Floats
    window_ends_h: Floats

    @classmethod
    def like(cls, driver: Driver, count: int) -> "Drivers":
        return cls(
            rules=driver.rules,
            until_break_h=np.full(count, driver.clocks.until_break_h),
            driving_left_h=np.full(count, driver.clocks.driving_left_h),
            window_ends_h=np.full(count, driver.clocks.window_ends_h),
        )

    def only(self, chosen: np.ndarray) -> "Drivers":
        return self._replace(
            until_break_h=self.until_break_h[chosen],
            driving_left_h=self.driving_left_h[chosen],
            window_ends_h=self.window_ends_h[chosen],
        )

    def rested(self, now_h: Floats, who: np.ndarray | bool = True) -> "Drivers":
        return self._replace(
            until_break_h=np.where(who, self.rules.break_after_h, self.until_break_h),
            driving_left_h=np.where(who, self.rules.driving_h, self.driving_left_h),
            window_ends_h=np.where(who, now_h + self.rules.window_h, self.window_ends_h),
        )

    def after_standing(self, since_h: Floats, now_h: Floats) -> "Drivers":
        had_a_break = now_h + _ROUNDING_H >= since_h + self.rules.stand_is_break_from_h
        had_a_rest = now_h + _ROUNDING_H >= since_h + self.rules.rest_h
        return self._after_break(had_a_break).rested(now_h, had_a_rest)

    def drive(self, now_h: Floats, hours: Floats | float) -> tuple["Drivers", Floats, list[Spell]]:
        """The drivers and the times at the end, and the spells on the way."""
        drivers = self
        spells = []
        left_h = np.where(np.isfinite(now_h), hours, 0.0)  # a repair may never end
        while (going := left_h > _ROUNDING_H).any():
            drivers, now_h = drivers._after_pauses(now_h, going)
            in_window_h = drivers.window_ends_h - np.where(going, now_h, 0.0)
            allowed_h = np.min([drivers.until_break_h, drivers.driving_left_h, in_window_h], axis=0)
            spell_h = np.where(going, np.minimum(left_h, allowed_h), 0.0)
            spells.append(Spell(start_h=now_h, hours=spell_h))
            drivers = drivers._replace(
                until_break_h=drivers.until_break_h - spell_h, driving_left_h=drivers.driving_left_h - spell_h
            )
            now_h = now_h + spell_h
            left_h = left_h - spell_h
        return drivers, now_h, spells

    def _after_pauses(self, now_h: Floats, going: np.ndarray) -> tuple["Drivers", Floats]:
        """A driver whose window would end during a break takes the rest at once."""
        needs_break = going & (self.until_break_h <= _ROUNDING_H)
        after_break_h = np.where(needs_break, now_h + self.rules.break_h, now_h)
        is_day_over = (self.driving_left_h <= _ROUNDING_H) | (
            self.window_ends_h <= after_break_h + _ROUNDING_H
        )
        needs_rest = going & is_day_over
        now_h = np.where(needs_rest, now_h + self.rules.rest_h, after_break_h)
        return self._after_break(needs_break).rested(now_h, needs_rest), now_h

    def _after_break(self, who: np.ndarray) -> "Drivers":
        return self._replace(until_break_h=np.where(who, self.rules.break_after_h, self.until_break_h))
