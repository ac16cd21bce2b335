"""A driver's three clocks."""

import math
from typing import NamedTuple

ROUNDING_H = 1e-9


class Rules(NamedTuple):
    break_h: float
    break_after_h: float
    driving_h: float
    window_h: float
    rest_h: float
    standing_is_a_break: bool


RULES = {"eu": Rules(0.75, 4.5, 9, 13, 11, False), "us": Rules(0.5, 8, 11, 14, 10, True)}

NO_RULES = Rules(0, math.inf, math.inf, math.inf, math.inf, False)


class Driver(NamedTuple):
    rules: Rules
    until_break_h: float
    driving_left_h: float
    window_ends: float

    def after_standing(self, hours, now):
        rules = self.rules
        if hours >= rules.rest_h - ROUNDING_H:
            return fresh_driver(rules, now)
        if rules.standing_is_a_break and hours >= rules.break_h - ROUNDING_H:
            return self._replace(until_break_h=rules.break_after_h)
        return self

    def sets_off(self, now):
        """The driver and the time, after any break or rest that is due before driving on."""
        rules, driver = self.rules, self
        off_at = now
        if driver.until_break_h <= ROUNDING_H:
            driver, off_at = driver._replace(until_break_h=rules.break_after_h), now + rules.break_h
        if min(driver.driving_left_h, driver.window_ends - off_at) <= ROUNDING_H:
            return fresh_driver(rules, now + rules.rest_h), now + rules.rest_h
        return driver, off_at

    def drive(self, now, hours):
        """The driver afterwards, and the (start, hours) of each spell at the wheel."""
        if self.rules is NO_RULES:
            return self, [(now, hours)] if hours > 0 else []
        driver, spells = self, []
        while hours > ROUNDING_H:
            driver, now = driver.sets_off(now)
            spell_h = min(hours, driver.until_break_h, driver.driving_left_h, driver.window_ends - now)
            spells.append((now, spell_h))
            now, hours = now + spell_h, hours - spell_h
            driver = driver._replace(
                until_break_h=driver.until_break_h - spell_h,
                driving_left_h=driver.driving_left_h - spell_h,
            )
        return driver, spells


def fresh_driver(rules, now):
    return Driver(rules, rules.break_after_h, rules.driving_h, now + rules.window_h)


NO_LIMITS = fresh_driver(NO_RULES, 0)


def read_driver(given):
    if given is None:
        return NO_LIMITS
    rules = RULES[given["rules"]]
    return Driver(
        rules=rules,
        until_break_h=min(given.get("until_break_h", math.inf), rules.break_after_h),
        driving_left_h=min(given.get("driving_left_h", math.inf), rules.driving_h),
        window_ends=min(given.get("duty_left_h", math.inf), rules.window_h),
    )
