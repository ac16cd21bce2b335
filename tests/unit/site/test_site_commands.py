"""`init` and `check`."""

import pytest
from click.testing import CliRunner

from limphome.cli.main import main
from tests.support.sites import LINKS, NODES, SETTINGS, WORKSHOPS, write_site


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def test_init_writes_a_site_that_checks(tmp_path):
    folder = tmp_path / "new" / "site"
    assert run("init", folder).exit_code == run("init", folder).exit_code == 0
    result = run("check", "--site", folder)
    assert result.exit_code == 0
    assert "13 nodes, 28 links" in result.stdout
    assert "placeholder figures in faults.csv" in result.stdout


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "link.csv").write_text("mine")
    result = run("init", tmp_path)
    assert (result.exit_code, "already has its own link.csv" in result.stderr) == (2, True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("link.csv", "mine")]
    assert "it is a file" in run("init", tmp_path / "link.csv").stderr


def test_check_tells_of_defaults_and_unreachable_parts(tmp_path):
    link = LINKS.replace("B,C,false", "B,C,true")
    site = SETTINGS.replace("Small", r"Small\u001b[2J")
    write_site(tmp_path, link=link, node=NODES + "D,10,50\n", workshops=WORKSHOPS + "V,C,2,4\n", site=site)
    report = run("check", "--site", tmp_path).stdout
    assert "1 node unreachable, or with no way back, for a truck: C; 1 node on no road" in report
    assert "workshops.csv row 3: a truck cannot both reach it" in report
    assert "3 links with a default for lanes" in report
    assert r"Small\x1b[2J" in report


def test_check_lists_every_problem(tmp_path):
    write_site(tmp_path, link=LINKS.replace(",50", ",fast"), workshops=None)
    result = run("check", "--site", tmp_path)
    assert result.exit_code == 2
    assert result.stderr.splitlines()[1:] == [
        "  link.csv row 2: free_speed 'fast' must be a number",
        "  link.csv row 3: free_speed 'fast' must be a number",
        "  workshops.csv: is missing",
    ]


@pytest.mark.parametrize(
    ("name", "cause"), [("absent", "no such folder"), ("file", "is a file"), (".", "not a site folder")]
)
def test_check_of_something_that_is_no_site(tmp_path, name, cause):
    (tmp_path / "file").touch()
    result = run("check", "--site", tmp_path / name)
    assert (result.exit_code, cause in result.stderr) == (2, True)


def test_a_name_that_the_terminal_cannot_show_is_spelt_out(tmp_path):
    write_site(tmp_path, site=SETTINGS.replace("Small", "Łódź"))
    result = CliRunner(charset="cp1252").invoke(main, ["check", "--site", str(tmp_path)])
    assert (result.exit_code, result.stdout.split()[0]) == (0, "\\u0141ód\\u017a")
