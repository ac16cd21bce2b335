"""Whether two texts name the same road, however each writes its number or name."""

import re
import unicodedata
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

_MAX_CHARS = 500  # the rest of a longer text is not read
_ANY_NETWORK = ""
_ANY_STATE = "sr"
_STATES = frozenset(
    re.findall(
        r"\w+",
        "al ak az ar ca co ct de dc fl ga hi id il in ia ks ky la me md ma mi mn ms mo mt ne nv nh nj nm ny "
        "nc nd oh ok or pa ri sc sd tn tx ut vt va wa wv wi wy",
    )
)
# The words before a number, without spaces and accents, by the network that they stand for.
_NETWORK_WORDS = {
    "a": "bab autobahn bundesautobahn autoroute autostrada autoestrada",
    "b": "bundesstrasse",
    "l": "landesstrasse",
    "k": "kreisstrasse",
    "e": "europavag europavagen europavei europaveg europastrasse",
    "n": "en rn estradanacional routenationale",
    "d": "rd",
    "i": "ih interstate interstatehighway",
    "us": "ushighway ushwy usroute",
    "cr": "countyroad countyroute",
    _ANY_STATE: "sh stateroute statehighway statehwy stateroad",
    _ANY_NETWORK: "route rte highway hwy road vag riksvag lansvag rv lv fv rijksweg rw valtatie tie",
}
_NETWORKS = {word: network for network, words in _NETWORK_WORDS.items() for word in words.split()}
_MAX_NETWORK_LETTERS = 3
# I 8 Business is another road than I 8.
_VARIANTS = {
    **dict.fromkeys(("bus", "business", "bl"), "business"),
    **dict.fromkeys(("alt", "alternate"), "alternate"),
    **dict.fromkeys(("hist", "historic", "old"), "historic"),
    **dict.fromkeys(("byp", "bypass"), "bypass"),
    **{word: word for word in ("truck", "spur", "frontage")},
}
_SIDE = re.compile(r"[nsew]b?|(north|south|east|west)(bound)?|li|re")
_LONG_WORDS = {
    **{"st": "street", "rd": "road", "ave": "avenue", "av": "avenue", "blvd": "boulevard", "dr": "drive"},
    **{"ln": "lane", "hwy": "highway", "pkwy": "parkway", "fwy": "freeway", "expy": "expressway"},
}
_SEPARATOR = re.compile(r"[;,/|()]|(?<=\d) (?=[aeinb] ?\d)")
_NUMBER = re.compile(
    r"(?P<words>[a-z .-]*)(?P<digits>\d+)(?P<branch>[a-z]{1,2}|[-.]\d{1,2})?(?P<rest>[ :-].*)?"
)


class RoadNumber(NamedTuple):
    network: str  # "a" for A 5 and BAB 5; empty for a bare number
    number: str  # without leading zeros, and with its branch or variant: "5", "38a", "8 business"


class RoadNames(NamedTuple):
    numbers: frozenset[RoadNumber]
    names: frozenset[str]


class Agreement(Enum):
    SAME = "same"
    OTHER = "other"
    UNKNOWN = "unknown"  # one text is blank, or one has only numbers and the other only names


def same_road(one: str, other: str) -> bool:
    """Either text may hold several numbers and names, as `A 6;E 50` does. One in common is enough."""
    return compare_roads(one, other) is Agreement.SAME


@lru_cache(maxsize=8192)
def compare_roads(one: str, other: str) -> Agreement:
    ours, theirs = read_road(one), read_road(other)
    if ours.names & theirs.names or any(_same_number(a, b) for a in ours.numbers for b in theirs.numbers):
        return Agreement.SAME
    is_comparable = (ours.numbers and theirs.numbers) or (ours.names and theirs.names)
    return Agreement.OTHER if is_comparable else Agreement.UNKNOWN


@lru_cache(maxsize=8192)
def read_road(text: str) -> RoadNames:
    numbers = set()
    names = set()
    for part in _SEPARATOR.split(_plain(text[:_MAX_CHARS])):
        if number := _number(part.strip()):
            numbers.add(number)
        elif name := _name(part):
            names.add(name)
    return RoadNames(numbers=frozenset(numbers), names=frozenset(names))


def _same_number(one: RoadNumber, other: RoadNumber) -> bool:
    if one.number != other.number:
        return False
    networks = {one.network, other.network}
    is_state_route = _ANY_STATE in networks and bool(networks & _STATES)
    return len(networks) == 1 or _ANY_NETWORK in networks or is_state_route


def _plain(text: str) -> str:
    """In lower case, with no accents, and with one kind of space and of dash."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.sub("[\u2010-\u2015]", "-", unaccented).replace("_", " ").split())


def _number(text: str) -> RoadNumber | None:
    found = _NUMBER.fullmatch(text)
    if found is None:
        return None
    before = re.findall("[a-z]+", found["words"])
    after = re.findall(r"\w+", found["rest"] or "")
    variants = [_VARIANTS[word] for word in before + after[:1] if word in _VARIANTS]
    if len(before) > 1 and len(before[0]) > 1 and _SIDE.fullmatch(before[0]):  # as in "NB I-5"
        del before[0]
    letters = "".join(word for word in before if word not in _VARIANTS)
    if letters not in _NETWORKS and len(letters) > _MAX_NETWORK_LETTERS:
        return None
    network = _NETWORKS.get(letters, letters)
    branch = found["branch"] or ""
    is_american = network in ("i", "us", _ANY_STATE) or network in _STATES
    if _SIDE.fullmatch(branch) and (is_american or len(branch) == 2):
        branch = ""
    if len(branch) == 2 and branch.isalpha():  # as in "5th Avenue"
        return None
    # "10 Mile Road" and "Rua 25 de Abril" are names, but "A5 Frankfurt" is a number.
    goes_on = bool(after) and not (after[0] in _VARIANTS or _SIDE.fullmatch(after[0]))
    if goes_on and letters not in _NETWORKS and len(letters) not in (1, 2):
        return None
    digits = found["digits"].lstrip("0") or "0"
    return RoadNumber(network=network, number=" ".join([digits + branch, *variants]))


def _name(text: str) -> str:
    """Without spaces, so that Haupt-Str. is Hauptstraße, and without its side, so that N Main is Main."""
    words = re.findall(r"\w+", text)
    kept = [_LONG_WORDS.get(word, word) for word in words if not _SIDE.fullmatch(word)]
    return re.sub("str$", "strasse", "".join(kept))
