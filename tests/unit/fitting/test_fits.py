"""The arithmetic of `fit`: published fits, scipy's traps, and what little data leans on."""

import numpy as np
import pytest
from scipy import stats

import limphome
from tests.support import e4
from tests.support.histories import case_lines, distribution_of, fitted_rows

HEADER = "code,distribution,mean,std,unit,placeholder\n"


def drawn(code, life, count, farthest_km=400, seed=0):
    rng = np.random.default_rng(seed)
    return case_lines(code, life.rvs(count, rng), rng.uniform(1, farthest_km, count))


def log_width(life):
    return np.log(life.ppf(0.84) / life.ppf(0.16))


@pytest.mark.parametrize(
    ("file", "options", "shape", "scale", "unit", "tolerance"),
    [
        ("shock_absorbers.csv", [], 3.16046, 27718.7, "km", 1e-5),
        ("generator_fans.csv", [], 1.058446, 26296.8, "h", 1e-5),
        ("automotive.csv", ["--unit", "mi"], 1.15586, 134243, "mi", 0.0035),  # published 0.3% off the optimum
    ],
)
def test_the_published_weibull_fits(fleet, shared_data, file, options, shape, scale, unit, tolerance):
    row = fitted_rows(shared_data / "life" / file, fleet.site, "--code", "SPN 110", *options)["SPN 110"]
    assert (row["distribution"], row["unit"]) == ("weibull", unit)
    assert (row["shape"], row["scale"]) == pytest.approx((shape, scale), rel=tolerance)
    assert limphome.load_site(fleet.site).faults.find("110", None).remaining_life.scale == row["scale"]


def test_the_published_lognormal_fit(fleet, shared_data):
    options = ("--code", "X", "--distribution", "lognormal")
    life = distribution_of(fitted_rows(shared_data / "life/shock_absorbers.csv", fleet.site, *options)["X"])
    assert (np.log(life.median()), log_width(life) / 2 / stats.norm.ppf(0.84)) == pytest.approx(
        (10.14477, 0.53007), abs=1e-5
    )


@pytest.mark.parametrize(
    ("name", "family", "fixed"),
    [
        ("weibull", stats.weibull_min, {"floc": 0}),
        ("lognormal", stats.lognorm, {"floc": 0}),
        ("exponential", stats.expon, {"floc": 0}),
        ("normal", stats.norm, {}),
    ],
)
def test_enough_cases_give_scipys_censored_fit(fleet, name, family, fixed):
    lines = drawn("SPN 110", stats.norm(200, 30), 80)
    km = np.array([float(line.split(",")[1]) for line in lines])
    data = stats.CensoredData.right_censored(km, [line.endswith("repaired") for line in lines])
    life = distribution_of(fleet.fit(lines, "--distribution", name)["SPN 110"])
    assert life.ppf([0.1, 0.5, 0.9]) == pytest.approx(
        family(*family.fit(data, **fixed)).ppf([0.1, 0.5, 0.9]), rel=1e-4
    )


@pytest.mark.parametrize(
    ("name", "life"),
    [
        ("weibull", stats.weibull_min(1.5, scale=200)),
        ("lognormal", stats.lognorm(0.7, scale=150)),
        ("normal", stats.norm(200, 30)),
    ],
)
def test_many_cases_find_the_true_distribution(fleet, name, life):
    row = fleet.fit(drawn("X", life, 20_000))["X"]
    assert row["distribution"] == name
    assert distribution_of(row).ppf([0.05, 0.5]) == pytest.approx(life.ppf([0.05, 0.5]), rel=0.04)
    assert row["median"]["low"] < row["median"]["best"] < row["median"]["high"] < 1.05 * row["median"]["low"]


