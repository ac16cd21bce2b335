"""The report, and the fairness of its comparison with past answers."""

import numpy as np
import pytest
from lxml import html
from scipy import stats

from limphome.fitting.calibration import calibration_of
from limphome.fitting.history.reader import read_history
from limphome.fitting.observed import kaplan_meier
from tests.support.histories import case_lines, write_history

HEADER = "code,km,outcome,advised_chance,chance_by_end"


def answered_lines(true_scale_km, count):
    """The answers take a scale of 200 km and plan 250. Most trucks are repaired well before that."""
    rng = np.random.default_rng(0)
    told = stats.weibull_min(2, scale=200)
    lines = case_lines("X", true_scale_km * rng.weibull(2, count), rng.uniform(1, 250, count))
    chances = told.cdf([float(line.split(",")[1]) for line in lines])
    return [f"{line},{told.cdf(250):.6f},{chance:.6f}" for line, chance in zip(lines, chances, strict=True)]


def test_kaplan_meier_by_hand():
    observed = kaplan_meier(np.array([10.0, 20, 30, 40]), np.array([True, False, True, False]))
    assert observed.at(np.array([5, 10, 25, 30, 40])).share == pytest.approx([0, 1 / 4, 1 / 4, 5 / 8, 5 / 8])


@pytest.mark.parametrize(
    ("true_scale_km", "verdict"),
    [(200, "as said"), (100, "more"), (400, "fewer")],
)
def test_early_repairs_do_not_make_answers_look_wrong(tmp_path, true_scale_km, verdict):
    path = write_history(tmp_path / "history.csv", answered_lines(true_scale_km, 4000), HEADER)
    calibration = calibration_of(read_history(path))
    hazard_ratio = (200 / true_scale_km) ** 2
    assert calibration.overall.breakdowns / calibration.overall.expected == pytest.approx(
        hazard_ratio, rel=0.1
    )
    assert calibration.overall.verdict == verdict
    assert calibration.observed.at(np.array([0.3])).share[0] == pytest.approx(1 - 0.7**hazard_ratio, abs=0.03)


def test_the_page_stands_alone_and_draws_each_fit(fleet, tmp_path):
    fleet.history = tmp_path / "<b>log.csv"
    lines = [*answered_lines(200, 100), "SPN 110,200,repaired,,", "<>,5,breakdown,,", "Y,5,repaired,,"]
    assert fleet.run(lines, "--report", tmp_path / "lives.html", header=HEADER).exit_code == 0
    text = (tmp_path / "lives.html").read_text(encoding="utf-8")
    page = html.fromstring(text)
    assert page.xpath("//h3/text()") == ["X", "SPN 110", "<>"]
    assert page.xpath("//h1/text()") == ["Lives from <b>log.csv"]
    assert len(page.xpath("//polyline[@class='fitted']")) == 3
    assert len(page.xpath("//polyline[@class='observed']")) == 4
    assert "Y: it has no breakdown" in page.text_content()
    assert not page.xpath("//script | //*[@src or @href]")
    assert "nan" not in text
