"""Values as colours, and the bar below a figure that says which colour is which."""

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import Colormap, ListedColormap

from coopnode.core.arrays import Floats
from launcher.report.figures.canvas import WIDTH, text_width
from launcher.report.formatting import amount

KEY_HEIGHT = 42.0
#: Without its palest end, which would not show on white.
SLOWNESS = ListedColormap(matplotlib.colormaps["inferno"](np.linspace(0.85, 0, 256)))


def shares(values: Floats) -> Floats:
    """From 0 for the least to 1 for the most."""
    span = np.ptp(values)
    found: Floats = (values - values.min()) / span if span else np.full(len(values), 0.5)
    return found


def draw_key(axes: Axes, colours: Colormap, values: Floats, label: str) -> None:
    """At the foot of axes in points. Plain shapes cost a tenth of matplotlib's colour bar."""
    low, high = amount(values.min()), amount(values.max())
    side = max(text_width(low), text_width(high), 50) + 16
    ends = np.linspace(side, WIDTH - side, 33)
    # Each step reaches to the far end, so that no seam shows between two.
    steps = [[(x, 24), (ends[-1], 24), (ends[-1], 33), (x, 33)] for x in ends[:-1]]
    shades = colours(np.linspace(0, 1, len(steps)))
    axes.add_collection(PolyCollection(steps, facecolors=shades, linewidths=0), False)
    axes.text(side - 6, 25, low, ha="right")
    axes.text(WIDTH - side + 6, 25, high)
    axes.text(WIDTH / 2, 8, label, ha="center")
