"""Lives and fits in words."""

from limphome.fitting.estimate import Length
from limphome.fitting.fits import Fit
from limphome.fitting.support import lengths_at
from limphome.messages.life import RemainingLife
from limphome.site.files.remaining_life import PARAMETERS
from limphome.stages.enrich.fitted import count_in_words


def figure(value: float) -> str:
    """To three digits, or whole."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def life_in_words(life: RemainingLife) -> str:
    if life.distribution == "samples":
        return f"{len(life.values):,} samples in {life.unit}"
    parameters = (f"{name} {figure(getattr(life, name))}" for name in PARAMETERS[life.distribution])
    return f"{life.distribution}, {', '.join(parameters)} {life.unit}"


def facts_of(fit: Fit) -> dict[str, str]:
    """By their labels, for the terminal and the report alike."""
    life, median, first_tenth = fit.estimate
    return {
        "Rests on": count_in_words(fit.case_count) + (f", and {fit.support.name}" if fit.support else ""),
        "Before": _before(fit),
        "Now": _with_median(life) + (", widened by the doubt" if fit.support else ""),
        "Half fail by": _with_interval(median, life.unit),
        "A tenth by": _with_interval(first_tenth, life.unit),
    }


def _before(fit: Fit) -> str:
    if fit.replaced is None:
        return "no row"
    source = "" if fit.replaced.key == fit.key else f", from the row {fit.replaced.key}"
    return _with_median(fit.replaced.life) + source


def _with_median(life: RemainingLife) -> str:
    (median,) = lengths_at(life, [0.5], life.unit)
    return f"{life_in_words(life)} (median {figure(median)} {life.unit})"


def _with_interval(length: Length, unit: str) -> str:
    return f"{figure(length.best)} {unit} (90% interval {figure(length.low)} to {figure(length.high)})"
