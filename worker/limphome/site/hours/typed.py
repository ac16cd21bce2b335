"""Opening hours as people type them, such as `Mon-Fri 8am-5pm, closed Sundays`.

Every word must be understood, and each time must clearly belong to its days. Anything else is refused.
"""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from limphome.site.hours.day_names import days_named
from limphome.site.hours.typed_times import SPAN, TO, osm_span
from limphome.site.problems import quoted
from limphome.site.tables.cells import parse_days

NOT_UNDERSTOOD = (
    "must be in OpenStreetMap's syntax, such as Mo-Fr 08:00-17:00; Sa 09:00-13:00, or like Mon-Fri 8am-5pm"
)

# The kinds of token, as letters, so that a pattern can tell how they are put together.
_DAYS, _HOURS, _SHUT, _BREAK, _DASH = "D", "H", "S", ",", "-"
_PHRASES = {
    r"24 ?[/x-] ?7(?![\d:.])(?:/365)?": (_HOURS, "00:00-24:00"),
    r"closed|shut|off|geschlossen|gesloten|stangt|ferme|cerrado|chiuso|fechado|encerrado": (_SHUT, "off"),
    r'(?:by )?(?:appointment|arrangement|appt\.?)(?: only)?|on (?:call|request)|nach vereinbarung|"[^"]*"': (
        _SHUT,
        "unknown",
    ),
    r"weekdays?|workdays?|working days|dias uteis|vardagar": (_DAYS, "Mo-Fr"),
    r"weekends?|wochenende": (_DAYS, "Sa,Su"),
    r"daily|every ?day|(?:7|seven|365) days(?: a week)?|taglich|tous les jours|todos os dias": (
        _DAYS,
        "Mo-Su",
    ),
    r"(?:(?:public|bank) )?holidays?|ph|feiertage?s?|feriados|festivos|jours feries": (_DAYS, "PH"),
}
_ALL_DAY = (
    r"24 ?(?:hours?|hrs?|h|stunden|std|horas)(?: a day|/24)?|all day|a?round the clock|always|non-?stop"
)
_FILLER = r"open|from|on|and|von|und|de|du|das|dalle|van|et|en|och|e|y|kl|feira"
_NO_DAY = "|".join([_ALL_DAY, "open", *(phrase for phrase, (kind, _) in _PHRASES.items() if kind == _SHUT)])
_TOKEN = re.compile(
    "|".join(
        [
            *(rf"(?P<phrase{number}>{phrase})(?![a-z])" for number, phrase in enumerate(_PHRASES)),
            rf"(?P<span>{SPAN})",
            rf"(?P<all_day>{_ALL_DAY})(?![a-z])",
            rf"(?P<filler>(?:{_FILLER})(?![a-z])|-feira|[ :.&+/()])",
            rf"(?P<days>(?P<first>[a-z]+)(?:-feira)?\.?(?: ?{TO} ?(?!{_NO_DAY})(?P<last>[a-z]+))?)",
            r"(?P<pause>[,;|])",
            r"(?P<dash>-)",
            r"(?P<other>\S+)",
        ]
    )
)
_SOME_DAYS = "D(?:,?D)*"
_SOME_HOURS = "H(?:,?H)*"
_DAYS_FIRST = re.compile(rf"^{_SOME_HOURS}(?=,|$)|{_SOME_DAYS},?(?:{_SOME_HOURS}|S)|S{_SOME_DAYS}$|SD+(?=,)")
_HOURS_FIRST = re.compile(rf"{_SOME_HOURS}D(?:,?D(?!D*S(?!D)))*|SD+|D+S|^H+,D+$")
# In `Mon 8-12, 13-17 Tue` it is not clear whose the afternoon is.
_CHANGES_ORDER = {_DAYS_FIRST: re.compile(",H+D+(,|$)"), _HOURS_FIRST: re.compile(",D+H")}


class _Token(NamedTuple):
    kind: str
    text: str  # in OpenStreetMap's syntax


def typed_hours(text: str) -> str:
    """The same hours in OpenStreetMap's syntax. Raises ValueError."""
    tokens = list(_tokens(_without_accents(text)))
    kinds = "".join(token.kind for token in tokens)
    for style, changes_order in _CHANGES_ORDER.items():
        rules = [tokens[rule.start() : rule.end()] for rule in style.finditer(kinds)]
        leaves_nothing_over = not style.sub("", kinds).strip(_BREAK)
        if rules and leaves_nothing_over and not changes_order.search(kinds):
            return _joined(rules)
    if kinds == _SHUT and tokens[0].text == "off":
        return "off"
    raise ValueError(NOT_UNDERSTOOD)


def _without_accents(text: str) -> str:
    plain = text.casefold().replace("ł", "l").replace("ø", "o")
    return "".join(each for each in unicodedata.normalize("NFKD", plain) if not unicodedata.combining(each))


def _tokens(text: str) -> Iterator[_Token]:
    """Without dashes that only set days off from their hours, and with no two breaks in a row."""
    matches = [match for match in _TOKEN.finditer(text) if match.lastgroup != "filler"]
    days = _days(matches)
    tokens = [_token(match, days) for match in matches]
    if _DAYS + _DASH + _DAYS in "".join(token.kind for token in tokens):
        raise ValueError(NOT_UNDERSTOOD)  # `Mon - Wed - Fri` may be a list or a range
    previous = _BREAK
    for token in tokens:
        if token.kind != _DASH and not token.kind == previous == _BREAK:
            yield token
            previous = token.kind


def _token(match: re.Match[str], days: Mapping[str, str]) -> _Token:
    for number, (kind, text) in enumerate(_PHRASES.values()):
        if match[f"phrase{number}"]:
            return _Token(kind, text)
    if match["span"]:
        return _Token(_HOURS, osm_span(match["opens"], match["closes"]))
    if match["all_day"]:
        return _Token(_HOURS, "00:00-24:00")
    if match["days"]:
        return _Token(_DAYS, "-".join(days[word] for word in match.group("first", "last") if word))
    if match["other"]:
        raise ValueError(_not_known(match[0]))
    return _Token(_DASH if match["dash"] else _BREAK, "")


def _days(matches: Sequence[re.Match[str]]) -> dict[str, str]:
    words = [word for match in matches for word in match.group("first", "last") if word]
    days = days_named(words)
    if days is None:
        unknown = [word for word in words if days_named([word]) is None]
        raise ValueError(_not_known(unknown[0]) if unknown else NOT_UNDERSTOOD)
    return days


def _not_known(word: str) -> str:
    return f"{NOT_UNDERSTOOD}: {quoted(word)} is not understood"


def _joined(rules: Sequence[Sequence[_Token]]) -> str:
    """A rule replaces the earlier ones on its days, but leaves the end of the night before them."""
    expression = ""
    days_so_far: frozenset[int] = frozenset()
    has_night = False
    for tokens in rules:
        days = ",".join(token.text for token in tokens if token.kind == _DAYS)
        spans = [token.text for token in tokens if token.kind == _HOURS]
        hours = ",".join(spans) or next(token.text for token in tokens if token.kind == _SHUT)
        weekdays = parse_days(days if days and "PH" not in days else "daily")
        only_adds = has_night and spans and not weekdays & days_so_far
        expression += f"{', ' if only_adds else '; '}{days} {hours}"
        days_so_far |= weekdays
        has_night |= any(closes <= opens for opens, closes in (span.split("-") for span in spans))
    return expression.lstrip("; ")
