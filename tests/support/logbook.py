"""Reads a published timeline as an inspector reads a logbook, knowing only the rules and the first clocks."""

from tests.reference.hours import RULES

SLACK_H = 15 / 3600  # times are published to the second


def breaches(decision, given, planned_from):
    """What the truck's driver, or a spare's, does against the rules. `given` is the alarm's `driver`."""
    found = []
    for actor in ("truck", "spare"):
        entries = [entry for entry in decision.timeline if entry.actor == actor]
        if entries and actor == "truck":
            found += breaches_of_one(entries, given, planned_from)
        elif entries:
            found += breaches_of_one(entries, {"rules": given["rules"]}, entries[0].start)
    return found


def breaches_of_one(entries, given, began):
    rules = RULES[given["rules"]]
    until_break_h = min(given.get("until_break_h", 24), rules.break_after_h)
    driving_left_h = min(given.get("driving_left_h", 24), rules.driving_h)
    window_ends_h = min(given.get("duty_left_h", 24), rules.window_h)
    last_moved = began
    for entry in entries:
        hours = hours_between(entry.start, entry.end)
        if entry.kind == "break" and hours >= rules.break_h - SLACK_H:
            until_break_h = rules.break_after_h
        if entry.kind not in ("drive", "tow"):
            continue
        stood_h = hours_between(last_moved, entry.start)
        last_moved = entry.end
        if stood_h < -SLACK_H:
            yield f"two drives overlap at {entry.start}"
        if stood_h >= rules.rest_h - SLACK_H:
            until_break_h, driving_left_h = rules.break_after_h, rules.driving_h
            window_ends_h = hours_between(began, entry.start) + rules.window_h
        elif rules.standing_is_a_break and stood_h >= rules.break_h - SLACK_H:
            until_break_h = rules.break_after_h
        if entry.kind == "tow" or hours == 0:
            continue
        until_break_h -= hours
        driving_left_h -= hours
        clocks = {
            "the break": until_break_h,
            "the day's driving": driving_left_h,
            "the window": window_ends_h - hours_between(began, entry.end),
        }
        for name, left_h in clocks.items():
            if left_h < -SLACK_H:
                yield f"the {entry.actor}'s drive until {entry.end} is {-left_h:.3f} h past {name}"


def hours_between(start, end):
    """By their instants, since two local times across a clock change subtract wrongly."""
    return (end.timestamp() - start.timestamp()) / 3600