def test_the_interval_of_an_exponential_life_is_the_textbook_one(fleet):
    lines = drawn("X", stats.expon(scale=300), 100)
    total_km = sum(float(line.split(",")[1]) for line in lines)
    row = fleet.fit(lines, "--distribution", "exponential")["X"]
    expected = 2 * total_km * np.log(2) / stats.chi2.ppf([0.95, 0.05], 2 * row["fitted_breakdowns"])
    assert [row["median"]["low"], row["median"]["high"]] == pytest.approx(expected, rel=0.01)


def test_a_life_far_from_0_gets_no_offset(fleet):
    """Without `floc=0`, scipy would fit one, which the model has no place for."""
    life = distribution_of(fleet.fit([f"X,{km},breakdown" for km in range(1000, 1200, 10)])["X"])
    assert life.median() == pytest.approx(1095, rel=0.01)


def test_no_breakdown_lengthens_the_present_life_and_stays_finite(fleet):
    row = fleet.fit(["SPN 110,200,repaired"] * 20)["SPN 110"]
    assert 300 < distribution_of(row).median() < 3000
    assert (row["fitted_breakdowns"], row["placeholder"]) == (0, True)
    assert "placeholder that was given for SPN 110" in row["fitted_basis"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (
            "UNKNOWN,500,repaired",
            "no breakdown, and no row or family to lean on. Its life is probably over 500 km",
        ),
        ("SPN 110,3,repaired", "drove too little"),
        ("SPN 110,0,repaired", "none of its trucks drove"),
    ],
)
def test_cases_that_tell_nothing_change_nothing_and_say_why(fleet, line, cause):
    before = fleet.faults.read_bytes()
    result = fleet.run([line] * 3)
    assert (result.exit_code, result.stdout, fleet.faults.read_bytes()) == (0, "", before)
    assert cause in result.stderr


@pytest.mark.parametrize("code", ["SPN 110", "UNKNOWN"])
def test_one_breakdown_that_is_the_longest_gives_no_spike(fleet, code):
    row = fleet.fit([*(f"{code},{km},repaired" for km in (20, 40, 60, 80)), f"{code},100,breakdown"])[code]
    life = distribution_of(row)
    assert 80 < life.median() < 300
    assert 0.05 < life.cdf(70) < 0.4


def test_a_breakdown_at_0_is_left_out_with_a_warning(fleet):
    lines = drawn("X", stats.weibull_min(2, scale=200), 60)
    assert fleet.fit([*lines, "X,0,breakdown"], "--dry-run") == fleet.fit(lines, "--dry-run")
    assert "row 62: left out: a breakdown at 0" in fleet.run([*lines, "X,0,breakdown"]).stderr
    assert "has no case to learn from" in fleet.refusal(["X,0,breakdown"])


def test_a_few_survivors_do_not_lengthen_a_life_that_mostly_ends_at_0(fleet):
    before = fleet.faults.read_bytes()
    result = fleet.run([*["SPN 110,0,breakdown"] * 9, *["SPN 110,200,repaired"] * 3])
    assert (result.exit_code, fleet.faults.read_bytes()) == (0, before)
    assert "more of its trucks broke down at 0 (9) than drove on (3)" in result.stderr


@pytest.mark.parametrize(
    "lines",
    [
        ["X,100,breakdown"] * 50,
        ["X,0.001,breakdown", "X,90000000,breakdown"] * 6 + ["X,5,breakdown"],
        ["X,1,breakdown", *["X,1000000,repaired"] * 3000],
        [f"X,{100 + step / 1e6},breakdown" for step in range(30)],
    ],
    ids=["all alike", "far apart", "one in thousands", "nearly alike"],
)
def test_odd_cases_give_a_life_that_the_model_takes_or_a_cause(fleet, lines):
    result = fleet.run(lines)
    assert result.exit_code == 0, result.exception
    site = limphome.load_site(fleet.site)
    if site.faults.find("X", None) is None:
        assert "X is not fitted" in result.stderr
    else:
        answer = limphome.decide(site, e4.case(1, remaining_life=None, fault={"code": "X"}))
        assert answer.inputs.remaining_life.fitted.cases == len(lines)


