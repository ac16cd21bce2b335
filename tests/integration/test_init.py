"""The two sites that `limphome init` writes."""

import json
import re
import shlex
import zipfile
from pathlib import Path

import pytest
from click.testing import CliRunner
from hatchling.builders.wheel import WheelBuilder

from limphome.cli.main import main
from tests.support import e4

ROOT = Path(__file__).parents[2]


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def pick(site, alarm):
    answer = json.loads(run("decide", "--site", site, site / alarm, "--json").stdout)
    return next(each for each in answer["decisions"] if each["id"] == answer["recommended"])


def test_the_commands_that_it_suggests_work_at_once(tmp_path):
    printed = run("init", tmp_path / "my site").stdout.splitlines()
    commands = [shlex.split(line)[1:] for line in printed if line.startswith("  limphome")]
    assert [run(*command).exit_code for command in commands] == [0, 0, 0, 0]


def test_the_tour_is_priced_and_the_papers_case_is_not(tmp_path):
    run("init", tmp_path)
    # From a separate integration.
    assert pick(tmp_path / "priced", "tour.json")["fleet_cost"] == pytest.approx(484.6, abs=1)
    assert pick(tmp_path, "case1.json")["fleet_cost"] == pytest.approx(100 * 1.310, abs=1)


def test_the_readme_quotes_the_tours_real_answer(tmp_path):
    run("init", tmp_path)
    printed = run("decide", "--site", tmp_path / "priced", tmp_path / "priced" / "tour.json").stdout
    quoted = re.search(r"```text\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    assert " ".join(quoted.split()) in " ".join(printed.split())


@pytest.mark.parametrize("name", ["priced", "priced/site.toml"])
def test_it_writes_nothing_beside_a_priced_site_of_the_users_own(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    result = run("init", tmp_path)
    assert (result.exit_code, f"already has its own {name}:" in result.stderr) == (2, True)
    assert [path.read_text() for path in tmp_path.rglob("*") if path.is_file()] == ["mine"]


def test_the_wheel_holds_the_whole_example(tmp_path):
    builder = WheelBuilder(str(ROOT))
    (wheel,) = builder.build(directory=str(tmp_path), versions=["standard"])
    example = {path.relative_to(e4.SITE).as_posix() for path in e4.SITE.rglob("*") if path.is_file()}
    with zipfile.ZipFile(wheel) as archive:
        assert {f"limphome/example/{name}" for name in example} <= set(archive.namelist())
