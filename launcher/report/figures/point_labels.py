"""Names beside the dots of a plot. A name that finds no free place is left out."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes

from coopnode.core.arrays import Floats
from launcher.report.figures.canvas import fitted, literal, text_width

_SIZE = 9.0
_HEIGHT = 11.0
_LONGEST = 95.0
_SIDES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])


def label_dots(
    axes: Axes,
    size: tuple[float, float],
    dots: Floats,
    radius: float,
    names: Iterable[tuple[int, str]],
    lines: Floats | None = None,
) -> None:
    """Name some of `dots` [dot, 2], in this order. Lengths are in points within axes of `size`.

    A name never covers a dot or another name, and covers the fewest of `lines` [point, 2].
    """
    centres, halves = dots, np.full(dots.shape, radius)
    for k, name in names:
        text = fitted(name, _LONGEST, _SIZE)
        half = np.array([text_width(text, _SIZE), _HEIGHT]) / 2
        gap = (radius + 2.5) / np.hypot(*_SIDES.T)[:, None] + 0.5
        places = dots[k] + _SIDES * (half + gap)
        inside = ((places >= half) & (places + half <= size)).all(axis=1)
        covers = (np.abs(places[:, None] - centres) < half + halves).all(axis=2)
        covers[:, k] = False
        free = np.flatnonzero(inside & ~covers.any(axis=1))
        if not len(free):
            continue
        side = free[0]
        if lines is not None:
            crossed = (np.abs(places[free, None] - lines) < half + 1).all(axis=2).sum(axis=1)
            side = free[crossed.argmin()]
        # Anchored at the dot's side, the text stays close to it in a narrower font.
        across = _SIDES[side, 0]
        x, y = (places[side] - (across * half[0], _SIZE / 3)) / size
        align = ("center", "left", "right")[across]
        axes.text(x, y, literal(text), size=_SIZE, ha=align, transform=axes.transAxes, zorder=5)
        centres, halves = np.vstack([centres, places[side]]), np.vstack([halves, half + 1])
