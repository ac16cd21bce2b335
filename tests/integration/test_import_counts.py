import csv
import re
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from click.testing import CliRunner

import limphome
from limphome.cli.main import main
from limphome.model.network import LinkFlag
from tests.support.osm_maps import CROSS_NODES, CROSS_WAYS, import_map, rows
from tests.support.workbooks import workbook

FRIDAY = datetime(2026, 3, 13)
HOURS = [FRIDAY + timedelta(hours=hour) for hour in range(48)]
QUARTERS = [FRIDAY + timedelta(minutes=15 * quarter) for quarter in range(4 * 48)]
HOUR, QUARTER = timedelta(hours=1), timedelta(minutes=15)


def flow(time):
    return 1000 + 8 * time.hour if time.weekday() < 5 else 200 + 4 * time.hour


EXPECTED = {("Sa,Su" if at.weekday() > 4 else "Mo-Fr", f"{at:%H}:30"): flow(at) for at in HOURS}


def sheet(header, line, times=HOURS):
    return "\n".join([header, *map(line, times)])


CLEAN = sheet("date_time,count", lambda at: f"{at},{flow(at)}")


@pytest.fixture
def site(tmp_path):
    wide = {12: ([1, 2], {"highway": "primary", "lanes": "4"}), 13: ([1, 3], {"highway": "primary"})}
    import_map(tmp_path, CROSS_NODES, CROSS_WAYS | wide)
    return tmp_path / "site"


def run(site, text, options="--link w12_1_2"):
    path = site.parent / "counts.csv"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    arguments = ["import", "counts", str(path), "--site", str(site), *options.split()]
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def written(site):
    return {
        (row["days"], row["time"]): int(row["flow"]) for row in rows(site / "traffic.csv") if row["link_id"]
    }


def peak_vph(site, link_id):
    loaded = limphome.load_site(site)
    link = loaded.network.links[loaded.find_links(link_id)[0]]
    return loaded.network.profiles.peak_vph[link["profile"]], bool(link["flags"] & LinkFlag.GUESSED_TRAFFIC)


def in_utc(time):
    return time.replace(tzinfo=ZoneInfo("Europe/Berlin")).astimezone(UTC)


def ending(time):
    end = time + QUARTER
    return f"{time:%Y%m%d},{'24:00' if end.day != time.day else f'{end:%H:%M}'}"


