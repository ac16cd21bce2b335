"""An answer as `decide` and `tail` print it."""

import io
import re

import pytest
from rich.console import Console

import limphome
from limphome.cli.render import print_recommendation
from tests.support import e4


@pytest.fixture
def shown(tmp_path):
    def render(alarm, settings="", width=120, priced=True):
        site = e4.copy_site(tmp_path, site=settings + (e4.priced() if priced else e4.settings()))
        screen = io.StringIO()
        console = Console(file=screen, width=width, markup=False, highlight=False, emoji=False)
        print_recommendation(limphome.decide(limphome.load_site(site), alarm), console)
        return screen.getvalue()

    return render


def rows(text):
    return [" ".join(line.split()) for line in text.splitlines() if line.strip()]


def long_tour():
    stops = [
        {
            "customer": {"node": ("10", "3", "11", "3")[index % 4]},
            "name": f"Customer {index + 1} & Sons",
            "deadline": e4.at_minute(60 + 38 * index),
            "service_h": 0.25,
        }
        for index in range(50)
    ]
    return e4.tour(remaining_life=e4.normal_life(700, 120), mission={"stops": stops})


def test_the_advice_leads_and_the_operators_warnings_come_last(shown):
    alarm = e4.tour(location=e4.case(1)["location"] | {"time": e4.at_minute(-60)})
    lines = rows(shown(alarm))
    starts = [
        "Alarm tour, vehicle truck-17, 2026-03-10 10:00, 3 stops to serve",
        "Serve stop 1, then go to workshop W3",
        "- Carrying on",
        "Warning: The position is 1 h old",
        "Timeline",
        "11:09 to 13:09 Repair at workshop W3",
        "Expected cost",
        "*+ PICK",
        "For the operator: The pick uses placeholder prices",
    ]
    positions = [next(at for at, line in enumerate(lines) if line.startswith(start)) for start in starts]
    assert positions == sorted(positions)


def test_each_decision_has_its_costs_and_the_place_of_its_repair(shown):
    lines = rows(shown(e4.tour()))
    assert "*+ PICK stop 1, W3, stops 2-3 9 10 3 90 2.3 1 min 0.3% 0.3% 485 531" in lines
    assert "*+ W2, then stops 1-3 9 2 60 0.06 3 h 30 min <0.1% 100% 1,832 1,833" in lines


def test_the_pick_is_costed_item_by_item(shown):
    lines = rows(shown(e4.tour(remaining_life=e4.ENDLESS_LIFE), 'currency = "€"\n'))
    # W3 lies on its way, so it drives 230 km, at 0.6 each.
    assert "Distance €138" in lines
    assert not [line for line in lines if line.startswith(("Breakdown risk", "Towing"))]


def test_the_two_fronts_are_marked_apart(shown):
    lines = rows(shown(e4.case(1)))
    assert "*+ PICK W3, then deliver 9 10 3 90 2.3 1 h 19 min 0.3% 100% 836 883" in lines
    assert "+ baseline deliver, then W4 9 10 3 11 4 5 13 230 179 1 h 13 min 72% 24% 2,831 6,416" in lines


def test_a_site_with_no_costs_shows_none(shown):
    text = shown(e4.case(1), priced=False)
    assert not re.search(r"Fleet|Total|Expected cost|\+", text)


def test_miles_replace_every_km(shown):
    limp = [{"speed_kmh": 80.5, "remaining_life": e4.normal_life(900, 70)}]
    text = shown(e4.case(1, limp=limp), 'units = "mi"\n')
    assert "km" not in text
    assert "at 50 mph" in text
    assert "W3, then deliver 9 10 3 56" in " ".join(text.split())


@pytest.mark.parametrize("width", [80, 120])
def test_a_tour_of_50_stops_is_short_and_nothing_is_cut(shown, width):
    text = shown(long_tour(), width=width)
    assert "…" not in text
    assert len(text.splitlines()) < 90
    assert "stops 1-12, W3, stops 13-50" in text
    flowing = " ".join(text.split())
    assert "10:45 to 16:45 Drive 350 km and serve stops 2 to 11. None is late" in flowing
    assert "17:18 to 19:18 Repair at workshop W3" in flowing
    assert "Stops 14, 15, 16, 17, 18 and 28 more are late" in flowing
    assert "Wed 17:57 to Wed 18:12 Serve stop 50" in flowing


def test_a_tour_with_no_last_deadline_still_shows_delay_and_lateness(shown):
    alarm = e4.tour()
    del alarm["mission"]["stops"][-1]["deadline"]
    assert "Delay Breakdown Late" in " ".join(shown(alarm).split())


def test_a_tour_that_is_cut_short_is_not_called_delivered(shown):
    alarm = e4.tour()
    alarm["mission"]["stops"][1]["customer"] = {"lat": 48, "lon": 2}
    assert "PICK stop 1, then W3" in " ".join(shown(alarm).split())


def test_a_truck_that_has_broken_down_is_shown_its_tows(shown):
    lines = rows(shown(e4.case(1, broken_down=True)))
    assert lines[0].endswith("broken down")
    assert "Breakdown 2,000" in lines
    assert [line for line in lines if "tow to W3 9 10 3 90" in line]


def test_a_stops_name_and_the_currency_stay_text(shown):
    alarm = e4.tour()
    alarm["mission"]["stops"][0]["name"] = "[red]a\x1b[2J\nb"
    text = shown(alarm, 'currency = "[b]"\n')
    assert "\x1b" not in text
    assert r"Serve stop 1 ([red]a\x1b[2J\nb)" in text
    assert "costs are in [b]" in text
