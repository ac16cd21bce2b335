"""`[costs]`, `currency` and `units` in site.toml, and `breakdown_cost` in faults.csv."""

import tomllib

import pytest

from limphome.site import survey
from limphome.site.storage import compiled
from tests.support.e4 import PLACEHOLDER_COSTS
from tests.support.osm_maps import STREET, import_map
from tests.support.sites import SETTINGS, only_problem, small_site, warned


def with_settings(folder, text):
    return small_site(folder, site=SETTINGS + text)


def test_costs_are_read_in_any_spelling_and_outlast_storage(tmp_path):
    site = with_settings(tmp_path, '[Costs]\nTow-Km = 6\nbreakdown = "2000"\nplaceholder = true\n')
    costs = compiled.from_bytes(compiled.to_bytes(site)).settings.costs
    assert (costs.prices, costs.placeholder) == ({"tow_km": 6, "breakdown": 2000}, True)


def test_a_setting_that_is_added_at_the_end_of_the_file_still_counts(tmp_path):
    text = '[costs]\ntow_km = 6\ncurrency = "EUR"\nunits = "Miles"\ndelay_hour_cost = 250\n'
    settings = with_settings(tmp_path, text).settings
    assert (settings.currency, settings.units, settings.delay_hour_cost) == ("EUR", "mi", 250)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("[costs]\ntow_km = -1\n", "tow_km in [costs] must be greater than or equal to 0"),
        ("[costs]\ntow_km = true\n", "tow_km in [costs] must be a number"),
        ("[costs]\ntow_km = nan\n", "tow_km in [costs] must be a finite number"),
        ('[costs]\nbreakdown = "2,000"\n', "breakdown in [costs] must be a valid number"),
        ("[costs]\ntruck_hours = 60\n", "'truck_hours' in [costs] is unknown (did you mean 'truck_hour'?)"),
        ("tow_km = 6\n", "'tow_km' belongs under the heading [costs]"),
        ("[prices]\ntow_km = 6\n", "the heading 'prices' is unknown: prices belong under [costs]"),
        ("costs = 5\n", "costs must be a heading"),
        ("[[costs]]\ntow_km = 6\n", "costs must be a heading"),
        ('units = "km"\n[costs]\nunits = "mi"\n', "units is given twice"),
        ('currency = "E\\u001bUR"\n', "currency must be plain text"),
        ('units = "furlongs"\n', "units must be 'km' or 'mi'"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, problem):
    assert problem in only_problem(tmp_path, site=SETTINGS + text)


def test_a_price_for_something_else_is_ignored_with_a_warning(tmp_path):
    assert warned(with_settings(tmp_path, "[costs]\nferry = 90\n"), "'ferry' in [costs] is unknown")


def test_check_says_what_is_unpriced(tmp_path):
    def unpriced(text):
        lines = [line for line in survey.assumptions(with_settings(tmp_path, text)) if "npriced" in line]
        return lines[0].partition("npriced: ")[2].split(", ") if lines else []

    every_price = "".join(f"{name} = 0\n" for name in PLACEHOLDER_COSTS)
    assert unpriced("") == list(PLACEHOLDER_COSTS)
    assert unpriced("[costs]\n" + every_price.replace("tow_km = 0\n", "")) == ["tow_km"]
    assert unpriced("[costs]\n" + every_price) == []


def test_an_import_writes_the_placeholder_prices(tmp_path):
    import_map(tmp_path, {1: (0, 0), 2: (300, 0)}, {7: ([1, 2], STREET)})
    written = tomllib.loads((tmp_path / "site" / "site.toml").read_text(encoding="utf-8"))
    assert written["costs"] == PLACEHOLDER_COSTS | {
        "van_callout": 400,
        "spare_truck": 500,
        "placeholder": True,
    }


def test_a_fault_may_have_its_own_breakdown_cost(tmp_path):
    header = "code,distribution,mean,unit,breakdown_cost\n"
    site = small_site(tmp_path, faults=header + "P0217,exponential,50,km,15000\n")
    assert site.faults.find("P0217", None).breakdown_cost == 15000
    problem = only_problem(tmp_path, faults=header + "P0217,exponential,50,km,-1\n")
    assert problem.startswith("faults.csv row 2: breakdown_cost")
