from datetime import date, datetime

import pytest
from click.testing import CliRunner

from limphome.cli.main import main
from limphome.site.hours import checked_hours, open_intervals, opening_periods
from limphome.site.hours.week import open_days, week_text, workshop_weeks
from tests.support.sites import NODES, SETTINGS, WORKSHOPS, only_problem, small_site, warned, write_site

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
        ('Mo-Fr 08:00-17:00; Sa "by appointment"', "2026-03-14T02:00+01:00", []),
        ('Mo-Fr 08:00-17:00 || "on call"', FRIDAY_AT_2, [[6, 15]]),
        ('Mo-Th 08:00-17:00, Fr 08:00-12:00 "ring first"', FRIDAY_AT_2, []),
        ('Mo-Fr 08:00-17:00 open "ring first"', FRIDAY_AT_2, [[6, 15]]),
    ],
)
def test_open_hours_over_the_next_day(tmp_path, hours, start, expected):
    site = small_site(tmp_path, workshops=workshops(hours))
    found = open_intervals(site, 0, datetime.fromisoformat(start), 1)
    assert (found.tolist(), found.shape[1]) == (expected, 2)
    if hours:
        at_once = opening_periods(site, datetime.fromisoformat(start), 1)
        assert at_once.periods[at_once.first_period[0] : at_once.end_period[0]].tolist() == expected


def test_workshops_share_periods_only_with_the_same_hours_and_holidays(tmp_path):
    # C is in France, where 14 July is a holiday. A and B are in Germany.
    nodes = "node_id,x_coord,y_coord\nA,8.5,48.6\nB,8.5,48.7\nC,7.0,48.7\n"
    links = "link_id,from_node_id,to_node_id,directed,length,free_speed\nAB,A,B,0,12,50\nBC,B,C,0,120,50\n"
    by_day = "08:00-17:00; PH off"
    rows = [
        ("A", by_day),
        ("C", by_day),
        ("B", ""),
        ("B", by_day),
        ("A", "Su 08:00-09:00"),
        ("C", "12:00-13:00"),
    ]
    table = "workshop_id,node_id,repair_h,breakdown_repair_h,opening_hours\n" + "".join(
        f"W{number},{node},2,4,{hours}\n" for number, (node, hours) in enumerate(rows)
    )
    site = small_site(tmp_path, node=nodes, link=links, workshops=table)
    found = opening_periods(site, datetime.fromisoformat("2026-07-14T10:00+02:00"), 1)
    spans = zip(found.first_period, found.end_period, strict=True)
    in_germany = [[0, 7], [22, 24]]
    expected = [in_germany, [[22, 24]], [[0, float("inf")]], in_germany, [], [[2, 3]]]
    assert [found.periods[first:end].tolist() for first, end in spans] == expected
    assert found.first_period[0] == found.first_period[3]
    assert found.open_h.tolist() == [9, 2, float("inf"), 9, 0, 1]
    assert found.is_open.tolist() == [True, False, True, True, False, False]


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


@pytest.mark.parametrize("hours", ["Mo-Fr 8-5", "weekdays", '"ring us"', "Mo 08:00-09:00;" * 100])
def test_hours_that_do_not_parse_name_their_row(tmp_path, hours):
    assert only_problem(tmp_path, workshops=workshops(hours)).startswith("workshops.csv row 2: opening_hours")


def warnings_of(folder, hours):
    site = small_site(folder, workshops=workshops(hours))
    return [warning for warning in site.warnings if warning.startswith("workshops.csv row 2: ")]


