"""The report's text and layout. Whatever comes from a file is escaped where it is put in."""

import math
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path

import numpy as np

from limphome.fitting.calibration import Calibration, ChanceCheck, calibration_of
from limphome.fitting.fits import Fit, Fitting
from limphome.fitting.history.cases import History
from limphome.fitting.observed import kaplan_meier
from limphome.fitting.report.chart import Chart
from limphome.fitting.support import lengths_at
from limphome.fitting.wording import facts_of
from limphome.messages.life import RemainingLife
from limphome.model.arrays import Floats
from limphome.stages.wording import percent

MAX_CHARTS = 300
_MAX_LISTED = 300
_MAX_CODES_COMPARED = 30
_CHANCES = np.linspace(0, 1, 2001)[:-1]
_OBSERVED = "What happened (Kaplan–Meier), with its 90% band"

_DOCUMENT = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Lives from {name}</title>
<style>{style}</style>
</head>
<body>
<h1>Lives from {name}</h1>
<p>{summary}</p>
<p class="caution">A fit takes the trucks that were repaired to be like those that drove on. If your fleet
repairs the worst-looking faults first, these lives are too long.</p>
{body}
</body>
</html>
"""


def render_report(name: str, history: History, fitting: Fitting) -> str:
    """`name` is that of the history's file."""
    parts = [
        "<h2>Each fit, over what happened</h2>",
        *_fit_sections(fitting.fits),
        *_list("Not fitted", [f"{key}: {cause}." for key, cause in fitting.not_fitted.items()]),
        "<h2>What past answers said, and what then happened</h2>",
        _calibration_section(calibration_of(history)),
        *_list("Warnings", [*history.warnings, *fitting.warnings]),
    ]
    return _DOCUMENT.format(
        name=escape(name),
        style=(Path(__file__).parent / "report.css").read_text(encoding="utf-8"),
        summary=escape(f"Read {len(history.cases):,} cases, with {history.columns_read}."),
        body="\n".join(parts),
    )


def _fit_sections(fits: Sequence[Fit]) -> Iterator[str]:
    for fit in sorted(fits, key=lambda fit: -fit.case_count.cases)[:MAX_CHARTS]:
        facts = "".join(f"<dt>{label}</dt><dd>{escape(text)}</dd>" for label, text in facts_of(fit).items())
        caution = '<p class="caution">Its own cases are too few or too alike to stand alone.</p>'
        text = f"<h3>{escape(str(fit.key))}</h3><dl>{facts}</dl>{caution if fit.support else ''}"
        yield f"<section><div>{text}</div>{_fit_figure(fit)}</section>"
    if len(fits) > MAX_CHARTS:
        yield f"<p>The {len(fits) - MAX_CHARTS:,} fits with the fewest cases are not drawn.</p>"


def _fit_figure(fit: Fit) -> str:
    sample = fit.sample
    observed = kaplan_meier(sample.lengths, sample.broke_down)

    def failed_by(life: RemainingLife, lengths: Floats) -> Floats:
        return np.asarray(np.interp(lengths, lengths_at(life, _CHANCES.tolist(), sample.unit), _CHANCES))

    farthest = max(sample.lengths.max(), fit.estimate.first_tenth.best)
    chart = Chart(
        x_label=f"{'hours of driving' if sample.unit == 'h' else sample.unit} since the alarm",
        x_most=farthest,
        y_most=max(observed.high.max(), 1.2 * failed_by(fit.estimate.life, np.array([farthest]))[0]),
    )
    legend = {"observed": _OBSERVED, "fitted": "The fitted life"}
    if fit.replaced:
        chart.line(chart.xs, failed_by(fit.replaced.life, chart.xs), "before")
        legend["before"] = "The life before"
    chart.steps(observed)
    chart.survivors(sample.lengths[~sample.broke_down], observed)
    chart.line(chart.xs, failed_by(fit.estimate.life, chart.xs), "fitted")
    return _figure(chart, f"The share of trucks that break down after {fit.key}", legend)


def _calibration_section(calibration: Calibration | None) -> str:
    if calibration is None:
        return "<p>This history does not say what the answers gave. One from <code>outcomes</code> does.</p>"
    observed = calibration.observed
    highest = max(observed.lengths[-1], 0.01)
    chart = Chart(
        x_label="the chance that the answer gave of a breakdown by then",
        x_most=highest,
        y_most=max(observed.high.max(), highest),
        x_is_share=True,
    )
    chart.line(chart.xs, chart.xs, "before")
    chart.steps(observed)
    legend = {"observed": _OBSERVED, "before": "If the answers were right"}
    tables = _table("Advised route's chance", [*calibration.by_chance, calibration.overall])
    tables += _table("Code", calibration.by_code[:_MAX_CODES_COMPARED])
    if (unlisted := len(calibration.by_code) - _MAX_CODES_COMPARED) > 0:
        tables += f"<p>The {unlisted:,} codes with the fewest cases are not listed.</p>"
    return (
        "<p>A truck that stopped early had less chance to break down than its answer spoke of. So “expected” "
        "counts each truck only for as far as it really drove. It can exceed the number of cases, where "
        "trucks outlast their stated lives by far. “As said” means that the difference could well be luck. "
        "Steps above the dashed line mean that the answers were too hopeful.</p>"
        f'<section><div class="tables">{tables}</div>'
        f"{_figure(chart, 'Breakdowns against the chances that answers gave', legend)}</section>"
    )


def _table(heading: str, comparisons: Sequence[ChanceCheck]) -> str:
    headings = (heading, "Cases", "Mean chance", "Expected", "Broke down", "That is")
    rows = ["".join(f"<th>{text}</th>" for text in headings)]
    for each in comparisons:
        chance = "" if math.isnan(each.advised_chance) else percent(each.advised_chance)
        cells = (
            each.label,
            f"{each.cases:,}",
            chance,
            f"{each.expected:,.1f}",
            f"{each.breakdowns:,}",
            each.verdict,
        )
        rows.append("".join(f"<td>{escape(cell)}</td>" for cell in cells))
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def _figure(chart: Chart, title: str, legend: dict[str, str]) -> str:
    keys = "".join(f'<span><i class="{kind}"></i>{text}</span>' for kind, text in legend.items())
    return f"<figure>{chart.svg(title)}<figcaption>{keys}</figcaption></figure>"


def _list(heading: str, texts: Sequence[str]) -> Iterator[str]:
    if not texts:
        return
    items = [
        *texts[:_MAX_LISTED],
        *([f"And {len(texts) - _MAX_LISTED:,} more."] * (len(texts) > _MAX_LISTED)),
    ]
    yield f"<h2>{heading}</h2><ul>{''.join(f'<li>{escape(text)}</li>' for text in items)}</ul>"
