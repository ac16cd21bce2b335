"""What `fit` does to faults.csv, and what it leaves alone."""

import codecs
import csv
import io

import pytest

import limphome
from limphome.fitting import rewrite
from limphome.site.faults import CaseCount
from tests.support.workbooks import typed_rows, workbook

PLENTY = [f"110,{km},breakdown" for km in range(100, 300, 10)]
FEW = ["110/3,90,breakdown", "110/3,150,repaired", "100,20,breakdown", "100,25,repaired"]
FAMILY = (
    "code,distribution,mean,std,unit,limp_speed_kmh,repair_h,skill,name,placeholder,note\n"
    "SPN 110,lognormal,120,60,km,,3.5,engine,Coolant,true,mine\n"
    "SPN 110,lognormal,240,120,km,50,,,,true,\n"
    "SPN 100,normal,30,5,km,,,,,,\n"
)


def faults_of(fleet):
    return limphome.load_site(fleet.site).faults


@pytest.mark.parametrize(
    ("mark", "encoding", "line_end"),
    [(b"", "cp1252", "\r\n"), (codecs.BOM_UTF8, "utf-8", "\n"), (codecs.BOM_UTF16_BE, "utf-16-be", "\r\n")],
)
def test_the_users_layout_and_other_rows_stay(fleet, mark, encoding, line_end):
    lines = [
        "Störungen 2026",
        "Notiz;Fault Code;Unit;Distribution;Mean;SD",
        '"Öl;  prüfen";spn100;km;Normal;30,50;"5"',
        "",
        f'"Kühler{line_end}heiß";110;km;normal;120,5;60',
        "# the rest",
        "Notiz;Fault Code;Unit;Distribution;Mean;SD",
        "=A1;amber;km;exponential;300",
    ]
    fleet.faults.write_bytes(mark + line_end.join(lines).encode(encoding))
    others = [row for row in faults_of(fleet).rows if row.code != "SPN 110"]
    row = fleet.fit(PLENTY)["SPN 110"]

    content = fleet.faults.read_bytes()
    assert content.startswith(mark)
    text = content[len(mark) :].decode(encoding)
    written = text.split(line_end)
    assert [line.rstrip(";") for line in (written[0], *written[2:4], written[6], written[8])] == [
        lines[index] for index in (0, 2, 3, 5, 7)
    ]
    assert written[1].startswith(lines[1] + ";shape;scale;")
    cells = list(csv.reader(io.StringIO(text, newline=""), delimiter=";"))[4]
    numbers = [str(row[name]).replace(".", ",") for name in ("shape", "scale")]
    assert cells[:8] == [f"Kühler{line_end}heiß", "110", "km", "weibull", "", "", *numbers]
    assert [row for row in faults_of(fleet).rows if row.code != "SPN 110"] == others


def test_a_dry_run_shows_the_change_and_writes_nothing(fleet):
    before = {path: path.read_bytes() for path in fleet.site.rglob("*.csv")}
    result = fleet.run(PLENTY, "--dry-run")
    assert "lognormal, mean 120, std 60 km" in result.stdout
    assert "weibull, shape" in result.stdout
    assert "1 row(s) changed and 0 added" in result.stderr
    assert {path: path.read_bytes() for path in fleet.site.rglob("*.csv")} == before


@pytest.mark.parametrize("content", [None, b""])
def test_a_site_with_no_faults_gets_the_file(fleet, content):
    fleet.faults.unlink()
    if content is not None:
        fleet.faults.write_bytes(content)
    fleet.fit(PLENTY)
    assert [row.code for row in faults_of(fleet).rows] == ["SPN 110"]


def test_a_new_code_inherits_its_familys_repair_and_limp_speeds(fleet):
    fleet.faults.write_text(FAMILY)
    family = faults_of(fleet).find("110", None)
    result = fleet.run(FEW)
    new = faults_of(fleet).find("110/3", None)
    assert (new.code, new.repair_h, new.skill, new.name) == ("SPN 110 FMI 3", 3.5, "engine", "Coolant")
    assert new.limp == family.limp
    assert faults_of(fleet).find("110", None) == family
    assert "its life at 50 km/h is not fitted" in result.stderr


def test_cases_at_a_limp_speed_fit_that_row_alone(fleet):
    fleet.faults.write_text(FAMILY)
    before = faults_of(fleet).find("110", None)
    lines = [*(f"{line},50" for line in PLENTY), "110,70,breakdown,30"]
    result = fleet.run(lines, header="code,km,outcome,limp_speed_kmh")
    after = faults_of(fleet).find("110", None)
    assert (after.remaining_life, after.fitted_from) == (before.remaining_life, None)
    assert [(each.speed_kmh, each.remaining_life.distribution) for each in after.limp] == [(50, "weibull")]
    assert "SPN 110 at 30 km/h is not fitted: faults.csv has no row for that speed" in result.stderr


