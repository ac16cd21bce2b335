"""Outcomes on a real store, step by step in the orders that pacing and replays produce.

Case 1 starts 20 km before node 9. It is sent on by 9-10 (30 km) and 10-3 (40 km) to W3, at 100 km/h.
"""

import csv
import io

import pytest
from click.testing import CliRunner
from scipy import stats

import limphome
from limphome.cli.main import main
from limphome.pipeline.settings import Settings
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.sites import publish_site
from tests.support import e4
from tests.support.desk import choice, close
from tests.support.e4 import of_truck, position
from tests.support.histories import fitted_rows

AT_35_KM = {"link_id": "9-10", "offset_km": 15}
AT_60_KM = {"link_id": "10-3", "offset_km": 10}


def alarm(code="110/3", **changes):
    return e4.case(1, fault={"code": code, "lamp": "amber"}) | changes


@pytest.fixture
def export(bench_server):
    def run():
        result = CliRunner().invoke(main, ["outcomes"], env={"LIMPHOME_REDIS_URL": bench_server.url})
        assert result.exit_code == 0, result.output
        return result.stdout

    return run


@pytest.fixture
def rows(export):
    return lambda: list(csv.DictReader(io.StringIO(export())))


@pytest.fixture
def ends(rows):
    return lambda: [
        (row["outcome"], row["ended_by"], float(row["km"]) if row["km"] else None) for row in rows()
    ]


@pytest.fixture
def unpaced(bench, bench_server):
    """Every position is evaluated at once."""
    return type(bench)(Store(Settings(redis_url=bench_server.url, replan_interval_s=0)))


def test_a_breakdown_shows_at_once_with_what_the_answer_said_and_only_once(bench, rows):
    bench.play(alarm(), position(21, "9-10", 15))
    assert rows() == []
    bench.play(of_truck("breakdown", 36, location=AT_60_KM))
    (row,) = rows()
    first = bench.answers("case-1")[0]
    pick = next(each for each in first["decisions"] if each["id"] == first["recommended"])
    assert float(row.pop("advised_chance")) == pick["breakdown_probability"]
    assert float(row.pop("chance_by_end")) == pytest.approx(
        stats.truncnorm(-4, 99, 280, 70).cdf(60), rel=0.01
    )
    assert row == {
        "code": "SPN 110 FMI 3",
        "km": "60.0",
        "hours": "0.6",
        "outcome": "breakdown",
        "ended_by": "breakdown",
        "lamp": "amber",
        "limp_speed_kmh": "",
        "open_alarms": "1",
        "alarm_id": "case-1",
        "vehicle_id": "truck-17",
        "alarm_time": "2026-03-10T09:00:00+00:00",
    }
    before = rows()
    bench.play(position(120, "10-3", 39), of_truck("cleared", 400))
    assert rows() == before
    assert not bench.redis.exists(bench.keys.ready, bench.keys.leases, bench.keys.job_queue_prefix + "case-1")


STORY = [
    position(21, "9-10", 15),
    position(36, "10-3", 10),
    of_truck("breakdown", 38),
    position(150, "10-3", 39),  # on the hook
    of_truck("cleared", 400),
    position(450, "3-11", 20),
]


def in_turn(bench, first, story):
    bench.play(first, *story)


def together(bench, first, story):
    bench.play(first)
    bench.update(*story)


def together_and_backwards(bench, first, story):
    together(bench, first, story[::-1])


def before_the_alarm(bench, first, story):
    for update in story:
        bench.update(update)
    bench.admit(first)


def during_its_answer(bench, first, story):
    bench.admit(first)
    answered = bench.take()
    bench.update(*story)
    bench.ledger.settle(answered)


ORDERS = [in_turn, together, together_and_backwards, before_the_alarm, during_its_answer]


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("story", [STORY, STORY[:4]], ids=["cleared", "still open"])
def test_a_breakdown_and_its_distance_do_not_depend_on_when_updates_arrive(unpaced, ends, order, story):
    order(unpaced, alarm(), story)
    unpaced.work()
    assert ends() == [("breakdown", "breakdown", 60)]


@pytest.mark.parametrize("order", ORDERS)
def test_a_cleared_alarm_counts_to_its_last_position_however_that_was_paced(bench, ends, order):
    order(bench, alarm(), [*STORY[:2], of_truck("cleared", 40), position(54, "10-3", 39)])
    bench.work()
    assert ends() == [("repaired", "cleared", 60)]


@pytest.mark.parametrize("seen_there", [[position(54, "10-3", 40)], []], ids=["seen there", "not seen"])
def test_driving_after_the_repair_does_not_count(unpaced, rows, seen_there):
    unpaced.play(alarm(), STORY[0], *seen_there, position(200, "3-11", 20))
    unpaced.play(of_truck("breakdown", 220, location={"link_id": "11-4", "offset_km": 10}))
    unpaced.play(of_truck("cleared", 500))
    (row,) = rows()
    assert (row["outcome"], row["ended_by"], row["km"], row["hours"]) == (
        "repaired",
        "workshop",
        "90.0",
        "0.9",
    )


