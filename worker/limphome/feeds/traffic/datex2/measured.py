"""One site's flows and speeds. This runs for every value of a country's minute, so it is kept lean."""

from collections.abc import Callable

from limphome.feeds.traffic.datex2.publisher import Publisher
from limphome.feeds.traffic.fields import number, time_s
from limphome.feeds.traffic.lanes import MAX_PERIOD_S, possible_flow, possible_speed
from limphome.feeds.traffic.sites import SiteValues
from limphome.feeds.traffic.skipping import invalid
from limphome.feeds.traffic.xml_records import Element, every, first, text

_SHARE_LEFT_BY_MEANING = {"beginTime": 1.0, "middleTime": 0.5, "endTime": 0.0}


def read_site_values(element: Element, version: str, publisher: Publisher) -> SiteValues:
    time = first(element, "measurementTimeDefault")
    if time is None:
        raise invalid("measurementTimeDefault", "is missing", None)
    time_text = (time.text or "").strip() or text(time, "timeValue")
    share_left = _SHARE_LEFT_BY_MEANING.get(text(time, "timeMeaning"), float(publisher.times_are_starts))
    period = text(element, "measurementOrCalculationPeriod")
    faulty = {flag.getparent() for flag in every(element, "dataError") if _is_set(flag)}
    return SiteValues(
        version=version,
        time_s=time_s(time_text, "measurementTimeDefault", publisher.zone),
        share_of_period_left=share_left,
        period_s=number(period, "measurementOrCalculationPeriod", most=MAX_PERIOD_S) if period else None,
        flow_by_index=_by_index(element, "vehicleFlowRate", "}vehicleFlow", faulty, possible_flow),
        speed_by_index=_by_index(element, "speed", "}averageVehicleSpeed", faulty, possible_speed),
    )


def _is_set(flag: Element) -> bool:
    return (flag.text or "").strip().lower() in ("true", "1")


def _by_index(
    site: Element,
    leaf_name: str,
    holder_ending: str,
    faulty: set[Element | None],
    possible: Callable[[float], float | None],
) -> dict[int, float]:
    """The holder tells the mean speed from, say, a percentile, whose leaf has the same name."""
    values = {}
    for leaf in every(site, leaf_name):
        value = possible(number(leaf.text, leaf_name, least=-1e9)) if leaf.text else None
        holder = leaf.getparent()
        if value is None or holder is None or holder in faulty:
            continue
        if ("}" + holder.tag).endswith(holder_ending):
            values[_index_above(holder)] = value
    return values


def _index_above(element: Element) -> int:
    for ancestor in element.iterancestors():
        if (index := ancestor.get("index")) is not None:
            return int(number(index, "index"))
    raise invalid("a value", "has no index", None)
