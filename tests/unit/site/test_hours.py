from datetime import datetime

import pytest

from limphome.site.hours import open_intervals
from tests.support.sites import WORKSHOPS, only_problem, small_site, warned

NIGHTS = "Tu-Th 07:00-04:00; Fr-Su 09:00-17:00"
FRIDAY_AT_2 = "2026-03-13T02:00+01:00"


def workshops(hours):
    return WORKSHOPS.replace("_h\n", "_h,opening_hours\n").replace(
        "4\n", '4,"' + hours.replace('"', '""') + '"\n'
    )


@pytest.mark.parametrize(
    ("hours", "start", "expected"),
    [
        ("", FRIDAY_AT_2, [[0, 24]]),
        ("24/7", FRIDAY_AT_2, [[0, 24]]),
        ("Mo-Fr 12:00-20:00", "2026-03-10T10:00+01:00", [[2, 10]]),
        ("Monday–Fri 12:00–20:00;", "2026-03-10T18:00Z", [[0, 1], [17, 24]]),  # 19:00 in Berlin
        ("Mo-Fr 12:00-20:00", "2026-03-14T10:00+01:00", []),
        (NIGHTS, FRIDAY_AT_2, [[7, 15]]),  # Friday's rule replaces all of Friday
        (NIGHTS.replace(";", ","), FRIDAY_AT_2, [[0, 2], [7, 15]]),
        (NIGHTS, "2026-03-12T02:00+01:00", [[0, 2], [5, 22]]),
        ("01:00-08:00", "2026-03-29T00:00+01:00", [[1, 7]]),  # the clocks skip from 02:00 to 03:00
        ("02:30-04:00", "2026-03-29T00:00+01:00", [[2, 3]]),
        ("01:00-08:00", "2026-10-25T00:00+02:00", [[1, 9]]),  # 02:00 to 03:00 comes twice
        ("02:30-04:00", "2026-10-25T00:00+02:00", [[2.5, 5]]),  # it opens at the first 02:30
        ("01:00-02:00,03:00-05:00", "2026-03-29T00:00+01:00", [[1, 4]]),  # the break is skipped
        ("00:00-06:00", "2026-03-28T23:30+01:00", [[0.5, 5.5], [23.5, 24]]),  # 24 hours touch three dates
        ("Mo-Fr 12:00-20:00", "2026-03-11T02:00+09:00", [[0, 2], [18, 24]]),  # still the 10th in Berlin
        ("08:00-17:00; PH off", "2026-05-01T00:00+02:00", []),  # a holiday in Germany, where the site is
        ("08:00-12:00, Mo-Su 12:00-17:00 unknown", "2026-03-10T13:00+01:00", [[19, 23]]),
    ],
)
def test_open_hours_over_the_next_day(tmp_path, hours, start, expected):
    site = small_site(tmp_path, workshops=workshops(hours))
    found = open_intervals(site, 0, datetime.fromisoformat(start), 1)
    assert (found.tolist(), found.shape[1]) == (expected, 2)


@pytest.mark.parametrize(
    ("hours", "is_cut"),
    [
        (NIGHTS, True),
        (NIGHTS.replace("04:00", "28:00"), True),
        (NIGHTS.replace(";", ","), False),
        ("Mo-Fr 18:00-00:00", False),
    ],
)
def test_a_night_cut_short_by_a_later_rule_is_pointed_out(tmp_path, hours, is_cut):
    site = small_site(tmp_path, workshops=workshops(hours))
    assert warned(site, "row 2: a rule after a `;` replaces") == is_cut


def test_a_workshop_that_opens_only_on_holidays_is_available(tmp_path):
    assert small_site(tmp_path, workshops=workshops("PH 08:00-12:00")).workshops[0].available


@pytest.mark.parametrize("hours", ["off", "Mo-Su closed", "2020 Mo-Fr 08:00-17:00"])
def test_a_workshop_that_never_opens_is_unavailable(tmp_path, hours):
    site = small_site(tmp_path, workshops=workshops(hours))
    assert not site.workshops[0].available
    assert warned(site, "row 2: it never opens")


@pytest.mark.parametrize("hours", ["Mo-Fr 8-17", "weekdays", '"ring us"', "Mo 08:00-09:00;" * 100])
def test_hours_that_do_not_parse_name_their_row(tmp_path, hours):
    assert only_problem(tmp_path, workshops=workshops(hours)).startswith("workshops.csv row 2: opening_hours")
