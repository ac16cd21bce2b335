"""One situation record: what it does to traffic, and to which vehicles."""

from limphome.feeds.traffic.content import SkipReason
from limphome.feeds.traffic.datex2.locations import event_places
from limphome.feeds.traffic.datex2.publisher import Publisher
from limphome.feeds.traffic.datex2.validity import read_schedule
from limphome.feeds.traffic.events import CLOSED, ScheduledEvent, require_effect
from limphome.feeds.traffic.fields import checked_id, lane_count, number, short_text, speed_limit_kmh
from limphome.feeds.traffic.skipping import SkipError
from limphome.feeds.traffic.xml_records import (
    Element,
    children,
    every,
    is_true,
    local_name,
    text,
    texts,
    type_of,
)
from limphome.messages.road_event import ALL_VEHICLES, Effect, Vehicles

_CLOSURES = {"roadClosed", "carriagewayClosures", "closedPermanentlyForTheWinter", "overnightClosures"}
_BLOCKAGES = {"roadBlocked", "carriagewayBlocked"}
_TRUCK_TYPES = {
    "lorry",
    "heavyGoodsVehicle",
    "heavyGoodsVehicleWithTrailer",
    "heavyVehicle",
    "longHeavyLorry",
    "articulatedVehicle",
    "vehicleWithTrailer",
    "highSidedVehicle",
}
_ANY_TYPES = {"anyVehicle"}
_LIMIT_BY_CONDITION = {
    "grossWeightCharacteristic": ("grossVehicleWeight", "above_weight_t"),
    "heightCharacteristic": ("vehicleHeight", "above_height_m"),
    "lengthCharacteristic": ("vehicleLength", "above_length_m"),
    "widthCharacteristic": ("vehicleWidth", "above_width_m"),
}
_JUST_BELOW = 0.001  # turns "from 7.5 t" into "above 7.499 t"


def read_situation_record(record: Element, where: str, publisher: Publisher) -> ScheduledEvent:
    if type_of(record) == "ReroutingManagement":
        raise SkipError(SkipReason.DETOUR)
    _require_in_force(record)
    effect = _effect(record)
    require_effect(effect)
    return ScheduledEvent(
        where=where,
        id=checked_id(record.get("id", "")),
        vehicles=_vehicles(record),
        schedule=read_schedule(record, publisher),
        places=event_places(record),
        effect=effect,
        description=_description(record),
    )


def _require_in_force(record: Element) -> None:
    if any(is_true(life_cycle, "cancel", "end") for life_cycle in every(record, "lifeCycleManagement")):
        raise SkipError(SkipReason.NOT_IN_FORCE, "it is cancelled or has ended")
    if text(record, "operatorActionStatus") == "rejected":
        raise SkipError(SkipReason.NOT_IN_FORCE, "it was rejected")
    if text(record, "probabilityOfOccurrence") == "riskOf":
        raise SkipError(SkipReason.NOT_IN_FORCE, "it is only a risk")


def _effect(record: Element) -> Effect:
    management = text(record, "roadOrCarriagewayOrLaneManagementType")
    if management in _CLOSURES:
        return CLOSED
    is_alternating = management == "singleAlternateLineTraffic"
    impact = next(children(record, "impact"), None)
    effect = Effect() if impact is None else _impact(impact)
    if effect.closed and not (is_alternating or management == "laneClosures"):
        return CLOSED
    if management == "laneClosures" and effect.lanes_closed is None and effect.lanes_open is None:
        states_none = impact is not None and text(impact, "numberOfLanesRestricted") == "0"
        if not states_none and set(texts(record, "lane", "laneUsage")) != {"hardShoulder"}:
            effect = effect._replace(lanes_closed=1)  # the least that it can mean
    is_advice = text(record, "complianceOption") == "advisory"
    limit = "" if is_advice else text(record, "temporarySpeedLimit")
    return effect._replace(
        closed=False,
        speed_limit_kmh=speed_limit_kmh(limit, "temporarySpeedLimit"),
        alternating=is_alternating,
    )


def _impact(impact: Element) -> Effect:
    restricted = lane_count(text(impact, "numberOfLanesRestricted"), "numberOfLanesRestricted")
    operational = lane_count(text(impact, "numberOfOperationalLanes"), "numberOfOperationalLanes")
    original = lane_count(text(impact, "originalNumberOfLanes"), "originalNumberOfLanes")
    percent_text = text(impact, "capacityRemaining")
    percent = number(percent_text, "capacityRemaining") if percent_text else 100
    if restricted is None and original and operational is not None:
        restricted = max(original - operational, 0)
    # A zero beside no restricted lane is a field that the publisher does not fill.
    has_no_lane = operational == 0 and bool(restricted)
    if operational is None and original and restricted:
        operational = max(original - restricted, 0)
    return Effect(
        closed=has_no_lane or percent == 0 or text(impact, "trafficConstrictionType") in _BLOCKAGES,
        lanes_closed=restricted or None,
        lanes_open=operational if operational and restricted != 0 else None,
        capacity_share=percent / 100 if 0 < percent < 100 else None,
    )


def _vehicles(record: Element) -> Vehicles:
    """Each group names some vehicles, and the record binds those of any group."""
    groups = [_group(group) for group in children(record, "forVehiclesWithCharacteristicsOf")]
    ours = [group for group in groups if group is not None]
    if groups and not ours:
        raise SkipError(SkipReason.OTHER_VEHICLES)
    if not groups or ALL_VEHICLES in ours:
        return ALL_VEHICLES
    lowest = {
        limit: min((value for group in ours if (value := getattr(group, limit)) is not None), default=None)
        for _, limit in _LIMIT_BY_CONDITION.values()
    }
    return Vehicles(trucks=any(group.trucks for group in ours), **lowest)


def _group(group: Element) -> Vehicles | None:
    """None if it cannot be said to hold a truck."""
    types = set(texts(group, "vehicleType"))
    if types and not types & (_TRUCK_TYPES | _ANY_TYPES):
        return None
    limits: dict[str, float] = {}
    has_upper_bound = False
    for condition in group:
        name = local_name(condition)
        if name in _LIMIT_BY_CONDITION:
            field, limit = _LIMIT_BY_CONDITION[name]
            value = number(text(condition, field), field)
            operator = text(condition, "comparisonOperator")
            if operator.startswith("less"):
                has_upper_bound = True
            else:
                limits[limit] = value if operator == "greaterThan" else value - _JUST_BELOW
        elif name != "vehicleType" and not name.endswith("Extension"):
            raise SkipError(SkipReason.UNSUPPORTED, f"it binds vehicles by {short_text(name)}")
    if limits:
        return Vehicles(trucks=False, **limits)
    return None if has_upper_bound else Vehicles(trucks=bool(types) and not types & _ANY_TYPES)


def _description(record: Element) -> str:
    for comment in children(record, "generalPublicComment"):
        if text(comment, "commentType") not in ("internalNote", "locationDescriptor"):
            return short_text(text(comment, "value"))
    return short_text(text(record, "roadOrCarriagewayOrLaneManagementType") or type_of(record))
