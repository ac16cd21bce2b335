"""Events in a dispatcher's words."""

from limphome.messages.road_event import Effect, Event, Period
from limphome.site.limits import LimitKind
from limphome.stages.clock import at_second
from limphome.stages.traffic.events import size_limits
from limphome.stages.wording import Words

_FURTHER_NOTICE_S = 300 * 24 * 3600  # a date is given without its year
_SIZES = {
    LimitKind.WEIGHT: "over {:g} t",
    LimitKind.HEIGHT: "over {:g} m high",
    LimitKind.LENGTH: "over {:g} m long",
    LimitKind.WIDTH: "over {:g} m wide",
}


def event_text(event: Event, period: Period, words: Words) -> str:
    """Such as `is closed from 22:00 until Wed 05:00`. It follows the name of a road."""
    now_s = words.today.timestamp()
    text = effect_text(event.effect, words)
    if event.vehicles.trucks:
        text += " to trucks" if event.effect.closed else " for trucks"
    elif limits := size_limits(event):
        sizes = " or ".join(_SIZES[limit.kind].format(limit.most) for limit in limits)
        text += f" {'to' if event.effect.closed else 'for'} vehicles {sizes}"
    if period.start_s is not None and period.start_s > now_s:
        text += f" from {words.clock(at_second(period.start_s, words.zone))}"
    if period.end_s is not None and period.end_s - now_s < _FURTHER_NOTICE_S:
        text += f" until {words.clock(at_second(period.end_s, words.zone))}"
    return text


def effect_text(effect: Effect, words: Words) -> str:
    if effect.closed:
        return "is closed"
    parts = []
    if effect.alternating:
        parts.append("one lane for both directions")
    elif effect.lanes_closed:
        parts.append(f"{_lanes(effect.lanes_closed)} closed")
    elif effect.lanes_open:
        parts.append(f"{_lanes(effect.lanes_open)} open")
    elif effect.capacity_share and effect.capacity_share < 1:
        parts.append(f"{effect.capacity_share:.0%} of its capacity")
    if effect.speed_limit_kmh:
        parts.append(f"a speed limit of {words.speed(effect.speed_limit_kmh)}")
    return f"has {' and '.join(parts)}" if parts else "is back to normal"


def _lanes(count: int) -> str:
    return "1 lane" if count == 1 else f"{count} lanes"
