import json

import pytest
from click.testing import CliRunner

from limphome.cli.main import main
from tests.support import e4


@pytest.fixture
def decide(tmp_path):
    def run(content, *options):
        file = tmp_path / "alarms.json"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return CliRunner().invoke(
            main, ["decide", "--site", str(e4.SITE), str(file), *options], catch_exceptions=False
        )

    return run


def lines(*messages):
    return "".join(json.dumps(message) + "\n" for message in messages)


def answers(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_the_table_marks_the_front_and_the_pick(decide):
    result = decide(lines(e4.case(1)))
    marked = [" ".join(line.split()) for line in result.stdout.splitlines() if line.startswith(" *")]
    assert result.exit_code == 0
    assert marked == [
        "* PICK W3, then deliver 9 10 3 90 2.3 1 h 19 min 0.3% 100%",
        "* baseline deliver, then W4 9 10 3 11 4 5 13 230 179 1 h 13 min 72% 24%",
        "* W2, then deliver 9 2 60 0.06 2 h 18 min <0.1% 100%",
    ]


@pytest.mark.parametrize(
    "content",
    [
        lines(e4.case(1), e4.case(2)),
        lines(e4.case(1), e4.case(2)).replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        lines(e4.case(1), e4.case(2)).encode("utf-16"),
        json.dumps([e4.case(1), e4.case(2)], indent=2),
        json.dumps(e4.case(1), indent=2) + json.dumps(e4.case(2), indent=2),
    ],
    ids=["lines", "windows", "utf-16", "array", "concatenated"],
)
def test_files_as_people_save_them(decide, content):
    assert [answer["alarm_id"] for answer in answers(decide(content, "--json"))] == ["case-1", "case-2"]


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (b'{"alarm_id": "cut', "not valid JSON"),
        (b'{"alarm_id": "\xff"}', "not UTF-8"),
        (b"[" * 5000, "nested"),
        (e4.case(1) | {"padding": "x" * 1_000_000}, "too large"),
        (
            e4.case(1) | {"location": {"link_id": "8-99", "offset_km": 1}},
            "location.link_id: the site has no link",
        ),
        (e4.case(1) | {"location": {"from_node": 8, "to_node": 99, "offset_km": 1}}, "no node '99'"),
        (e4.case(1) | {"location": {"link_id": "8-9", "offset_km": 30.1}}, "past the end"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_alarm_is_named_and_costs_no_other(decide, bad, words):
    bad = bad if isinstance(bad, bytes) else json.dumps(bad).encode()
    result = decide(bad + b"\n" + lines(e4.case(2)).encode(), "--json")
    assert result.exit_code == 2
    assert "alarms.json, line 1" in result.stderr
    assert words in result.stderr
    assert [answer["alarm_id"] for answer in answers(result)] == ["case-2"]


def test_repeats_and_revisions(decide):
    def at(minute, **changes):
        return e4.case(1) | {"time": f"2026-03-10T10:{minute}:00+01:00", **changes}

    result = decide(lines(at("05"), at("00"), at("05"), at("10"), at("10", vehicle_id="other")), "--json")
    assert [(answer["alarm_time"][11:16], answer["revision"]) for answer in answers(result)] == [
        ("10:05", 1),
        ("10:10", 2),
    ]
    assert "line 5" in result.stderr
    assert "conflicting_alarm" in result.stderr


def test_users_text_cannot_steer_the_terminal(decide):
    result = decide(lines(e4.case(1) | {"vehicle_id": "[red]a\x1b[2J\nb"}))
    assert r"[red]a\x1b[2J\nb" in result.stdout


def test_an_empty_file_is_an_error(decide):
    result = decide("\n")
    assert (result.exit_code, "holds no alarm" in result.stderr) == (2, True)


def test_warnings_about_the_site_go_to_standard_error(tmp_path):
    (e4.copy_site(tmp_path) / "traffic.csv").unlink()
    result = CliRunner().invoke(
        main, ["decide", "--site", str(tmp_path), str(tmp_path / "case1.json"), "--json"]
    )
    assert "traffic.csv" in result.stderr
    assert "no_traffic_data" in [warning["code"] for warning in answers(result)[0]["warnings"]]


def test_standard_input_serves_one_file_only():
    arguments = ["decide", "--site", str(e4.SITE), "-", "--state", "-"]
    result = CliRunner().invoke(main, arguments, input=lines(*e4.updates()), catch_exceptions=False)
    assert (result.exit_code, "one file only" in result.stderr) == (2, True)


def test_a_misspelt_field_of_an_update_is_named_once(decide, tmp_path):
    update = e4.update(workshop_id="W3", available=False, valid_untill="2026-03-10T09:58:00+01:00")
    (tmp_path / "state.jsonl").write_text(lines(update, update))
    result = decide(lines(e4.case(1)), "--state", str(tmp_path / "state.jsonl"))
    assert result.exit_code == 0
    assert result.stderr.count("valid_untill (did you mean valid_until?)") == 1


def test_a_breakdown_update_in_the_state_has_the_truck_towed_from_where_it_stands(decide, tmp_path):
    breakdown = e4.of_truck("breakdown", 20, location={"link_id": "9-10", "offset_km": 5})
    (tmp_path / "state.jsonl").write_text(lines(breakdown))
    (answer,) = answers(decide(lines(e4.tour()), "--json", "--state", str(tmp_path / "state.jsonl")))
    assert (answer["broken_down"], answer["planned_from"]) == (True, e4.at_minute(20))
    assert answer["places"]["truck"]["node"] == "10"
    assert {(each["strategy"], each["breakdown_probability"]) for each in answer["decisions"]} == {
        ("stop_and_tow", 1)
    }


def test_a_breakdown_before_the_alarm_is_only_warned_of(decide, tmp_path):
    (tmp_path / "state.jsonl").write_text(lines(e4.of_truck("breakdown", -30)))
    (answer,) = answers(decide(lines(e4.case(1)), "--json", "--state", str(tmp_path / "state.jsonl")))
    assert not answer["broken_down"]
    assert "earlier_breakdown" in [warning["code"] for warning in answer["warnings"]]


def test_a_vendor_record_that_is_refused_may_well_hold_a_fault(decide):
    message = {"vehicle_id": "truck-17", "time": "2026-03-10T09:00:00Z", "dm1": "04 FF 6E"}
    result = decide(lines(message), "--from", "j1939")
    assert (result.exit_code, "dm1" in result.stderr, "no fault" in result.stderr) == (2, True, False)
