"""Made-up histories with known lives, and `limphome fit` as a user runs it."""

import json

import numpy as np
from click.testing import CliRunner
from scipy import stats

from limphome.cli.main import main


def run_fit(history, site, *options):
    return CliRunner().invoke(main, ["fit", str(history), "--site", str(site), *map(str, options)])


def fitted_rows(history, site, *options):
    """What `--json` prints, by code. A limp row's key has its speed after an @."""
    result = run_fit(history, site, "--json", *options)
    assert result.exit_code == 0, result.stderr or result.exception
    rows = map(json.loads, result.stdout.splitlines())
    return {
        row["code"] + (f"@{row['limp_speed_kmh']:g}" if "limp_speed_kmh" in row else ""): row for row in rows
    }


def distribution_of(row):
    """A row of faults.csv as scipy's distribution."""
    match row["distribution"]:
        case "weibull":
            return stats.weibull_min(row["shape"], scale=row["scale"])
        case "lognormal":
            variance = np.log1p((row["std"] / row["mean"]) ** 2)
            return stats.lognorm(variance**0.5, scale=row["mean"] * np.exp(-variance / 2))
        case "exponential":
            return stats.expon(scale=row["mean"])
    return stats.truncnorm(-row["mean"] / row["std"], np.inf, row["mean"], row["std"])


def case_lines(code, lives_km, repaired_at_km):
    """`code,km,outcome` for trucks that drive until they break down or are repaired."""
    return [
        f"{code},{min(life, repair):.2f},{'breakdown' if life <= repair else 'repaired'}"
        for life, repair in zip(lives_km, repaired_at_km, strict=True)
    ]


def write_history(path, lines, header="code,km,outcome"):
    path.write_text("\n".join([header, *lines, ""]), encoding="utf-8")
    return path
