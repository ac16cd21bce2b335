"""Limits on an imported map: for whom, in which direction, and when."""

import pytest

import limphome
from limphome.site.storage import compiled
from limphome.stages.enrich import limits
from tests.support.road_cases import (
    TRUCK,
    TUESDAY,
    alarm,
    ask,
    every_route,
    map_nodes,
    picked,
    point,
    road,
    said,
    site_of,
)
from tests.support.stories import Story

# From 2 to 3 by the Short Cut, or round by 5.
NODES = {1: (0, 0), 2: (900, 0), 3: (1400, 0), 4: (2300, 0), 5: (1150, 3000), 9: (1200, 0)}
MAIN = {11: ([1, 2], road("Main Road")), 13: ([3, 4], road("Main Road"))}
DETOUR = {14: ([2, 5, 3], road("Detour", "residential"))}
WEST, EAST, TRUCK_AT = (0, 0), (2300, 0), (500, 0)
SHORT, LONG = "2 3 4", "2 5 3 4"


def with_short_cut(folder, *, on_node=None, detour=DETOUR, workshop=EAST, **tags):
    nodes = NODES | ({9: (1200, 0, on_node)} if on_node else {})
    return site_of(
        folder, nodes, MAIN | detour | {12: ([2, 9, 3], road("Short Cut", **tags))}, workshop=workshop
    )


@pytest.mark.parametrize(
    ("key", "value", "too_big", "small_enough"),
    [
        ("maxheight:physical", "3.9", {}, {"height_m": 3.9}),
        ("maxweightrating", "26", {}, {"weight_t": 26}),
        ("maxlength", "12", {}, {"length_m": 12}),
        ("maxwidth", "2.5", {}, {"width_m": 2.5}),
        ("maxaxleload:forward", "10", {}, {"axle_load_t": 10}),
        ("hazmat", "no", {"hazmat": True}, {"hazmat": False}),
    ],
)
@pytest.mark.parametrize("is_on_node", [False, True])
def test_each_limit_binds_on_a_way_and_on_a_node(tmp_path, key, value, too_big, small_enough, is_on_node):
    site = with_short_cut(tmp_path, **({"on_node": {key: value}} if is_on_node else {key: value}))
    assert picked(ask(site, TRUCK_AT, EAST, vehicle=TRUCK | too_big)) == LONG
    assert picked(ask(site, TRUCK_AT, EAST, vehicle=TRUCK | small_enough)) == SHORT


def test_a_tow_goes_round_a_limit_and_round_a_ban_on_trucks(tmp_path_factory):
    for tags in ({"maxheight": "3.8"}, {"hgv": "no"}, {"hgv": "destination"}):
        site = with_short_cut(tmp_path_factory.mktemp("tow"), **tags)
        (tow,) = ask(site, TRUCK_AT, EAST, broken_down=True).decisions
        assert map_nodes(tow.tow_route) == LONG


def test_on_a_large_map_trucks_of_all_sizes_share_the_tows_of_a_full_size_one(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "SMALL_NETWORK_LINKS", 0)
    site = with_short_cut(tmp_path, maxweight="26")
    for weight_t in (18, 40):
        (tow,) = ask(site, TRUCK_AT, EAST, broken_down=True, vehicle={"weight_t": weight_t}).decisions
        assert map_nodes(tow.tow_route) == LONG
    assert picked(ask(site, TRUCK_AT, EAST, vehicle={"weight_t": 18})) == SHORT


def test_a_shared_tow_gives_way_to_the_trucks_own_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "SMALL_NETWORK_LINKS", 0)
    detour = {14: ([2, 5, 3], road("Detour", maxweight="26"))}
    site = with_short_cut(tmp_path, detour=detour, maxheight="3.5")

    def towed_by(**vehicle):
        return map_nodes(ask(site, TRUCK_AT, EAST, broken_down=True, vehicle=vehicle).decisions[0].tow_route)

    assert (towed_by(height_m=3.5, weight_t=40), towed_by(height_m=4, weight_t=26)) == (SHORT, LONG)
    with pytest.raises(limphome.MessageError, match="Short Cut has a height limit"):
        towed_by(height_m=4, weight_t=40)


