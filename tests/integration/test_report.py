"""`limphome report` and `decide --geojson`. The page that a report shows is tested in tests/e2e/page."""

import json
import re
import subprocess
import sys

import pytest
from click.testing import CliRunner

from limphome.cli.main import main
from tests.support import e4

WITHOUT_THE_WEB_EXTRA = """
import sys
sys.modules.update(dict.fromkeys(["fastapi", "starlette", "uvicorn", "httpx"]))
from limphome.cli.main import main
main()
"""


@pytest.fixture
def run(tmp_path):
    def invoke(command, alarms, *options, site=e4.SITE):
        (tmp_path / "in.jsonl").write_text("\n".join(map(json.dumps, alarms)))
        arguments = [command, "--site", site, tmp_path / "in.jsonl", *options]
        return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)

    return invoke


def test_a_report_holds_the_answer_and_needs_no_web_extra(tmp_path):
    out = tmp_path / "new" / "page.html"
    options = ["--site", e4.SITE, "--state", e4.SITE / "updates.jsonl", "--out", out]
    subprocess.run(
        [sys.executable, "-c", WITHOUT_THE_WEB_EXTRA, "report", e4.SITE / "case1.json", *options], check=True
    )
    page = out.read_text(encoding="utf-8")
    answer = json.loads(re.search('id="data">(.*?)</script>', page)[1])["answer"]
    assert (answer["alarm_id"], answer["inputs"]["updates_in_force"]) == ("case-1", 3)
    assert "unsafe" not in re.search('Content-Security-Policy" content="(.*?)"', page)[1]


@pytest.mark.parametrize(
    ("alarms", "out", "message"),
    [
        ([e4.case(1), e4.case(2)], "page.html", "holds case-1, case-2"),
        ([e4.case(1), {"alarm_id": "half"}], "page.html", "page.html was not written"),
        ([], "page.html", "holds no alarm"),
        ([e4.case(1)], "in.jsonl", "would overwrite an input"),
        ([e4.case(1)], "in.jsonl/page.html", "cannot write"),
    ],
)
def test_a_report_that_cannot_be_made_says_why_and_writes_nothing(run, tmp_path, alarms, out, message):
    result = run("report", alarms, "--out", tmp_path / out)
    assert result.exit_code == 2
    assert message in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["in.jsonl"]


def features(result, **wanted):
    found = json.loads(result.stdout)["features"]
    return [each for each in found if wanted.items() <= each["properties"].items()]


def test_geojson_has_each_leg_in_longitude_and_latitude(run):
    result = run("decide", [e4.case(1), {"alarm_id": "half"}, e4.case(2)], "--geojson")
    assert result.exit_code == 2
    assert len(features(result, kind="route")) == 2 * 9 * 2
    first, second = features(result, alarm_id="case-1", recommended=True)
    # From node.csv: a third of the way from node 8 to 9, then nodes 10 and 3. Node 9 lies on that line.
    line = [[14.83, 58.26333], [15.58, 58.43], [16.15, 58.6]]
    assert first["geometry"] == {"type": "LineString", "coordinates": line}
    assert (first["properties"]["km"], second["properties"]["km"]) == (90, 140)
    assert features(result, kind="customer")[0]["geometry"]["coordinates"] == [17.9, 59.25]
    assert not any(isinstance(value, dict | list) for value in first["properties"].values())


def test_geojson_cuts_a_route_at_the_date_line(run, tmp_path):
    # Moved east by 164.645 degrees, nodes 9 and 10 lie equally far on either side of it.
    rows = [line.split(",") for line in (e4.SITE / "node.csv").read_text().split()[1:]]
    moved = {node: {"x_coord": round((float(x) + 344.645) % 360 - 180, 3)} for node, x, _ in rows}
    site = e4.copy_site(tmp_path / "site", node=e4.edited("node", moved))
    result = run("decide", [e4.case(1)], "--geojson", site=site)
    west, east = features(result, recommended=True, leg=1)[0]["geometry"]["coordinates"]
    assert (west[-1], east[0]) == ([180, 58.38], [-180, 58.38])


def test_geojson_of_a_site_without_coordinates_warns(run, tmp_path):
    nowhere = e4.edited("node", {str(n): {"x_coord": 0, "y_coord": 0} for n in range(1, 14)})
    result = run("decide", [e4.case(1)], "--geojson", site=e4.copy_site(tmp_path / "site", node=nowhere))
    assert {each["geometry"] for each in features(result)} == {None}
    assert "no feature has a geometry" in result.stderr
