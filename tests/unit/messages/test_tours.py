"""The form of a mission with stops, and the errors that name a stop."""

import pytest

import limphome
from limphome.messages.parse import parse_alarm, parse_update, unknown_fields
from tests.support import e4


def stop(**fields):
    return {"customer": {"node": "10"}, **fields}


def tour(*stops, **fields):
    return e4.case(1, mission={"stops": list(stops), **fields})


def refusal(message, take=parse_alarm):
    with pytest.raises(limphome.MessageError) as caught:
        take(message)
    return caught.value


def decide(alarm, updates=()):
    return limphome.decide(limphome.load_site(e4.SITE), alarm, updates)


def test_50_stops_are_answered():
    answer = decide(tour(*(stop(customer={"node": node}) for node in ["10", "11"] * 25)))
    assert [each.number for each in answer.places.customers] == list(range(1, 51))


def test_the_stop_past_the_limit_is_named():
    error = refusal(tour(*[stop()] * 50, stop(name="Bakery")))
    assert error.message == "mission.stops: has 51 stops: stop 51 (Bakery) is the first past the limit of 50"


@pytest.mark.parametrize(
    ("earliest", "deadline"),
    [
        ("12:00:00+01:00", "11:00:00+01:00"),
        ("11:30:00Z", "12:00:00+01:00"),
        ("12:00:00", "11:00:00"),
        ("12:00:00", "10:30:00Z"),
        ("11:30:00Z", "12:00:00"),
    ],
)
def test_a_window_that_ends_before_it_starts_names_its_stop(earliest, deadline):
    window = {"earliest": f"2026-03-10T{earliest}", "deadline": f"2026-03-10T{deadline}"}
    alarm = tour(stop(), stop(name="Bakery", **window))
    update = e4.of_truck("mission", -5, mission=alarm["mission"])
    for error in (refusal(alarm, decide), refusal([update], lambda updates: decide(e4.case(1), updates))):
        assert (error.reason, error.field) == ("invalid_message", "mission")
        assert "the window of stop 2 (Bakery) ends before it starts" in error.message


def test_a_time_with_no_offset_is_the_sites_when_a_window_is_checked():
    # 12:00 in Stockholm is 11:00 UTC.
    answer = decide(tour(stop(earliest="2026-03-10T12:00:00", deadline="2026-03-10T11:00:00Z")))
    (assumed,) = [notice for notice in answer.warnings if notice.code == "time_zone_assumed"]
    assert "mission.stops.0.earliest" in assumed.message


@pytest.mark.parametrize("field", ["customer", "deadline"])
def test_both_forms_at_once_are_refused(field):
    error = refusal(tour(stop(), **{field: e4.case(1)["mission"][field]}))
    assert error.message.startswith(f"mission: gives both stops and a {field}")


def test_the_other_forms_fields_may_be_null():
    assert len(parse_alarm(tour(stop(), customer=None, deadline=None)).mission.all_stops) == 1
    single = e4.case(1)["mission"] | {"stops": None}
    assert len(parse_alarm(e4.case(1, mission=single)).mission.all_stops) == 1


def test_no_stops_at_all_is_told_what_to_send():
    error = refusal(tour())
    assert (error.field, "send a mission of null" in error.message) == ("mission.stops", True)


@pytest.mark.parametrize(
    ("bad_stop", "field", "words"),
    [
        ({"name": "Bakery"}, ".customer", "is missing, in stop 2 (Bakery)"),
        (stop(name="Bakery", service_h=-1), ".service_h", "in stop 2 (Bakery)"),
        (stop(deadline="14:00"), ".deadline", "RFC 3339"),
        (stop(customer={"lat": 58}), ".customer", "in stop 2"),
        (stop(name="x" * 201), ".name", "200"),
        ("10", "", "must be a JSON object"),
        (None, "", "must be a JSON object"),
    ],
)
def test_an_error_inside_a_stop_names_the_field_and_the_stop(bad_stop, field, words):
    alarm = tour(stop(), bad_stop)
    update = e4.of_truck("mission", 0, mission=alarm["mission"])
    for error in (refusal(alarm), refusal(update, parse_update)):
        assert error.field == f"mission.stops.1{field}"
        assert words in error.message
        assert "in stop 2" in error.message


def test_a_node_that_the_site_lacks_names_the_stop():
    error = refusal(tour(stop(), stop(name="Bakery", customer={"node": "99"})), decide)
    assert error.reason == "unknown_reference"
    assert error.message == "mission.stops.1.customer.node: the site has no node '99', in stop 2 (Bakery)"


def test_an_unknown_field_of_many_stops_is_warned_of_once():
    alarm = tour(
        stop(dedline=e4.at_minute(60)), stop(dedline=e4.at_minute(90), customer={"node": 11, "x": 1})
    )
    (warning,) = [notice for notice in decide(alarm).warnings if notice.code == "unknown_field"]
    named = "mission.stops.dedline (did you mean deadline?), mission.stops.customer.x"
    assert warning.message == f"Unknown fields were not used: {named}."
    update = parse_update(e4.of_truck("mission", 0, mission=alarm["mission"]))
    assert "mission.stops.customer.x" in unknown_fields(update)
