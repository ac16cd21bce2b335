"""Histories as workshops keep them."""

import pytest

from limphome.fitting.history import reader
from limphome.fitting.history.endings import Ending, EndingWords
from limphome.fitting.history.reader import read_history
from limphome.messages.errors import LimphomeError
from tests.support.workbooks import workbook

CLEAN = [("SPN 110 FMI 3", 1200, True), ("SPN 110 FMI 3", 80, False), ("SPN 100", 45, False)]


@pytest.fixture
def read(tmp_path):
    def read_text(content, **options):
        path = tmp_path / "history.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_history(path, **options)

    return read_text


def cases_of(history):
    return [
        (history.codes[case["code"]], case["distance"], case["ending"] == Ending.BREAKDOWN)
        for case in history.cases
    ]


@pytest.mark.parametrize(
    ("content", "unit"),
    [
        ("code,km,outcome\n110/3,1200,breakdown\nspn110 fmi03,80,repaired\n100,45,cleared", "km"),
        (
            "Log\n\nFault Code;Distance (km);Result\n110-3;1 200;Broke down\n110.3;80,0;Fixed\n100;45;OK",
            "km",
        ),
        ("DTC,Miles since alarm,Breakdown?\n110/3,1200 mi,yes\n110/3,80,no\n100,45,N", "mi"),
        ("SPN,FMI,km,censored\n110.0,3.0,1200,0\n110,3,80,1\n100,,45,1", "km"),
        ("Fault,Code,km,Failed\nhot,110/3,1200,x\nhot,110/3,80,\noil,100,45,", "km"),
        (
            "code,Odometer at alarm (mi),Odometer at repair (mi),status\n"
            '110/3,"412,350","413,550",failed\n110/3,"1,000,000","1,000,080",repaired\n100,955,"1,000",repaired',
            "mi",
        ),
        (
            "code;start km;end km;outcome\n110.3;412.350;413.550;Panne\n110.3;0;80;repariert\n100;5;50;ok",
            "km",
        ),
        (
            "code\tkm\toutcome\n110/3\t1200\tbreakdown\n110/3\t80\trepaired\n100\t45\tok".encode("utf-16"),
            "km",
        ),
        (
            workbook(
                Log=[
                    ["Code", "km", "Outcome"],
                    ["110/3", 1200, "breakdown"],
                    ["110/3", 80, "ok"],
                    [100, 45, "ok"],
                ]
            ),
            "km",
        ),
    ],
    ids=[
        "plain",
        "semicolons",
        "miles",
        "two columns",
        "ticks",
        "US meter",
        "German meter",
        "UTF-16",
        "workbook",
    ],
)
def test_each_form_gives_the_same_cases(read, content, unit):
    history = read(content)
    assert (cases_of(history), history.distance_unit) == (CLEAN, unit)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("code,distance,outcome\nX,5,ok", "'distance' could be in km or in miles"),
        ("code,odometer,outcome\nX,412350,ok", "a meter needs two readings"),
        ("code,start km,end miles,outcome\nX,1,5,ok", "a meter needs two readings in one unit"),
        ("code,repair hours,outcome\nX,2,ok", "has no column km, miles or hours"),
        ("km,outcome\n5,ok", "has no column code"),
        ("code,km\nX,5", "has no column outcome"),
        ("code,km,km driven,outcome\nX,5,6,ok", "'km', 'km driven' seem to hold the same thing"),
        (
            "code,km,outcome\nX,5,towed\nX,6,towed",
            "row 2: 'towed' in 'outcome', here and in 1 more, does not say",
        ),
        ("code,km,outcome,Breakdown?\nX,5,repaired,yes", "'outcome', 'Breakdown?' seem to hold the same"),
        ("code,km,outcome\nX,5,1", "'1' in 'outcome' does not say"),
        ("code,km,outcome\nX,5,breakdown?", "does not say"),
        ("code,km,status\nX,5,closed", "'closed' in 'status' does not say"),
        ("code,km,outcome\nX,5,ok\nX,5,", "row 3: 'outcome' is blank"),
        ("code,km,failed\nX,5,1\nX,5,0\nX,5,", "row 4: 'failed' is blank"),
        ("code,km,outcome\nX,5,ok\n,5,ok", "row 3: code is blank"),
        ('code,km,outcome\nX,"1,200",ok', "could be 1.2 or 1200"),
        ("code;km;outcome\n110.3;1.200;ok", "could be 1.2 or 1200"),
        ("code,start km,end km,outcome\nX,412.350,412.900,ok", "could be 412.35 or 412350"),
        ("code,start km,end km,outcome\nX,500,400,ok", "row 2: 'end km' is less than 'start km'"),
        ("code,km,outcome\nX,-5,ok", "must be between 0 and"),
        ("code,km,outcome\nX,inf,ok", "must be a number"),
        ("code,km,outcome\nX,5 h,ok", "must be in km"),
        ("code,km,outcome\n12-Mar,5,ok", "is a date"),
        ("code,km,outcome\n2026-03-12 00:00:00,5,ok", "is a date"),
        ('code,km,outcome\n"SPN 110 FMI 3, SPN 100 FMI 1",5,ok', "more than one code"),
        ("code,km,outcome\nP0217 overheating,5,ok", "a code and other words"),
        ("code,fmi,km,outcome\n110/3,4,5,ok", "fmi '4' does not go with"),
        (workbook(Log=[["code", "km", "outcome"], [110.1, 5, "ok"]]), "loses the 0 of FMI 10"),
        ("code,km,outcome\n", "has no case to learn from"),
        ("", "is empty"),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "workbook",
)
def test_what_is_ambiguous_is_refused_with_the_cause(read, content, cause):
    with pytest.raises(LimphomeError) as refusal:
        read(content)
    assert "history.csv" in str(refusal.value)
    assert cause in str(refusal.value)


