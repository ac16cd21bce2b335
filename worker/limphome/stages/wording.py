"""Numbers as a dispatcher reads them."""

from collections.abc import Sequence


def duration(hours: float) -> str:
    """`1 h 19 min`."""
    whole_h, minutes = divmod(round(hours * 60), 60)
    if not whole_h:
        return f"{minutes} min"
    return f"{whole_h:,} h {minutes} min" if minutes else f"{whole_h:,} h"


def vehicle_hours(hours: float) -> str:
    return f"{hours:,.0f}" if hours >= 100 else f"{hours:.1f}" if hours >= 1 else f"{hours:.2f}"


def percent(share: float) -> str:
    """Never rounds a small risk to none, or a large one to certainty."""
    if 0 < share < 0.001:
        return "<0.1%"
    if 0.995 <= share < 1 - 1e-9:
        return ">99%"
    return f"{share:.1%}" if 0 < share < 0.0995 else f"{share:.0%}"


def some_of(names: Sequence[str], most: int = 5) -> str:
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most} more" if len(names) > most else shown


def lower_first(text: str) -> str:
    return text[0].lower() + text[1:]


def upper_first(text: str) -> str:
    return text[0].upper() + text[1:]