OFFICE = "Mo-Fr 08:00-17:00; Sa-Su shut"
WITH_SATURDAY = "Mo-Fr 08:00-17:00; Sa 09:00-13:00; Su shut"
WITH_LUNCH = "Mo-Fr 08:00-12:00,13:00-17:00; Sa-Su shut"
TYPED = {
    OFFICE: [
        *("Mon-Fri 8am-5pm", "Mo-Fr 08.00-17.00", "Mo-Fr 8-17", "M-F 8a-5p", "Mon–Fri: 0800–1700"),
        *("Monday to Friday, 8:00 a.m. to 5:00 p.m.", "weekdays 8-5pm", "Mon-Fri 8am-5", "8am-5pm Mon-Fri"),
        *("8-17, Mon-Fri", "Open Mon-Fri from 8 until 17, closed weekends", "Mon-Fri 8-17 Sat, Sun closed"),
        *("Mo.-Fr. 8-17 Uhr", "Montag bis Freitag 8.00 bis 17.00 Uhr", "du lundi au vendredi de 8h à 17h"),
        *("Seg a Sex das 8h00 às 17h00", "ma t/m vr 8.00-17.00", "mån-fre 8-17", "lunes a viernes 8-17"),
        *("Mon-Fri 8am-5pm; Sat by appointment", "Mon, Tues, Wed, Thurs & Fri 8-17", "8-17; closed Sat, Sun"),
        *("Mon-Fri 8-17, closed on bank holidays", "Mon-Fri, 08:00-17:00", "08:00-17:00, Mo-Fr"),
        *("Mon, Tue, Wed, Thu, Fri 08:00-17:00", "Mo-Fr 08:00-17:00, Sa, Su closed"),
        "Mo-Fr 08:00-17:00; Sa “by appointment”",
    ],
    WITH_SATURDAY: [
        *("Mon-Fri 8am-5pm, Sat 9am-1pm", "Mon-Fri 8-17\nSat 9-13\nSun closed", "Mo-Fr 8-17 Sa 9-13"),
        *(
            "8am-5pm Mon-Fri, 9am-1pm Sat",
            "Mon-Fri 8-17 / Saturdays 9-13",
            "8-17 Mon-Fri, 9-13 Sat, Sun closed",
        ),
    ],
    WITH_LUNCH: ["Mon-Fri 8am-noon, 1-5pm", "Mo-Fr 8-12 und 13-17", "Mon-Fri 8am-12pm; 1pm-5pm"],
    "Mo-Su 00:00-24:00": ["24h", "24 hours", "Open 24 hrs", "24x7", "24-7", "daily 0-24", "12am-12am"],
    "Mo-Su 08:00-17:00": ["08.00-17.00", "8am-5pm daily", "8h-17h", "365 days 8-17"],
    "Mo-Su 19:00-23:00": ["1900-2300", "7pm-11"],
    "Mo-Fr 00:00-24:00; Sa-Su shut": ["Mon-Fri 24h", "Mon-Fri - 24 hours"],
    "Mo-Th shut; Fr 22:00-24:00; Sa 00:00-06:00; Su shut": ["Fri 10pm-6am", "Fri 22-6", "Fri 10-6am"],
    "Mo-Th shut; Fr 22:00-24:00; Sa 00:00-06:00,09:00-13:00; Su shut": ["Fri 10pm-6am, Sat 9am-1pm"],
    "Mo shut; Tu-Th 06:30-24:00; Fr-Su shut": ["Di-Do 6.30-24", "Tue-Thu 6:30am-midnight"],
}


@pytest.mark.parametrize("week", TYPED)
def test_hours_as_people_type_them(week):
    read = {text: week_text(open_days(checked_hours(text))) for text in TYPED[week]}
    assert read == dict.fromkeys(TYPED[week], week)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Mon-Fri 9-5", "'9-5', which could be morning or afternoon"),
        ("Mon-Fri 8.00-12.00, 1.00-5.00", "'1.00-5.00', which could be morning or afternoon"),
        ("Mon-Fri 7-9pm", "morning or evening"),
        ("Mon-Fri 8-25", "'25', which is no time of day"),
        ("Mon-Fri 8-17 except August", "'except' is not understood"),
        ("Di 8-17", "'di' is not understood"),  # Tuesday in German, and Sunday in French
        ("M-S 8-17", "'s' is not understood"),
        ("Mon-Fri 8-17, closed 12-13", "must be in"),
        ("8-17 Mon-Thu, Fri 8-15, 9-12 Sat", "must be in"),
        ("Mon-Fri 8-17, 9-12 Sat, Sun 10-12", "must be in"),
        ("Sat 9-12 by appointment", "must be in"),
        ("Mon - Wed - Fri 8-17", "must be in"),
    ],
)
def test_typed_hours_that_could_mean_two_things_are_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        checked_hours(text)


