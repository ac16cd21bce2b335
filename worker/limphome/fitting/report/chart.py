"""A chart of shares that rise from 0, as SVG. Its look is in `report.css`."""

from html import escape

import numpy as np

from limphome.fitting.observed import Observed
from limphome.model.arrays import Floats

POINTS = 400
_WIDTH, _HEIGHT = 480, 300
_LEFT, _RIGHT, _TOP, _BOTTOM = 58, 460, 12, 254
_ROUND_STEPS = (1, 2, 2.5, 5, 10)
_MAX_STEPS = 5


class Chart:
    def __init__(self, *, x_label: str, x_most: float, y_most: float, x_is_share: bool = False) -> None:
        self._x_label = x_label
        self._x_is_share = x_is_share
        self._x_ticks = _ticks(x_most)
        self._y_ticks = _ticks(min(max(y_most, 0.01), 1.0))
        self._marks: list[str] = []

    @property
    def xs(self) -> Floats:
        return np.linspace(0, self._x_ticks[-1], POINTS)

    def line(self, xs: Floats, shares: Floats, kind: str) -> None:
        """It ends where it leaves the chart."""
        inside = shares <= self._y_ticks[-1]
        self._marks.append(f'<polyline class="{kind}" points="{self._points(xs[inside], shares[inside])}"/>')

    def steps(self, observed: Observed) -> None:
        if len(observed.lengths) > POINTS:
            observed = observed.at(np.linspace(0, observed.lengths[-1], POINTS))
        xs = np.repeat(observed.lengths, 2)[1:]
        share, low, high = (np.repeat(values, 2)[:-1] for values in observed[1:])
        outline = f"{self._points(xs, high)} {self._points(xs[::-1], low[::-1])}"
        self._marks.insert(0, f'<polygon class="band" points="{outline}"/>')
        self.line(xs, share, "observed")

    def survivors(self, lengths: Floats, observed: Observed) -> None:
        """A tick on the steps for each truck that was last seen there. A crowd would hide the steps."""
        if len(lengths) <= POINTS / 4:
            places = zip(self._x(lengths), self._y(observed.at(lengths).share), strict=True)
            ticks = "".join(f"M{x:.1f} {y - 4:.1f}v8" for x, y in places)
            self._marks.append(f'<path class="survivor" d="{ticks}"/>')

    def svg(self, title: str) -> str:
        parts = [f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{escape(title)}">']
        for tick, y in zip(self._y_ticks, self._y(self._y_ticks), strict=True):
            parts.append(f'<path class="grid" d="M{_LEFT} {y:.1f}H{_RIGHT}"/>')
            parts.append(f'<text x="{_LEFT - 6}" y="{y + 4:.1f}" text-anchor="end">{tick * 100:g}%</text>')
        for tick, x in zip(self._x_ticks, self._x(self._x_ticks), strict=True):
            label = f"{tick * 100:g}%" if self._x_is_share else f"{tick:,.10g}"
            parts.append(f'<text x="{x:.1f}" y="{_BOTTOM + 18}">{label}</text>')
        parts.append(f'<text x="{(_LEFT + _RIGHT) / 2}" y="{_HEIGHT - 6}">{escape(self._x_label)}</text>')
        parts.append(f'<text transform="translate(12 {(_TOP + _BOTTOM) / 2}) rotate(-90)">broken down</text>')
        return "".join([*parts, *self._marks, "</svg>"])

    def _points(self, xs: Floats, shares: Floats) -> str:
        return " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(self._x(xs), self._y(shares), strict=True))

    def _x(self, xs: Floats) -> Floats:
        return np.asarray(np.interp(xs, (0, self._x_ticks[-1]), (_LEFT, _RIGHT)))

    def _y(self, shares: Floats) -> Floats:
        return np.asarray(np.interp(shares, (0, self._y_ticks[-1]), (_BOTTOM, _TOP)))


def _ticks(most: float) -> Floats:
    """Round numbers from 0 to at least `most`."""
    power = 10 ** np.floor(np.log10(most / _MAX_STEPS))
    step = next(step * power for step in _ROUND_STEPS if step * power * _MAX_STEPS >= most * (1 - 1e-9))
    return np.asarray(np.arange(np.ceil(most / step - 1e-9) + 1) * step)
