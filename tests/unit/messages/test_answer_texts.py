"""What an answer tells its readers: stops that cannot be planned, audiences, currency and units."""

import re

import pytest

import limphome
from tests.support import e4
from tests.support.sites import small_site

PARIS = {"lat": 48.85, "lon": 2.35}
TEXT_FIELDS = {"reasons", "summary", "text", "message"}


@pytest.fixture
def site_with(tmp_path_factory):
    return lambda **files: limphome.load_site(e4.copy_site(tmp_path_factory.mktemp("site"), **files))


def tour_with(position, customer):
    alarm = e4.tour()
    alarm["mission"]["stops"][position] |= {"customer": customer, "name": "Bakery"}
    return alarm


def closed(*link_ids):
    return [e4.update(link_id=link_id, closed=True) for link_id in link_ids]


@pytest.mark.parametrize("position", [0, 1, 2])
@pytest.mark.parametrize(
    ("customer", "updates", "causes"),
    [
        (PARIS, [], ["is off the map", "outside the site's area"]),
        ({"node": "12"}, closed("4-12", "13-12"), ["is cut off", "4-12"]),
    ],
    ids=["off the map", "cut off"],
)
def test_a_stop_that_cannot_be_planned_is_named_with_its_cause(
    site_with, position, customer, updates, causes
):
    answer = limphome.decide(site_with(site=e4.priced()), tour_with(position, customer), updates)
    (warning,) = [notice for notice in answer.warnings if notice.code == "delivery_not_planned"]
    assert warning.audience == "dispatcher"
    assert f"stop {position + 1} (Bakery) {causes[0]}" in warning.message
    assert causes[1] in warning.message
    assert [stop.number for stop in answer.places.customers] == list(range(1, position + 1))
    assert "no_mission" not in [notice.code for notice in answer.warnings]
    assert "repair" in [entry.kind for entry in answer.decision(answer.recommended).timeline]


def test_a_single_customer_off_the_map_still_gets_a_workshop(site_with):
    alarm = e4.case(1, mission={"customer": PARIS, "deadline": e4.at_minute(180)})
    answer = limphome.decide(site_with(), alarm)
    assert answer.decision(answer.recommended).strategy == "workshop_only"
    assert [notice for notice in answer.warnings if "the customer is off the map" in notice.message]


def test_no_warning_for_a_dispatcher_names_a_file(site_with):
    site = site_with(
        site=e4.priced() + "placeholder = true\n",
        traffic="",
        workshops=e4.edited("workshops", {"W3": {"placeholder": "true"}}),
        link=e4.edited("link", {"9-10": {"capacity": "", "free_speed": "", "towing_speed": ""}}),
    )
    unknown_fault = {"remaining_life": None, "fault": {"code": "X1", "lamp": "amber"}}
    old_position = e4.case(1)["location"] | {"time": e4.at_minute(-90)}
    stories = [
        (e4.tour(**unknown_fault, colour="red", time="2026-03-10T10:00:00"), []),
        (e4.case(1, fault={"code": "X1", "lamp": "red"}, location=old_position, mission=None), []),
        (tour_with(1, PARIS), [e4.of_truck("breakdown", -30)]),
        (tour_with(0, {"node": "12"}), closed("4-12", "13-12")),
        (e4.case(1, time=e4.at_minute(24 * 60)), [*closed("2-9", "2-7"), e4.of_truck("cleared", 25 * 60)]),
    ]
    warnings = [notice for story in stories for notice in limphome.decide(site, *story).warnings]
    codes = {
        audience: {notice.code for notice in warnings if notice.audience == audience}
        for audience in ("dispatcher", "operator")
    }
    assert codes["dispatcher"] >= {
        "fallback_fault",
        "delivery_not_planned",
        "earlier_breakdown",
        "no_mission",
    }
    assert codes["operator"] >= {"placeholder_costs", "placeholder_fault", "no_traffic_data", "default_speed"}
    naming_a_file = [notice for notice in warnings if re.search(r"\.(toml|csv)", notice.message)]
    assert {notice.audience for notice in naming_a_file} == {"operator"}


def without_texts(value):
    if isinstance(value, dict):
        return {name: without_texts(part) for name, part in value.items() if name not in TEXT_FIELDS}
    return [without_texts(part) for part in value] if isinstance(value, list) else value


def test_currency_and_units_change_the_texts_and_no_number(site_with):
    alarm = e4.tour(limp=[{"speed_kmh": 80.5, "remaining_life": e4.normal_life(900, 70)}])
    metric = limphome.decide(site_with(site='currency = "EUR"\n' + e4.priced()), alarm)
    american = limphome.decide(site_with(site='currency = "$"\nunits = "mi"\n' + e4.priced()), alarm)

    apart = {"site": {"currency", "units"}, "issued_at": True, "inputs": {"site_version"}}
    assert without_texts(american.model_dump(exclude=apart)) == without_texts(
        metric.model_dump(exclude=apart)
    )
    assert re.search(r"\d EUR more", " ".join(metric.reasons))
    assert re.search(r"\$[\d,]+ more", " ".join(american.reasons))
    assert metric.decision(metric.baseline).timeline[0].text == "Drive 50 km to stop 1"
    assert american.decision(american.baseline).timeline[0].text == "Drive 31 mi to stop 1"
    texts = [text for each in american.decisions for text in (each.summary, *(e.text for e in each.timeline))]
    assert [text for text in texts if "50 mph" in text]
    assert not [text for text in [*texts, *american.reasons] if "km" in text]


def test_of_many_workshops_the_map_shows_the_twenty_nearest_and_those_that_are_named(tmp_path):
    numbers = range(60)  # of the nodes along one road, with a workshop at each
    site = small_site(
        tmp_path,
        node="node_id,x_coord,y_coord\n" + "".join(f"{n},10,{50 + n / 100}\n" for n in numbers),
        link="link_id,from_node_id,to_node_id,directed,length,free_speed\n"
        + "".join(f"L{n},{n},{n + 1},false,1.112,50\n" for n in numbers[:-1]),
        workshops="workshop_id,node_id,repair_h,breakdown_repair_h\n"
        + "".join(f"W{n},{n},2,4\n" for n in numbers),
    )
    for link in (14, 40):
        location = {"from_node": str(link), "to_node": str(link + 1), "offset_km": 0.556}
        answer = limphome.decide(site, e4.case(1, location=location, mission=None))
        nearest = {f"W{n}" for n in range(link - 9, link + 11)}
        named = {decision.workshop_id for decision in answer.decisions}
        assert {place.id for place in answer.places.workshops} == nearest | named
        assert all(place.lat == round(50 + int(place.node) / 100, 6) for place in answer.places.workshops)
