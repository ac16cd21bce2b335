"""A stop that the truck cannot get to ends the plan, on E4. The truck still needs a workshop."""

import pytest

from tests.support import e4
from tests.support.answers import recommendation

TO_NODE_13 = ("5-13", "12-13")


def closed(*link_ids):
    return [e4.update(link_id=link_id, closed=True) for link_id in link_ids]


def warning_of(site, alarm, updates=()):
    warnings = recommendation(site, alarm, updates).warnings
    (message,) = [warning.message for warning in warnings if warning.code == "delivery_not_planned"]
    return message


@pytest.mark.parametrize("link_ids", [TO_NODE_13, ["9-10"]], ids=str)
def test_a_customer_behind_a_closure_leaves_the_repair(ask, link_ids):
    # W2 is 0.7 h away, and the repair takes 2 h.
    table = ask(e4.SITE, e4.sound(), closed(*link_ids))
    assert {row.strategy for row in table.rows} == {"workshop_only"}
    assert (table.recommended.route, table.recommended.delay) == ("9 2", pytest.approx(2.7))


@pytest.mark.parametrize("link_ids", [TO_NODE_13, ["9-10"]], ids=str)
def test_the_warning_names_the_closure(link_ids):
    message = warning_of(e4.SITE, e4.case(1), closed(*link_ids))
    assert "the customer is cut off" in message
    assert all(link_id in message for link_id in link_ids)


def test_no_road_leads_to_the_customer(e4_with):
    links = (e4.SITE / "link.csv").read_text(encoding="utf-8").splitlines(keepends=True)
    site = e4_with(link="".join(line for line in links if not line.startswith(TO_NODE_13)))
    assert "the customer is cut off" in warning_of(site, e4.case(1))
    assert {decision.strategy for decision in recommendation(site, e4.case(1)).decisions} == {"workshop_only"}


def test_a_tour_ends_before_the_stop_that_is_cut_off(ask, e4_with):
    site, updates = e4_with(site=e4.priced()), closed(*TO_NODE_13)
    first, second, last = e4.tour()["mission"]["stops"]
    table = ask(site, e4.tour(mission={"stops": [first, last, second]}), updates)
    assert table == ask(site, e4.tour(mission={"stops": [first]}), updates)
    assert {row.after_stops for row in table.rows} == {0, 1}


def test_the_warning_names_the_stop():
    assert "stop 3 is cut off" in warning_of(e4.SITE, e4.tour(), closed(*TO_NODE_13))


def test_a_tow_does_not_take_a_truck_past_a_limit_that_cuts_it_off(ask, e4_with):
    site = e4_with(link=e4.edited("link", {"9-10": {"max_height_m": 3.8}}))
    table = ask(site, e4.case(1, broken_down=True, vehicle={"height_m": 4}))
    assert table.tows().keys() == {"W1", "W2"}
    # W2 comes in 0.9 h and tows for 2 h.
    assert table.recommended.delay == pytest.approx(0.9 + 2 + 4)


@pytest.mark.parametrize(
    ("changes", "repair_h"),
    [({"broken_down": True}, 4), ({"fault": {"code": "ENGINE_OIL", "lamp": "red"}}, 2)],
    ids=["broken down", "red lamp"],
)
def test_a_truck_that_must_be_towed_gets_advice_though_its_customer_is_cut_off(ask, changes, repair_h):
    # Only W3, W4 and W5 lead to the customer, and no tow gets to them. W2 comes in 0.9 h and tows for 2 h.
    table = ask(e4.SITE, e4.case(1, **changes), closed("9-10"))
    assert table.tows().keys() == {"W1", "W2"}
    assert table.recommended.delay == pytest.approx(0.9 + 2 + repair_h)
