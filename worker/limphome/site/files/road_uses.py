"""Which rows of link.csv are roads, and which of those are for trucks.

GMNS fixes no vocabulary, so types and uses are told by their words: `light_rail`, `Rail (commuter)` and
`railway.tram` are all railways.
"""

import re
from enum import IntEnum
from functools import lru_cache

from limphome.model.network import LinkFlag
from limphome.site.tables.cells import parse_words
from limphome.site.tables.table import TableRow

_ON_FOOT_OR_BICYCLE = parse_words(
    "foot,footway,footpath,footbridge,path,pathway,sidewalk,crosswalk,walk,walking,walkway,ped,pedestrian,"
    "step,stair,stairway,escalator,elevator,trail,greenway,bridleway,horse,platform,"
    "bike,biking,bikeway,bikepath,bicycle,cycle,cycling,cycleway,cycletrack"
)
_PUBLIC_TRANSPORT = parse_words(
    "rail,railway,railroad,lightrail,lrt,train,tram,tramway,streetcar,subway,monorail,funicular,gauge,"
    "bus,buses,busway,guideway,brt,transit,aerialway,gondola,cable,aeroway,runway,taxiway,waterway"
)
_NEVER_ROADS = _ON_FOOT_OR_BICYCLE | _PUBLIC_TRANSPORT
_NOT_OPEN = parse_words("construction,proposed,abandoned,disused,razed,raceway")
_FERRY = parse_words("ferry,ferries")
# What a road has or crosses does not change what it is: `arterial with bike lane`, `rail crossing`.
_ASIDE = re.compile(r"\b(?:with|w/|without|and|no|over|under)\b.*|\+.*|\brail\w* crossing\b")

_NO_MOTOR_USES = _NEVER_ROADS | _FERRY | parse_words("w,b,p,none,emergency")
_CAR_USES = parse_words("car,sov,hov,carpool,taxi,motorcycle,moped")
_TRUCK_USES = parse_words("truck,trk,hgv,lorry,lorries,freight,heavy,all,any,auto,automobile,drive,vehicle")


class Admits(IntEnum):
    NO_MOTOR_TRAFFIC = 0
    CARS = 1
    UNKNOWN = 2
    TRUCKS = 3


def admitted(row: TableRow) -> Admits:
    """By `allowed_uses`: the most that any of its uses admits."""
    if row.is_blank("allowed_uses"):
        return Admits.TRUCKS
    return max(map(_admitted_by, parse_words(row.text("allowed_uses"))), default=Admits.TRUCKS)


def bars_trucks(row: TableRow) -> bool:
    return admitted(row) <= Admits.CARS


def is_other_than_road(type_name: str) -> bool:
    words = _type_words(type_name)
    # `corridor` alone is a passage in a building, but a `freight corridor` is a road.
    return bool(words & (_NEVER_ROADS | _NOT_OPEN)) or type_name.casefold() == "corridor"


def is_ferry(type_name: str) -> bool:
    return bool(_type_words(type_name) & _FERRY)


def flags_of_type(type_name: str) -> int:
    words = _type_words(type_name)
    if words & {"hov", "carpool"}:
        return LinkFlag.NO_TRUCKS
    # A planning model's connector leads to a zone, and is no short cut through it.
    return LinkFlag.LOCAL_TRUCKS_ONLY if "centroid" in words else 0


def _admitted_by(use: str) -> Admits:
    words = _words(use)
    if words & _TRUCK_USES:
        if words & {"no", "non", "except"}:
            return Admits.CARS if words & {"truck", "hgv"} else Admits.NO_MOTOR_TRAFFIC
        if words & {"truck", "auto"} or not words & _NO_MOTOR_USES:  # a `rail vehicle` is no truck
            return Admits.TRUCKS
    if words & _CAR_USES:
        return Admits.CARS
    return Admits.NO_MOTOR_TRAFFIC if words & _NO_MOTOR_USES else Admits.UNKNOWN


@lru_cache(1024)
def _type_words(type_name: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", type_name)
    return _words(_ASIDE.sub("", spaced.casefold()))


def _words(text: str) -> set[str]:
    """Each also without a plural's s."""
    words = re.findall(r"[^\W\d_]+", text)
    return {*words, *(word.removesuffix("s") for word in words)}