@pytest.mark.parametrize("search", ["exhaustive", "bounded"])
def test_an_exemption_is_only_for_a_trip_that_ends_there(tmp_path, search):
    site = with_short_cut(
        tmp_path, maxweight="7.5", maxweight__conditional="none @ destination", workshop=WEST
    )
    through = limphome.decide(site, alarm(TRUCK_AT, EAST), search=search, all_decisions=True)
    assert picked(through) == LONG
    assert not any(" 2 3 " in nodes or " 3 2 " in nodes for nodes in every_route(through))
    assert picked(ask(site, TRUCK_AT, EAST, vehicle={"weight_t": 7.5})) == SHORT


def test_a_living_street_is_avoided_but_is_not_said_to_be_closed(tmp_path_factory):
    # It takes 3 minutes, and the detour 12.
    site = with_short_cut(tmp_path_factory.mktemp("street"), highway="living_street")
    answer = ask(site, TRUCK_AT, EAST)
    assert map_nodes(answer.decision(answer.baseline).first_route) == LONG
    site = with_short_cut(tmp_path_factory.mktemp("street"), detour={}, highway="living_street")
    assert not said(ask(site, TRUCK_AT, EAST), "local_access_only")


def test_a_place_behind_a_road_for_access_only_is_reached_with_a_warning(tmp_path):
    answer = ask(with_short_cut(tmp_path, detour={}, hgv="destination"), TRUCK_AT, EAST)
    assert picked(answer) == SHORT
    assert "Short Cut is closed to trucks, except for access" in said(answer, "local_access_only")


@pytest.mark.parametrize(
    "tags",
    [
        {"oneway__conditional": "-1 @ (Mo-Fr 07:00-10:00)"},
        {"maxweight__conditional": "7.5 @ (Mo-Fr 07:00-10:00)"},
        {"hgv": "no", "hgv__conditional": "yes @ (00:00-07:00,10:00-24:00)"},
    ],
)
def test_a_timed_limit_holds_when_the_truck_would_be_there(tmp_path, tags):
    site = with_short_cut(tmp_path, **tags)
    # The Short Cut lies from 24 to 54 seconds ahead.
    routes = {at: picked(ask(site, TRUCK_AT, EAST, at=at)) for at in ("05:30", "06:59", "09:59", "10:01")}
    assert routes == {"05:30": SHORT, "06:59": LONG, "09:59": LONG, "10:01": SHORT}


def test_a_timed_limit_holds_after_the_repair_though_not_before(tmp_path):
    nodes = NODES | {1: (0, 0, {"highway": "turning_loop"})}
    ways = MAIN | DETOUR | {12: ([2, 3], road("Short Cut", hgv__conditional="no @ (07:00-10:00)"))}
    answer = ask(site_of(tmp_path, nodes, ways, workshop=(700, 0)), TRUCK_AT, EAST, at="05:30")
    assert picked(answer) == SHORT
    assert {
        map_nodes(each.second_route) for each in answer.decisions if each.strategy == "workshop_first"
    } == {LONG}


@pytest.mark.parametrize(("at", "strategies"), [("09:00", {"workshop_first"}), ("07:15", {"workshop_only"})])
def test_the_only_road_is_taken_once_its_ban_has_ended(tmp_path, at, strategies):
    site = with_short_cut(tmp_path, detour={}, workshop=(700, 0), hgv__conditional="no @ (07:00-10:00)")
    answer = ask(site, TRUCK_AT, EAST, at=at)  # the repair takes two hours
    assert {each.strategy for each in answer.decisions} == strategies
    is_named = "Short Cut is closed to trucks at 07:00-10:00" in said(answer, "delivery_not_planned")
    assert is_named == (strategies == {"workshop_only"})


def test_a_night_ban_runs_on_into_a_day_that_has_its_own_rule(tmp_path):
    site = with_short_cut(tmp_path, hgv__conditional="no @ (Mo 22:00-06:00; Tu 12:00-13:00)")
    assert picked(ask(site, TRUCK_AT, EAST, at="03:00")) == LONG


@pytest.mark.parametrize("tags", [{"maxheight": "3.2"}, {"maxweight": "12", "oneway": "yes"}])
def test_a_truck_on_a_road_that_it_does_not_fit_is_not_sent_on(tmp_path, tags):
    answer = ask(with_short_cut(tmp_path, **tags), (1300, 0), EAST)
    assert picked(answer) == LONG
    assert "It must not drive on. The routes start 400 m back" in said(answer, "on_barred_road")


