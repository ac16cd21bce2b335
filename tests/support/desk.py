"""A dispatcher's messages, on the E4 site with one bay at W3."""

from tests.support import e4


def site_with_bays(folder, **bays):
    cells = {workshop: {"bays": count} for workshop, count in (bays or {"W3": 1}).items()}
    return e4.copy_site(folder, workshops=e4.edited("workshops", cells))


def booking(start_minute, end_minute, booking_id="b1", workshop_id="W3", **fields):
    times = {"time": e4.at_minute(-5), "start": e4.at_minute(start_minute), "end": e4.at_minute(end_minute)}
    return {"type": "booking", "booking_id": booking_id, "workshop_id": workshop_id, **times, **fields}


def truck(name, **changes):
    """Case 1, with this name for both the alarm and its truck."""
    return e4.case(1, alarm_id=name, vehicle_id=name, **changes)


def decision(answer, decision_id):
    return next(each for each in answer["decisions"] if each["id"] == decision_id)


def choice(answer, workshop_id="W3", strategy="workshop_first", **fields):
    """Of the cheapest such decision in that answer."""
    wanted = [
        each
        for each in answer["decisions"]
        if each["strategy"] == strategy and workshop_id in (None, each["workshop_id"])
    ]
    return {
        "type": "choice",
        "time": e4.at_minute(1),
        "alarm_id": answer["alarm_id"],
        "revision": answer["revision"],
        "decision_id": min(wanted, key=lambda each: each["cost"])["id"],
        **fields,
    }


def close(alarm_id, **fields):
    return {"type": "close", "time": e4.at_minute(5), "alarm_id": alarm_id, **fields}


def clock(time_text):
    return time_text[11:16]
