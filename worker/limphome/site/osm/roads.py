"""From a way's tags to what each of its directions is like for a truck."""

from typing import NamedTuple

from limphome.site.limits import LimitKind
from limphome.site.osm import values
from limphome.site.osm.access import AccessLimits, runs_that_way, way_limits
from limphome.site.osm.conditions import clauses
from limphome.site.osm.signs import Tags
from limphome.site.road_classes import default_speed_kmh
from limphome.site.surroundings import LineKind

_MAIN_CLASSES = ("motorway", "trunk", "primary", "secondary", "tertiary")
_CLASSES = {
    **{name: name for main in _MAIN_CLASSES for name in (main, f"{main}_link")},
    "unclassified": "unclassified",
    "road": "unclassified",  # its class has not been surveyed
    "residential": "residential",
    "living_street": "residential",
}
_CLASSES_KNOWN_BY_NUMBER = ("motorway", "trunk", "primary", "secondary")
_NAME_KEYS = ("ref", "int_ref", "nat_ref", "name")
DIRECTIONS = ("forward", "backward")
_OBSTACLES = {
    **{("barrier", value): LineKind.FENCE for value in ("fence", "wall", "city_wall", "retaining_wall")},
    **{("waterway", value): LineKind.WATER for value in ("river", "canal")},
    **{("water", value): LineKind.WATER for value in ("river", "canal")},
    ("natural", "coastline"): LineKind.WATER,
    ("railway", "rail"): LineKind.RAILWAY,
}
OBSTACLE_KEYS = tuple(dict.fromkeys(key for key, _ in _OBSTACLES))
_LIVING_STREET_KMH = 10.0
_TOWN_LIMIT_KMH = 60.0
_TOWN_SHARE = 0.8  # of the limit, for the lights and junctions
_MAX_SPEED_FACTOR = 1.25  # times the class's usual speed, however high the posted limit is


class RoadLabel(NamedTuple):
    name: str  # the one that answers show
    other_names: str  # its further numbers and its name, with semicolons between them


class RoadAttributes(NamedTuple):
    """What one direction of a way is like."""

    facility_type: str
    speed_kmh: float
    speed_is_default: bool
    lanes: int
    hard_shoulder: bool
    off_ground: bool
    is_living_street: bool
    limits: AccessLimits

    @property
    def is_motorway(self) -> bool:
        return self.facility_type.startswith("motorway")


def is_road(tags: Tags) -> bool:
    return tags.get("highway") in _CLASSES and tags.get("area") != "yes"


def is_driveway(tags: Tags) -> bool:
    is_fire_road = tags.get("service") == "emergency_access"
    return tags.get("highway") == "service" and tags.get("area") != "yes" and not is_fire_road


def is_underground(tags: Tags) -> bool:
    return tags.get("tunnel", "no") not in ("no", "building_passage") or tags.get("location") == "underground"


def is_off_ground(tags: Tags) -> bool:
    return is_underground(tags) or tags.get("bridge", "no") != "no"


def obstacle_kind(tags: Tags) -> LineKind | None:
    """A yard's own railway sidings are none."""
    if is_off_ground(tags) or "service" in tags:
        return None
    return next((kind for (key, value), kind in _OBSTACLES.items() if tags.get(key) == value), None)


def has_lane_to_turn(tags: Tags, direction: str) -> bool:
    """At the way's end in this direction."""
    if not any(key.startswith("turn") for key in tags):
        return False
    is_only_direction = not runs_that_way(tags, DIRECTIONS[direction == "forward"])
    lanes = tags.get(f"turn:lanes:{direction}") or (tags.get("turn:lanes", "") if is_only_direction else "")
    return "reverse" in lanes or "reverse" in tags.get(f"turn:{direction}", "")


def roads_of(tags: Tags) -> dict[str, RoadAttributes]:
    """By direction, leaving out one that is shut to all."""
    is_one_way = not all(runs_that_way(tags, direction) for direction in DIRECTIONS)
    return {
        direction: _attributes(tags, direction, limits, one_way=is_one_way)
        for direction in DIRECTIONS
        if (limits := way_limits(tags, direction))
    }


def _attributes(tags: Tags, direction: str, limits: AccessLimits, *, one_way: bool) -> RoadAttributes:
    facility_type = _CLASSES[tags["highway"]]
    usual_kmh = default_speed_kmh(facility_type)
    if tags["highway"] == "living_street":
        usual_kmh = _LIVING_STREET_KMH
    posted_kmh = _posted_kmh(tags, direction)
    return RoadAttributes(
        facility_type=facility_type,
        speed_kmh=_driven_kmh(facility_type, posted_kmh, usual_kmh) if posted_kmh else usual_kmh,
        speed_is_default=posted_kmh is None,
        lanes=_lanes(tags, direction, one_way),
        hard_shoulder=_has_shoulder(tags, one_way),
        off_ground=is_off_ground(tags),
        is_living_street=tags["highway"] == "living_street",
        limits=limits,
    )


def _driven_kmh(facility_type: str, posted_kmh: float, usual_kmh: float) -> float:
    in_town = posted_kmh <= _TOWN_LIMIT_KMH and not facility_type.startswith("motorway")
    top_kmh = min(usual_kmh * _MAX_SPEED_FACTOR, default_speed_kmh("motorway"))
    return min(posted_kmh * (_TOWN_SHARE if in_town else 1), top_kmh)


def _posted_kmh(tags: Tags, direction: str) -> float | None:
    posted = []
    for key in ("maxspeed:hgv", "maxspeed"):
        posted.append(values.speed_kmh(tags.get(f"{key}:{direction}") or tags.get(key, "")))
        for value, condition in clauses(tags.get(f"{key}:conditional", "")):
            if condition.exceeding and condition.exceeding.kind == LimitKind.WEIGHT and not condition.hours:
                posted.append(values.speed_kmh(value))
    return min(filter(None, posted), default=None)


def _lanes(tags: Tags, direction: str, one_way: bool) -> int:
    def count(key: str) -> int:
        return values.lane_count(tags.get(key, "")) or 0

    if own := count(f"lanes:{direction}"):
        return own
    if one_way:
        return count("lanes") or (2 if tags["highway"] in ("motorway", "trunk") else 1)
    through = count("lanes") - count("lanes:both_ways")
    opposite = count("lanes:backward" if direction == "forward" else "lanes:forward")
    remaining = through - opposite if opposite else through // 2
    return max(1, remaining)


def _has_shoulder(tags: Tags, one_way: bool) -> bool:
    """On a two-way road one side is not enough, as the map does not say on which side people drive."""
    if tags.get("shoulder") in ("yes", "both") or tags.get("shoulder:both") == "yes":
        return True
    sides = [
        tags.get("shoulder") == side or tags.get(f"shoulder:{side}") == "yes" for side in ("left", "right")
    ]
    return any(sides) if one_way else all(sides)


def road_label(tags: Tags) -> RoadLabel:
    name = road_name(tags)
    values = (value for key in _NAME_KEYS for value in tags.get(key, "").split(";"))
    tidied = dict.fromkeys(" ".join(value.split()) for value in values)
    return RoadLabel(name=name, other_names=";".join(other for other in tidied if other not in ("", name)))


def road_name(tags: Tags) -> str:
    """Drivers know main roads by their number, and streets by their name."""
    number = tags.get("ref", "").split(";")[0]
    name = tags.get("name", "")
    by_number = _CLASSES[tags["highway"]] in _CLASSES_KNOWN_BY_NUMBER
    label = (number or name) if by_number else (name or number)
    return " ".join(label.split())
