"""Opening hours that are in good syntax, and probably do not mean what their author does."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain, combinations

from limphome.site.hours.calendar import SUN_EVENT, is_cut_at_midnight, with_stated_comments
from limphome.site.hours.day_names import OSM_DAYS
from limphome.site.hours.week import Day, changes_with_the_date, open_days, week_text
from limphome.site.problems import quoted

_SPAN = re.compile(r"(\d\d?):(\d\d) ?- ?(\d\d?):(\d\d)")
_RULE = re.compile(r'(?:"[^"]*"|[^;"])+')
_BEFORE_ADDED_RULE = re.compile(
    rf", (?={'|'.join(OSM_DAYS)})(?=(?:[^\"]*\"[^\"]*\")*[^\"]*$)"
)  # not in a comment
_ONLY_DAYS = re.compile(rf"(?:{'|'.join(OSM_DAYS)}|[-, ])+")
_ONLY_TIMES = re.compile(r"[\d:, -]*:[\d:, -]*")


@lru_cache(1024)
def doubts(expression: str, *, has_coordinates: bool) -> tuple[str, ...]:
    """Warnings, which end with the week as it is read."""
    rules = [rule.strip() for rule in _RULE.findall(expression)]
    causes = [*_afternoons(expression), *_replaced_rules(rules), *_added_rules(rules), *_odd_rules(rules)]
    if is_cut_at_midnight(expression):
        cause = "a rule after a `;` replaces its whole day, so the night before ends at midnight"
        causes.append(f"{cause}: join the rules with `,` to keep both")
    if SUN_EVENT.search(expression) and not has_coordinates:
        causes.append("the site has no coordinates, so the sun is taken to rise at 07:00 and set at 19:00")
    if not causes:
        return ()
    season = ", in January," if changes_with_the_date(expression) else ""
    week = f"The week{season} is read as {week_text(open_days(expression))}"
    return tuple(f"{cause}. {week}" for cause in dict.fromkeys(causes))


def _afternoons(expression: str) -> Iterator[str]:
    """Times from a clock of 12 hours, which the syntax reads as the small hours."""
    for span in _SPAN.finditer(expression):
        open_hour, open_minute, close_hour, close_minute = map(int, span.groups())
        if open_hour > 12 or not 1 <= close_hour < 12:
            continue
        meant_end = f"{close_hour + 12}:{close_minute:02}"
        if (close_hour, close_minute) <= (open_hour, open_minute):
            night_end = f"{close_hour + 24}:{close_minute:02}"
            advice = f"end it with {meant_end} for the afternoon, or with {night_end} if the night is meant"
            yield f"{span[0]} runs through the night: {advice}"
        elif 1 <= open_hour < 5 and len(span[1]) == 1:
            afternoon = f"{open_hour + 12}:{open_minute:02}-{meant_end}"
            yield f"{span[0]} is at night: write {afternoon} for the afternoon, or 0{span[0]} if it is meant"


def _replaced_rules(rules: list[str]) -> Iterator[str]:
    """A later rule with other hours for the same day is usually meant as the hours after lunch."""
    for earlier, later in combinations(filter(_is_weekly, rules), 2):
        names_no_day = bool(_ONLY_TIMES.fullmatch(later))
        if names_no_day or any(map(_never_overlap, _own_days(earlier), _own_days(later))):
            reach = "holds for every day and replaces" if names_no_day else "replaces, on its days,"
            yield f"{quoted(later)} {reach} the hours before the `;`: join them with `,` to keep both"


def _added_rules(rules: list[str]) -> Iterator[str]:
    """A short Friday after a comma adds nothing to the long one before it."""
    for rule in filter(_is_weekly, rules):
        for earlier, later in combinations(_BEFORE_ADDED_RULE.split(rule), 2):
            if any(map(_overlap, _own_days(earlier), _own_days(later))):
                yield f"{quoted(later)} only adds to the hours before the `,`: write `;` to replace them"


def _is_weekly(rule: str) -> bool:
    return not changes_with_the_date(rule) and "||" not in rule


def _own_days(rule: str) -> list[Day]:
    """Without what is left over from the night before."""
    return [tuple(span for span in day if span[0] > 0 or span[1] >= 12 * 60) for day in open_days(rule)]


def _overlap(one: Day, other: Day) -> bool:
    return any(opens < end and start < closes for opens, closes in one for start, end in other)


def _never_overlap(one: Day, other: Day) -> bool:
    return bool(one and other) and not _overlap(one, other)


def _odd_rules(rules: list[str]) -> Iterator[str]:
    for rule in chain.from_iterable(map(_BEFORE_ADDED_RULE.split, rules)):
        if _ONLY_DAYS.fullmatch(rule):
            yield f"{quoted(rule)} has no times, so it is open day and night: add them, or 00:00-24:00"
        if re.search(r"\d\+", rule):
            yield f"{quoted(rule)} has no closing time: add one"
        has_unstated_comment = with_stated_comments(rule) != rule
        if has_unstated_comment and (":" in rule or rule.startswith(('"', "24/7"))):
            yield f"a comment makes {quoted(rule)} count as shut: put `open` before it, or remove it"
