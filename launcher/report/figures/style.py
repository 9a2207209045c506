"""What all plots share: colours, safe text, and saving. No pyplot, and no lasting global state."""

import contextlib
import io
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from launcher.errors import InputError
from launcher.report.formatting import visible
from launcher.results.folder import write_whole

#: Okabe and Ito's colours, which colour-blind readers tell apart, with wine for their pale yellow.
PALETTE = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#555555"]
#: How every figure marks a broken agent.
BROKEN: dict[str, Any] = {"marker": "X", "color": PALETTE[1], "linestyle": "", "markeredgewidth": 0}
FORMATS = ("png", "svg", "pdf")

# No date and no version: the same figure gives the same bytes.
_METADATA: dict[str, dict[str, str | None]] = {
    "png": {"Software": "coopswarm"},
    "svg": {"Date": None, "Creator": "coopswarm", "Format": None, "Type": None},
    "pdf": {"CreationDate": None, "Creator": "coopswarm", "Producer": None},
}
#: How each format spells that metadata. It tells our figures from a user's files.
SIGNATURES = {
    "png": b"tEXtSoftware\0coopswarm",
    "svg": b"<dc:title>coopswarm</dc:title>",
    "pdf": b"/Creator (coopswarm)",
}
# matplotlib reads these only from its global settings, so they are set for the length of a save.
_WHILE_SAVING: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "coopswarm",
    "pdf.fonttype": 42,
    "savefig.bbox": None,
}
_RESET = {"axes", "figure", "font", "grid", "legend", "lines", "patch", "savefig", "svg", "text"}
_RESET |= {"errorbar", "xtick", "ytick"}
_drawing = threading.RLock()


@contextlib.contextmanager
def fixed_style(settings: dict[Any, Any] | None = None) -> Iterator[None]:
    """matplotlib's defaults and these settings, whatever a user's matplotlibrc says."""
    defaults = matplotlib.rcParamsDefault
    reset = {key: defaults[key] for key in defaults if key.partition(".")[0] in _RESET}
    with _drawing, matplotlib.rc_context(reset | (settings or {})):
        yield


def new_figure(width: float, height: float) -> Figure:
    """Sizes are in inches."""
    return Figure(figsize=(width, height), layout="constrained", facecolor="white")


def tidy(axes: Axes) -> None:
    """A light grid and no box."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#E6E6E6", linewidth=0.8)
    axes.set_axisbelow(True)


def plain(text: str, limit: int = 28) -> str:
    """A user's text as a matplotlib label: never mathtext, and at most `limit` characters."""
    label = visible(text, limit).replace("$", r"\$")
    # A legend leaves out any label that starts with an underscore.
    return f"\N{ZERO WIDTH SPACE}{label}" if label.startswith("_") else label


def render(figure: Figure, kind: str, dpi: int = 150) -> bytes:
    """The figure as a file of one of the FORMATS."""
    file = io.BytesIO()
    options: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if kind == "png" else {}
    with _drawing, matplotlib.rc_context(_WHILE_SAVING), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        figure.savefig(file, format=kind, dpi=dpi, metadata=_METADATA[kind], **options)
    return file.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    """In the format that the suffix names. Readers see the old file or the new one."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"cannot save a figure as {path}. End its name in .png, .svg or .pdf.")
    write_whole(path, render(figure, kind))