@pytest.mark.parametrize("changes", [{}, {"broken_down": True}])
def test_a_refusal_names_the_limit_and_the_road(tmp_path, changes):
    site = with_short_cut(tmp_path, detour={}, maxheight="3.8")
    with pytest.raises(limphome.MessageError, match=r"because Short Cut has a height limit of 3\.8 m"):
        ask(site, TRUCK_AT, EAST, **changes)


def test_an_update_gives_the_size_for_alarms_that_carry_none(tmp_path):
    site = with_short_cut(tmp_path, maxlength="12")
    update = {"type": "vehicle", "time": "2026-01-05T08:00:00Z", "vehicle_id": "truck", "vehicle": TRUCK}
    assert picked(ask(site, TRUCK_AT, EAST, vehicle=None, updates=[update])) == LONG
    assert picked(ask(site, TRUCK_AT, EAST, vehicle={"length_m": 10}, updates=[update])) == SHORT
    assert (
        picked(ask(site, TRUCK_AT, EAST, vehicle=None, updates=[update | {"vehicle_id": "other"}])) == SHORT
    )


def test_a_stored_site_keeps_its_rules(tmp_path):
    site = with_short_cut(tmp_path, oneway__conditional="-1 @ (07:00-10:00)")
    stored = compiled.from_bytes(compiled.to_bytes(site))
    assert stored.network.is_strict
    assert picked(ask(stored, TRUCK_AT, EAST)) == LONG


@pytest.mark.parametrize(
    ("name", "rows", "problem"),
    [
        ("link_limits.csv", "link_id,limit\nw99,trucks", "row 2: link_id 'w99' is not in link.csv"),
        ("link_limits.csv", "link_id,limit\nw12_2_3,speed", "row 2: limit 'speed' must be one of height_m"),
        ("link_limits.csv", "link_id,limit,when\nw12_2_3,trucks,nights", "row 2: when 'nights' must be"),
        ("link_limits.csv", "link_id,limit,value\nw12_2_3,trucks,7.5", "row 2: value must be blank"),
        ("banned_paths.csv", "path_id,link_id\n1,w12_2_3\n1,w11_1_2", "row 3: link 'w11_1_2' does not start"),
        ("banned_paths.csv", "path_id,link_id\n1,w12_2_3", "row 2: path '1' needs a row for each"),
        ("surroundings.csv", 'kind,geometry\nmoat,"LINESTRING (8 50, 8 51)"', "row 2: kind must be one of"),
        ("surroundings.csv", 'kind,geometry\nfence,"LINESTRING (8 50, 8 5e5)"', "row 2: geometry must be"),
    ],
)  # fmt: skip
def test_a_bad_row_is_named(tmp_path, name, rows, problem):
    with_short_cut(tmp_path)
    (tmp_path / "site" / name).write_text(rows)
    with pytest.raises(limphome.LimphomeError, match=f"{name} {problem}"):
        limphome.load_site(tmp_path / "site")


def of_the_truck(kind, at, **fields):
    return {"type": kind, "time": f"{TUESDAY}T{at}:00+01:00", "vehicle_id": "truck", **fields}


def test_a_size_that_comes_later_revises_the_advice(tmp_path):
    story = Story(alarm(TRUCK_AT, EAST, vehicle=None), site=with_short_cut(tmp_path, maxlength="12"))
    revised = story.then(of_the_truck("vehicle", "08:16", vehicle=TRUCK))
    assert (picked(story.first), picked(revised)) == (SHORT, LONG)
    assert "Short Cut has a length limit of 12 m" in revised.revision_reason


def test_a_truck_that_is_held_up_until_a_ban_begins_gets_new_advice(tmp_path):
    site = with_short_cut(tmp_path, hgv__conditional="no @ (07:00-08:00)")
    story = Story(alarm(TRUCK_AT, EAST, at="06:00"), site=site)
    revised = story.then(of_the_truck("position", "07:05", location=point((700, 0)) | {"heading_deg": 90}))
    assert (picked(story.first), picked(revised)) == (SHORT, LONG)
    assert "Short Cut is closed to trucks at 07:00-08:00" in revised.revision_reason