@pytest.mark.parametrize(
    ("hours", "cause", "week"),
    [
        (
            "Mo-Fr 8:00-5:00",
            "runs through the night",
            "Mo 08:00-24:00; Tu-Fr 00:00-05:00,08:00-24:00; Sa 00:00-05:00; Su shut",
        ),
        ("Sa 8:00-12:00,1:00-5:00", "is at night", "Mo-Fr shut; Sa 01:00-05:00,08:00-12:00; Su shut"),
        ("Mo-Fr 08:00-12:00; 13:00-17:00", "holds for every day", "Mo-Su 13:00-17:00"),
        ("Mon-Fri 8-12; Mon-Thu 13-17", "replaces", "Mo-Th 13:00-17:00; Fr 08:00-12:00; Sa-Su shut"),
        ("Mo-Fr 08:00-17:00, Fr 08:00-13:00", "only adds", OFFICE),
        ("Mo-Fr 08:00-17:00, Sa", "has no times", "Mo-Fr 08:00-17:00; Sa 00:00-24:00; Su shut"),
        ('Mo-Fr 08:00-17:00; Sa 09:00-12:00 "tyres only"', "count as shut", OFFICE),
    ],
)
def test_doubtful_hours_get_a_warning_with_the_week_as_it_was_read(tmp_path, hours, cause, week):
    (warning,) = warnings_of(tmp_path, hours)
    assert cause in warning
    assert warning.endswith(f"The week is read as {week}")


@pytest.mark.parametrize(
    "hours",
    [
        *("Mo-Sa 08:00-17:00; Sa 09:00-13:00; PH off", "Mo-Fr 22:00-06:00", "Mo-Fr 06:00-26:00"),
        *('Mo-Fr 08:00-17:00; Sa "by appointment"', "Mo-Fr 04:00-11:00", "Mo-Fr 06:00-00:00"),
    ],
)
def test_sound_hours_get_no_warning(tmp_path, hours):
    assert warnings_of(tmp_path, hours) == []


@pytest.mark.parametrize(
    ("place", "zone", "midnight", "expected_h"),
    [
        # At 50° N the longest day lasts 16.4 h and the shortest 8.1 h. At 10° E the sun is highest 20 minutes
        # after noon by winter time.
        ("10.005,50.0", "Europe/Berlin", "2026-06-21T00:00+02:00", [5.2, 21.55]),
        ("10.005,50.0", "Europe/Berlin", "2026-12-21T00:00+01:00", [8.27, 16.33]),
        ("10.005,50.0", "UTC", "2026-12-21T00:00Z", [7.27, 15.33]),
        ("-120.005,50.0", "America/Vancouver", "2026-06-21T00:00-07:00", [4.85, 21.2]),
        ("20.005,69.0", "Europe/Oslo", "2026-06-21T00:00+02:00", [0, 24]),  # the midnight sun
    ],
)
def test_the_sun_is_the_workshops_own(tmp_path, place, zone, midnight, expected_h):
    site = small_site(
        tmp_path,
        node=NODES.replace("10.005,50.0", place),
        site=SETTINGS.replace("Europe/Berlin", zone),
        workshops=workshops("sunrise-sunset"),
    )
    (found_h,) = open_intervals(site, 0, datetime.fromisoformat(midnight), 1).tolist()
    assert found_h == pytest.approx(expected_h, abs=0.1)


def test_a_diagram_has_no_sun_and_says_so(tmp_path):
    nodes = "node_id,x_coord,y_coord\nA,,\nB,,\nC,,\n"
    site = small_site(tmp_path, node=nodes, workshops=workshops("sunrise-sunset"))
    assert warned(site, "row 2: the site has no coordinates, so the sun is taken to rise at 07:00")


def test_check_prints_the_week_of_every_workshop(tmp_path):
    rows = [f"W{number},A,2,4,Mon-Fri 8am-5pm\n" for number in range(25)]
    write_site(tmp_path, workshops=workshops("Sa 9-13, holidays closed") + "".join(rows) + "V,A,2,4,\n")
    report = CliRunner().invoke(main, ["check", "--site", str(tmp_path)]).stdout
    assert "  W: Mo-Fr shut; Sa 09:00-13:00; Su shut, public holidays aside\n" in report
    assert f"W23, W24: {OFFICE}\n  V: always open" in report


def test_a_week_that_depends_on_the_date_is_this_one_and_says_so(tmp_path):
    site = small_site(tmp_path, workshops=workshops("Mo-Fr 08:00-17:00; Jul Fr off"))
    assert list(workshop_weeks(site, date(2026, 7, 15))) == [
        "W: Mo-Th 08:00-17:00; Fr-Su shut (in the week from 2026-07-13)"
    ]