def test_a_truck_that_passes_the_workshop_and_breaks_down_is_a_breakdown(unpaced, ends):
    unpaced.play(alarm(), position(54, "10-3", 40), position(66, "3-11", 20), of_truck("breakdown", 67))
    assert ends() == [("breakdown", "breakdown", 110)]


def test_an_ordered_tow_is_no_driving(unpaced, ends):
    unpaced.play(e4.case(1, fault={"code": "SPN 100", "lamp": "red"}), position(1, "8-9", 11))
    unpaced.play(position(100, "9-10", 15), of_truck("cleared", 400))
    assert ends() == [("repaired", "roadside", 1)]


def test_a_tow_that_begins_at_once_adds_nothing_to_a_breakdown(unpaced, ends):
    unpaced.play(alarm(), *STORY[:3], position(45, "10-3", 15), position(50, "10-3", 19))
    assert ends() == [("breakdown", "breakdown", 60)]


def test_a_breakdown_that_is_reported_after_the_tow_has_begun_leaves_the_tow_out(unpaced, ends):
    unpaced.play(
        alarm(), STORY[0], position(36, "10-3", 10), position(60, "10-3", 10), position(120, "10-3", 30)
    )
    unpaced.play(of_truck("breakdown", 40))
    assert ends() == [("breakdown", "breakdown", 60)]


def test_a_truck_that_ignores_its_advice_is_not_taken_to_have_driven_the_detour(bench, ends):
    bench.play(alarm(remaining_life=e4.normal_life(90, 10)))
    assert bench.advised() == [(1, "W2")]
    bench.play(of_truck("breakdown", 240, location=AT_60_KM))
    assert ends() == [("breakdown", "breakdown", 60)]


@pytest.mark.parametrize("is_chosen", [False, True])
def test_an_alarm_that_is_sent_again_is_the_same_case(bench, rows, is_chosen):
    bench.play(alarm())
    if is_chosen:
        bench.play(choice(bench.answers("case-1")[0]))
    bench.play(alarm(time=e4.at_minute(21), location=AT_35_KM), of_truck("breakdown", 36, location=AT_60_KM))
    bench.play(alarm(time=e4.at_minute(50), location=AT_60_KM), of_truck("cleared", 300))
    assert [(row["km"], row["hours"], row["outcome"]) for row in rows()] == [("60.0", "0.6", "breakdown")]


def test_a_replay_of_several_cases_gives_each_its_own_end(bench, ends):
    later = [position(1021, "9-10", 15), of_truck("cleared", 1025), position(1100, "3-11", 5)]
    bench.update(*STORY, *later)
    bench.admit(alarm(), alarm(time=e4.at_minute(21), location=AT_35_KM), alarm(time=e4.at_minute(1000)))
    bench.work()
    assert ends() == [("breakdown", "breakdown", 60), ("repaired", "cleared", 35)]


@pytest.mark.parametrize(
    ("update", "outcome"),
    [
        (of_truck("cleared", 30), ("repaired", "cleared")),
        (of_truck("breakdown", 30), ("breakdown", "breakdown")),
    ],
)
def test_with_no_position_the_distance_is_not_known(bench, ends, update, outcome):
    bench.play(alarm(), update)
    assert ends() == [(*outcome, None)]


def test_a_breakdown_off_the_map_has_no_known_distance(bench, ends):
    bench.play(alarm(), STORY[0], of_truck("breakdown", 90, location={"lat": 10, "lon": 10}))
    assert ends() == [("breakdown", "breakdown", None)]


def test_an_alarm_that_arrives_broken_down_is_no_life_but_ends_the_earlier_one(bench, ends):
    bench.play(alarm(), alarm(alarm_id="b", time=e4.at_minute(36), location=AT_60_KM, broken_down=True))
    bench.play(alarm(alarm_id="c", time=e4.at_minute(45), location=AT_60_KM), STORY[3])
    unseen = ("already broken down", "already_broken_down", None)
    assert sorted(ends()) == [unseen, unseen, ("breakdown", "breakdown", 60)]


def test_one_breakdown_ends_both_of_a_trucks_codes_and_says_so(bench, rows):
    bench.play(alarm(), alarm("P0217", alarm_id="b", time=e4.at_minute(21), location=AT_35_KM))
    bench.play(of_truck("breakdown", 36, location=AT_60_KM))
    assert sorted((row["code"], row["km"], row["outcome"], row["open_alarms"]) for row in rows()) == [
        ("P0217", "25.0", "breakdown", "2"),
        ("SPN 110 FMI 3", "60.0", "breakdown", "2"),
    ]