def test_few_cases_give_a_wider_life_than_many_of_the_same_kind(fleet):
    truth = stats.lognorm(0.47, scale=107)  # as the row SPN 110 has it
    lives = [
        distribution_of(
            fleet.fit(
                [f"SPN 110,{km:.1f},breakdown" for km in truth.ppf((np.arange(n) + 0.5) / n)], "--dry-run"
            )["SPN 110"]
        )
        for n in (2, 200)
    ]
    assert lives[0].cdf(50) > 1.5 * lives[1].cdf(50)
    assert lives[0].median() == pytest.approx(107, rel=0.1)


def test_a_few_breakdowns_overrule_a_guess_that_is_far_out(fleet):
    row = fleet.fit([f"SPN 110,{km},breakdown" for km in (4000, 5000, 6000, 8000, 9000)])["SPN 110"]
    assert 4000 < distribution_of(row).median() < 8000


@pytest.mark.parametrize(
    ("rows", "relative", "basis", "median_km"),
    [
        (
            "110/3,normal,900,200,km,\n110,normal,50,9,km,",
            "110/0",
            "life that was given for SPN 110 FMI 3",
            900,
        ),
        ("110/3,normal,900,200,km,true", "110/0", "40 other cases of SPN 110", 2000),
        ("110,normal,500,90,km,\namber,normal,50,9,km,", "P0217", "life that was given for SPN 110", 500),
        ("amber,normal,50,9,km,", "P0217", "40 other cases with the amber lamp", 2000),
        ("amber,normal,10,2,h,\n*,normal,50,9,km,", None, "given for amber (at 60 km/h)", 600),
        ("*,normal,400,90,mi,", None, "given for *", 644),
    ],
)
def test_what_a_code_with_little_data_leans_on(fleet, rows, relative, basis, median_km):
    fleet.faults.write_text(HEADER + rows)
    lines = [f"{relative},{km},breakdown,amber" for km in range(1000, 3000, 50)] if relative else []
    lines += [f"110/3,{median_km / 3:.0f},repaired,amber"] * 2
    row = fleet.fit(lines, header="code,km,outcome,lamp")["SPN 110 FMI 3"]
    assert row["fitted_basis"].endswith(basis)
    assert distribution_of(row).median() == pytest.approx(1.1 * median_km, rel=0.2)


def test_a_life_keeps_its_kind_of_unit_if_the_history_has_both(fleet):
    fleet.faults.write_text(HEADER + "A,normal,3,1,h,\nB,normal,200,50,km,\n")
    lines = [f"{code},{km},{km / 50},breakdown" for code in "AB" for km in range(100, 300, 10)]
    rows = fleet.fit(lines, header="code,km,hours,outcome")
    assert (rows["A"]["unit"], rows["B"]["unit"]) == ("h", "km")
    assert rows["B"]["median"]["best"] == pytest.approx(50 * rows["A"]["median"]["best"], rel=1e-4)


@pytest.mark.parametrize(("breakdowns", "is_warned"), [(9, True), (10, False)])
def test_an_answer_says_what_its_life_was_learnt_from(fleet, breakdowns, is_warned):
    alarm = e4.case(1, remaining_life=None, fault={"code": "SPN 110 FMI 3"})
    before = limphome.decide(limphome.load_site(fleet.site), alarm)
    assert before.inputs.remaining_life.fitted is None
    fleet.fit([*(f"110,{100 + 20 * step},breakdown" for step in range(breakdowns)), "110,50,repaired"])
    answer = limphome.decide(limphome.load_site(fleet.site), alarm)
    words = f"{breakdowns + 1} cases with {breakdowns} breakdowns"
    assert answer.inputs.remaining_life.fitted.model_dump() == {
        "cases": breakdowns + 1,
        "breakdowns": breakdowns,
    }
    assert words in answer.reasons[-1]
    warnings = [
        (each.audience, words in each.message) for each in answer.warnings if each.code == "few_cases"
    ]
    assert warnings == [("dispatcher", True)] * is_warned