@pytest.mark.parametrize(
    ("repair_h", "lines", "stays"), [("", PLENTY, False), ("2", PLENTY, True), ("", PLENTY[:2], True)]
)
def test_a_placeholder_stays_while_anything_in_the_row_is_a_guess(fleet, repair_h, lines, stays):
    fleet.faults.write_text(
        f"code,distribution,mean,unit,repair_h,placeholder\n110,exponential,99,km,{repair_h},ja"
    )
    fleet.fit(lines)
    assert faults_of(fleet).find("110", None).placeholder == stays


def test_fitting_again_never_leans_on_an_earlier_fit(fleet):
    header = "code,km,outcome,limp_speed_kmh"
    lines = [*(f"{line}," for line in [*FEW, *PLENTY[:2]]), "110/3,200,breakdown,50", "110,300,breakdown,50"]
    fleet.faults.write_text(FAMILY)
    direct = fleet.fit(lines, header=header)
    once = fleet.faults.read_bytes()
    assert "is unchanged" in fleet.run(lines, header=header).stderr
    assert fleet.faults.read_bytes() == once

    fleet.faults.write_text(FAMILY)
    fleet.fit(lines[1:], header=header)
    assert fleet.fit(lines, header=header) == direct
    assert "give the whole history each time" in fleet.run(lines[1:], header=header).stderr


def test_a_fit_with_no_breakdown_is_known_as_a_fit(fleet):
    lines = ["SPN 110,200,repaired"] * 5
    first = fleet.fit(lines)
    assert faults_of(fleet).find("110", None).fitted_from == CaseCount(cases=5, breakdowns=0)
    assert fleet.fit(lines) == first


@pytest.mark.parametrize(
    ("amber_row", "lamp", "lost"),
    [
        ("1.5,\n", "", "roadside_repair_h"),
        (",\namber,normal,400,70,km,,50\n", "", "limp speeds"),
        ("1.5,\n", "amber", None),
        (",\n", "", None),
    ],
)
def test_a_new_code_with_no_lamp_says_what_it_loses_of_a_lamps_row(fleet, amber_row, lamp, lost):
    header = "code,distribution,mean,std,unit,roadside_repair_h,limp_speed_kmh\n"
    fleet.faults.write_text(f"{header}amber,normal,280,70,km,{amber_row}")
    said = fleet.run([f"{line},{lamp}" for line in PLENTY], header="code,km,outcome,lamp").stderr
    assert f"the {lost} of the row amber" in said if lost else "of the row amber" not in said


def test_a_life_that_the_user_edits_is_theirs_again(fleet):
    row = fleet.fit(PLENTY)["SPN 110"]
    fleet.faults.write_text(fleet.faults.read_text().replace(f",{row['scale']},", ",900,"))
    site = limphome.load_site(fleet.site)
    assert site.faults.find("110", None).fitted_from is None
    assert any("changed since `fit`" in warning for warning in site.warnings)
    assert fleet.fit(PLENTY[:1])["SPN 110"]["life_before_fit"] == f"weibull {row['shape']} 900 km"


def test_a_linked_file_stays_a_link_and_keeps_its_mode(fleet, tmp_path):
    shared = fleet.faults.rename(tmp_path / "shared.csv")
    shared.chmod(0o640)
    fleet.faults.symlink_to(shared)
    fleet.fit(PLENTY)
    assert fleet.faults.is_symlink()
    assert ("weibull" in shared.read_text(), shared.stat().st_mode & 0o777) == (True, 0o640)


def test_a_failure_leaves_the_file_as_it_was(fleet, tmp_path):
    assert "row 22" in fleet.refusal([*PLENTY, "110,abc,repaired"])
    (tmp_path / "taken").write_text("")
    assert "cannot write" in fleet.refusal(PLENTY, "--report", tmp_path / "taken" / "lives.html")
    assert "must end in .html" in fleet.refusal(PLENTY, "--report", fleet.faults)
    fleet.faults.write_bytes("code,distribution,mean,unit,note\nX,exponential,9,km,größer\n".encode("cp1252"))
    assert "cannot hold" in fleet.refusal(["масло,5,breakdown"])
    fleet.faults.write_text("code,distribution,mean,unit\n110,exponential,,km\n")
    assert "faults.csv row 2: mean is blank" in fleet.refusal(PLENTY)


def test_a_new_file_that_the_site_would_misread_is_not_written(fleet, monkeypatch):
    monkeypatch.setattr(rewrite._Sheet, "text", lambda _: "code,distribution,mean,unit\n110,exponential,9,km")
    assert "would not be read rightly" in fleet.refusal(PLENTY)


def test_a_file_that_is_saved_during_the_fit_is_not_overwritten(fleet, monkeypatch):
    monkeypatch.setattr(rewrite, "_check", lambda *_: fleet.faults.write_text(FAMILY))
    assert "was changed during the fit" in fleet.run(PLENTY).stderr
    assert fleet.faults.read_text() == FAMILY


def test_a_workbook_is_read_and_not_edited(fleet):
    fleet.faults.unlink()
    fleet.faults = fleet.site / "faults.xlsx"
    fleet.faults.write_bytes(workbook(faults=typed_rows(FAMILY)))
    assert "faults.xlsx is a workbook" in fleet.refusal(PLENTY)
    assert fleet.fit(PLENTY, "--dry-run")["SPN 110"]["repair_h"] == 3.5