def by_day(heading, times=HOURS, date="%F", before="", after=""):
    """A row for each day, and a column for each of its times."""
    each_day = len(times) // 2
    lines = [f"{before}Date,{','.join(map(heading, times[:each_day]))}{after}"]
    for day in (times[:each_day], times[each_day:]):
        counts = ",".join(str(flow(at) * 24 // each_day) for at in day)
        lines.append(f"{'7,' * before.count(',')}{day[0]:{date}},{counts}{',9' * after.count(',')}")
    return "\n".join(lines)


def twelve_hour_span(at):
    end = at + HOUR
    return f"{at.hour % 12 or 12}:00-{end.hour % 12 or 12}:00{'AM' if end.hour < 12 else 'PM'}"


def bast(line_of=lambda at: f"{flow(at):5};-", times=HOURS):
    header = "TKNR;Zst;Datum;Stunde;KFZ_R1;K_KFZ_R1;KFZ_R2;K_KFZ_R2"
    return sheet(header, lambda at: f"7834;9140;{at:%y%m%d};{at.hour + 1:02};    7;-;{line_of(at)}", times)


SAVED_FORMS = {
    "clean": CLEAN,
    "title and total": f"Station 301, westbound\nMarch 2026\n\n{CLEAN}\nTotal,32000",
    "day first": sheet("Timestamp;Volume", lambda at: f"{at:%d/%m/%Y %H:%M};{flow(at)}"),
    "month first": sheet("Date,Time,Volume", lambda at: f"{at:%m/%d/%y,%I:%M:%S %p},{flow(at)}"),
    "month names": sheet("date,hour,vehicles", lambda at: f"{at:%d-%b-%Y},{at.hour},{flow(at)}"),
    "thousands": sheet("Datum;Stunde;Kfz", lambda at: f"{at:%d.%m.%Y;%H};{flow(at):,}".replace(",", ".")),
    "spans": sheet("date,time,count", lambda at: f"{at:%F,%H:%M} - {at + HOUR:%H:%M},{flow(at)}"),
    "day numbers": sheet("timestamp,count", lambda at: f"{46094 + (at - FRIDAY) / HOUR / 24:.6f},{flow(at)}"),
    "utc": sheet("timestamp,count", lambda at: f"{in_utc(at):%FT%TZ},{flow(at)}"),
    "hours 1 to 24": sheet("date,hour,count", lambda at: f"{at:%F},{at.hour + 1},{flow(at)}"),
    "named as ends": sheet("end_time,count", lambda at: f"{at + HOUR},{flow(at)}"),
    "quarters": sheet("start,count", lambda at: f"{at},{flow(at) // 4}", QUARTERS),
    "quarters to 24:00": sheet("date,time,count", lambda at: f"{ending(at)},{flow(at) // 4}", QUARTERS),
    "last minutes": sheet("time,count", lambda at: f"{at + QUARTER * 14 / 15},{flow(at) // 4}", QUARTERS),
    "quarters as rates": sheet("start,veh/h", lambda at: f"{at},{flow(at)}", QUARTERS),
    "a quarter missing": sheet(
        "start,count", lambda at: f"{at},{flow(at) // 4 if at.minute else ''}", QUARTERS
    ),
    "repeated and unsorted": sheet("start,count", lambda at: f"{at},{flow(at)}", [*HOURS[::-1], *HOURS[:9]]),
    "yymmdd": sheet("date,hour,count", lambda at: f"{at:%y%m%d,%H},{flow(at)}"),
    "ddmmyy": sheet("date,hour,count", lambda at: f"{at:%d%m%y,%H},{flow(at)}"),
    "ddmmyyyy": sheet("date,hour,count", lambda at: f"{at:%d%m%Y,%H},{flow(at)}"),
    "yy-mm-dd": sheet("timestamp,count", lambda at: f"{at:%y-%m-%d %H:%M},{flow(at)}"),
    "dates with midnight": sheet("date,time,count", lambda at: f"{at:%F 00:00:00,%H:%M},{flow(at)}"),
    "a column for each part": sheet(
        "Yr,M,D,HH,MM,Vol",
        lambda at: f"{at:%Y},{at.month},{at.day},{at.hour},{at.minute},{flow(at) // 4}",
        QUARTERS,
    ),
    "spans of 12 hours": sheet("date,time,count", lambda at: f"{at:%F},{twelve_hour_span(at)},{flow(at)}"),
    "columns of spans": by_day(twelve_hour_span, date="%m/%d/%Y", before="ID,Direction,"),
    "columns named by a database": by_day(lambda at: "_" + re.sub("[:-]", "_", twelve_hour_span(at))),
    "columns of starts": by_day(lambda at: f"{at:%H:%M}", after=",Total"),
    "columns of ends": by_day(lambda at: f"{at + HOUR:%H:%M}"),
    "columns 1 to 24": by_day(lambda at: str(at.hour + 1)),
    "columns H00 to H23": by_day(lambda at: f"H{at:%H}"),
    "columns 0-1 to 23-24": by_day(lambda at: f"{at.hour}-{at.hour + 1}"),
    "columns 12 AM to 11 PM": by_day(lambda at: f"{at:%I %p}"),
    "columns of quarters": by_day(lambda at: f"{at:%H%M}", QUARTERS),
    "a column for each day": sheet(
        "Time,13.03.2026,14.03.2026,Total",
        lambda at: f"{at:%H:%M},{flow(at)},{flow(at + 24 * HOUR)},9",
        HOURS[:24],
    ),
    "workbook": workbook(
        Sheet1=[["date", "time", "count"], *([at.date(), at.time(), flow(at)] for at in HOURS)]
    ),
    "workbook of timestamps": workbook(Sheet1=[["start", "count"], *([at, flow(at)] for at in HOURS)]),
    "missing": CLEAN + "\n2026-03-16 08:00,-1\n2026-03-16 09:00,\n2026-03-16 10:00,NA",
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_each_form_gives_the_same_profile(site, form):
    assert run(site, SAVED_FORMS[form]).stderr in (
        "",
        "warning: counts.csv row 53: is a summary, so it is left out\n",
    )
    assert written(site) == EXPECTED


def test_zero_is_a_count_and_a_repeated_hour_weighs_as_one(site):
    run(site, CLEAN + "\n2026-03-16 08:00,0\n2026-10-25 02:00,100\n2026-10-25 02:00,300")
    assert written(site)["Mo-Fr", "08:30"] == (1064 + 0) / 2
    assert written(site)["Sa,Su", "02:30"] == (208 + (100 + 300) / 2) / 2


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("time,count\n01/02/2026 07:00,5\n01/02/2026 08:00,5", "", "Add --day-first or --month-first"),
        (CLEAN + "\n2026-02-30 07:00,5", "", "counts.csv row 50: '2026-02-30 07:00' is not a date"),
        (CLEAN + "\n2026-03-16 07:00,many", "", "counts.csv row 50: the count 'many' must be a number"),
        (CLEAN + "\n2026-03-16 07:00,99999", "", "code for missing"),
        (CLEAN + "\n2026-03-16 07:00Z,5", "", "some times have a UTC offset"),
        (CLEAN + "\n" + sheet("", lambda at: f"{at},7"), "", "pick one with --where"),
        ("time,count\n2026-03-13 00:00,9000\n2026-03-14 00:00,8000", "", "1440 minutes apart"),
        (sheet("time,count", lambda at: f"{at},-1"), "", "every count is missing"),
        (CLEAN.replace("count", "lorries"), "", "name it with --count-column"),
        (sheet("time,count", lambda at: f"{at},5", HOURS[:24] + QUARTERS[96:]), "", "15 and 60 minutes"),
        ("date_time,count", "", "has no counts"),
        (bast(), "", "choose one with --count-column KFZ_R1 or --count-column KFZ_R2"),
        ("date,hour,count\n260313,7,5\n260313,8,5", "", "Add --day-first or --year-first"),
        (by_day(twelve_hour_span).replace("Date", "When"), "", "which column has the date"),
        (by_day(twelve_hour_span).replace(",1064", ",many"), "", "row 2: the count 'many'"),
        ("date,1,2,3,4,5,6\n2026-03-13,5,5,5,5,5,5", "", "name it with --count-column"),
        (CLEAN, "--link nowhere", "'nowhere' is not a link_id"),
        (CLEAN, "--facility-type motorway", "The site has 'primary', 'residential'"),
        (CLEAN, "--link w12_1_2 --facility-type primary", "either --link or --facility-type"),
    ],
)
def test_what_cannot_be_read_is_named_and_changes_nothing(site, text, options, cause):
    before = (site / "traffic.csv").read_bytes()
    result = run(site, text, options or "--link w12_1_2")
    assert (result.exit_code, (site / "traffic.csv").read_bytes()) == (2, before)
    assert cause in result.stderr


def test_options_explain_an_unusual_file(site):
    def line(at):
        return "\n".join(
            f"{at - timedelta(7):%d/%m/%Y,%H},{way},{n}" for way, n in (("W", flow(at)), ("E", 1))
        )

    options = "--day-first --where dir=w --time-column jour --time-column h --count-column n"
    run(site, sheet("jour,h,dir,n", line), f"--link w12_1_2 {options}")
    assert written(site) == EXPECTED


def test_a_bast_file_gives_the_chosen_direction_without_its_failed_hours(site):
    failed = bast(lambda at: "    0;a", [FRIDAY + timedelta(days=3, hours=8)]).partition("\n")[2]
    run(site, f"{bast()}\n{failed}", "--link w12_1_2 --count-column KFZ_R2")
    assert written(site) == EXPECTED


def test_part_of_one_day_from_bast_still_has_the_year_first_and_hours_that_end(site):
    run(site, bast(times=HOURS[7:9]), "--link w12_1_2 --count-column KFZ_R2")
    assert written(site)["Mo-Fr", "07:30"] == 1056


def test_the_year_can_be_said_to_come_first(site):
    result = run(site, "date,hour,count\n260314,7,5\n260314,8,6", "--link w12_1_2 --year-first")
    assert "Sa,Su  busiest from 08:00" in result.stdout  # 26 March 2014 was a Wednesday


def test_stations_that_were_counted_on_different_days_are_not_mixed_in_silence(site):
    text = by_day(twelve_hour_span, before="Segment ID,").replace("\n7,", "\n8,", 1)
    assert "the counts of 'Segment ID' '8', '7' are averaged" in run(site, text).stderr


def test_flows_in_a_workbook_are_carried_over_and_the_workbook_is_left_as_it_is(site):
    (site / "traffic.csv").unlink()
    mine = workbook(Sheet1="link_id,time,flow\nw13_1_3,08:00,777\n")
    (site / "traffic.xlsx").write_bytes(mine)
    assert "the rows of traffic.xlsx are now in traffic.csv" in run(site, CLEAN).stderr
    assert [peak_vph(site, link)[0] for link in ("w13_1_3", "w12_1_2")] == [777, 1184]
    assert (site / "traffic.xlsx").read_bytes() == mine


def test_a_type_loses_its_guess_and_scales_by_lanes(site):
    run(site, CLEAN, "--facility-type Primary --lanes 2")
    assert [peak_vph(site, link) for link in ("w12_1_2", "w13_1_3", "w14_1_4")] == [
        *((1184, False), (592, False), (40, True))
    ]


def test_daytime_counts_are_marked_as_a_guess_and_never_filled_with_zeros(site):
    result = run(site, sheet("time,count", lambda at: f"{at},{flow(at)}", HOURS[7:19]))
    assert "no counts for Sa,Su" in result.stderr
    assert min(written(site).values()) == 1056
    assert peak_vph(site, "w12_1_2") == (1144, True)


def test_the_users_rows_stay_and_are_replaced_only_on_request(site):
    (site / "traffic.csv").write_text(
        "Link ID;Time;Flow;Note\nw13_1_3;08:00;1.400,5;a, b\nw12_1_2;08:00;9,5;\n"
    )
    assert "in rows 3, so nothing was written" in run(site, CLEAN).stderr
    run(site, CLEAN, "--link w12_1_2 --overwrite")
    assert [peak_vph(site, link)[0] for link in ("w13_1_3", "w12_1_2")] == [1400.5, 1184]
    assert rows(site / "traffic.csv")[0]["Note"] == "a, b"


def test_i94_has_two_rush_hours_and_matches_a_separate_calculation(site, shared_data):
    source = shared_data / "traffic" / "i94_hourly.csv"
    with source.open() as file:
        volumes = {row["date_time"]: int(row["traffic_volume"]) for row in csv.DictReader(file)}
    groups = defaultdict(list)
    for text, volume in volumes.items():
        time = datetime.strptime(text, "%d/%m/%Y %H:%M")
        groups["Sa,Su" if time.isoweekday() >= 6 else "Mo-Fr", f"{time:%H}:30"].append(volume)

    assert "above 95% of capacity" in run(site, source.read_text()).stderr
    profile = written(site)
    assert profile == pytest.approx({key: np.mean(group) for key, group in groups.items()}, abs=0.5)
    day = [profile["Mo-Fr", f"{hour:02}:30"] for hour in range(24)]
    assert [hour for hour in range(1, 23) if day[hour - 1] < day[hour] > day[hour + 1]] == [7, 16]


def test_a_list_of_headings_that_is_cut_short_says_so(site):
    headings = ",".join(f"column {number}" for number in range(45))
    assert "'column 39' and 5 more." in run(site, f"{headings}\n{'x,' * 44}x\n").stderr