def test_options_settle_what_the_file_leaves_open(read):
    words = EndingWords(breakdown=["Towed"], survived=["0"])
    history = read("distance,outcome\n5,towed\n16.09344 km,0", code="X", unit="mi", words=words)
    assert cases_of(history) == [("X", 5, True), ("X", pytest.approx(10), False)]
    with pytest.raises(LimphomeError, match="is not in mi"):
        read("code,km,outcome\nX,5,ok", unit="mi")


def test_an_odd_code_is_taken_if_faults_csv_has_it(read):
    assert read("code,km,outcome\nP0217 hot,5,ok", known_codes={"P0217_HOT"}).codes == ["P0217_HOT"]


def test_a_long_history_with_no_breakdown_is_doubted(read):
    assert "has no breakdown at all" in read("code,km,status\n" + "X,5,repaired\n" * 20).warnings[0]


def test_hours_may_be_a_clock_or_a_meter(read):
    assert read("code,driving hours,outcome\nX,1:30,ok").cases["hours"].tolist() == [1.5]
    meter = "code,engine hours at alarm,engine hours at end,outcome\nX,7000.5,7002,ok"
    assert read(meter).cases["hours"].tolist() == [1.5]


def test_rows_that_are_left_out_are_named(read):
    history = read(
        "code,km,outcome,alarm_id,alarm_time\n"
        "X,5,ok,a,1\nX,,breakdown,b,1\nX,7,unknown,c,1\nX,9,breakdown,a,1\nX,3,ok,a,2\nX,4,ok,,\nX,4,ok,,\n"
    )
    assert history.cases["line"].tolist() == [5, 6, 7, 8]
    assert history.warnings == [
        "history.csv row 2: left out: a later row is of the same alarm",
        "history.csv row 4: left out: no life was seen",
        "history.csv row 3: left out: it is not known how far the truck drove. 1 of these broke down, "
        "so the fitted lives may be too long",
    ]


def test_what_looks_like_an_odometer_or_a_quantity_is_warned_of(read):
    odometer, quantity = sorted(read("code,km,outcome,qty\nX,412350,ok,3").warnings)
    assert "must not be the odometer" in odometer
    assert "each row counts as one case" in quantity


@pytest.mark.parametrize(
    ("limit", "cause"), [("MAX_CASES", "more than 2 rows"), ("MAX_CODES", "2 different codes")]
)
def test_the_limits(read, monkeypatch, limit, cause):
    monkeypatch.setattr(reader, limit, 2)
    with pytest.raises(LimphomeError, match=cause):
        read("code,km,outcome\nA,1,ok\nB,1,ok\nC,1,ok")