def test_an_alarm_that_is_closed_or_runs_out_has_survived_so_far(bench, ends):
    bench.play(
        alarm(), alarm(alarm_id="b", vehicle_id="b"), position(6, "8-9", 20), position(6, "8-9", 20, "b")
    )
    bench.play(STORY[0], position(36, "10-3", 10, "b"), close("case-1"))
    bench.redis.zadd(bench.keys.closing, {"b": 0})
    bench.store.script("trim")
    bench.play(of_truck("breakdown", 50, "b", location={"link_id": "10-3", "offset_km": 30}))
    assert ends() == [("repaired", "closed", 35), ("repaired", "expired", 60)]


def test_a_truck_that_was_told_to_limp_is_a_case_of_that_speed(bench, rows, tmp_path):
    faults = "code,distribution,mean,std,unit,limp_speed_kmh\nX,normal,40,10,km,\nX,exponential,9000,,km,80\n"
    publish_site(bench.store, limphome.load_site(e4.copy_site(tmp_path, faults=faults)))
    bench.play(alarm("X", remaining_life=None), position(45, "10-3", 10), of_truck("cleared", 50))
    (row,) = rows()
    assert row["limp_speed_kmh"] == "80.0"
    assert float(row["chance_by_end"]) == pytest.approx(stats.expon(scale=9000).cdf(60), rel=0.01)


def test_outcomes_outlast_the_answers_hold_no_place_and_go_by_their_own_age(bench, bench_server, rows):
    bench.play(alarm(), *STORY)
    ((_, fields),) = bench.redis.xrange(bench.keys.outcomes)
    assert (fields[b"format"], fields[b"vehicle_id"]) == (b"1", b"truck-17")
    assert not any(word in fields[b"data"] for word in (b"10-3", b"link", b"node", b'lat"', b"offset"))
    hour_ms = 3_600_000
    bench.redis.delete(bench.keys.outcomes)
    for age_days in (11, 9):
        bench.redis.xadd(bench.keys.outcomes, fields, bench.redis.time()[0] * 1000 - age_days * 24 * hour_ms)
    Store(Settings(redis_url=bench_server.url, outcome_days=10, retention_h=1)).script("trim")
    assert len(rows()) == 1


def test_forget_erases_a_vehicles_outcomes_and_leaves_none_to_come(bench, bench_server, rows):
    bench.play(alarm(), *STORY[:3], alarm(alarm_id="other", vehicle_id="b"), of_truck("breakdown", 9, "b"))
    bench.play(alarm(alarm_id="open", time=e4.at_minute(900)))
    CliRunner().invoke(
        main, ["forget", "truck-17"], env={"LIMPHOME_REDIS_URL": bench_server.url}, input="y\n"
    )
    assert not [key for key in bench.redis.scan_iter() if b"truck-17" in key or b"job:" in key]
    bench.work()
    assert [row["vehicle_id"] for row in rows()] == ["b"]


def test_a_last_look_that_keeps_killing_workers_records_what_was_known(unpaced, ends):
    unpaced.play(alarm(), STORY[0])
    unpaced.update(STORY[1], of_truck("cleared", 40))
    (job_id,) = unpaced.redis.zrange(unpaced.keys.ready, 0, -1)
    unpaced.redis.hset(unpaced.keys.job_prefix + job_id.decode(), "attempts", 99)
    unpaced.work()
    assert ends() == [("repaired", "cleared", 35)]
    assert unpaced.letters() == []


def test_users_text_stays_text_and_the_export_goes_straight_into_fit(bench, export, tmp_path):
    codes = ["=SUM(A1)", "12-3", "Öl, «Druck»", "@+", "=110", "SPN 5 FMI 1 hot", None]
    names = ["=cmd|x", "a,b\n1,2,3,4,5,6,7,8,9,10,11,12,13", '"q', "'=x", "\t@y", " +1", "-2+3"]
    for code, name in zip(codes, names, strict=True):
        message = alarm(code, alarm_id=name, vehicle_id=name) | ({} if code else {"fault": None})
        bench.play(message, of_truck("breakdown", 36, name, location=AT_60_KM))
    text = export()
    cells = [cell for row in csv.reader(io.StringIO(text)) for cell in row]
    assert len(text.splitlines()) == 1 + len(codes)
    assert not [cell for cell in cells if cell.lstrip().startswith(("=", "+", "-", "@"))]

    (tmp_path / "history.csv").write_text(text, encoding="utf-8")
    site = e4.copy_site(tmp_path / "site")
    assert len(fitted_rows(tmp_path / "history.csv", site)) == 5
    faults = limphome.load_site(site).faults
    fitted = [bool(faults.find(code, "amber").fitted_from) for code in codes[:-1]]
    assert fitted == [True, True, True, True, False, True]
    assert not [
        line for line in (site / "faults.csv").read_text("utf-8").splitlines() if line.startswith("@")
    ]
