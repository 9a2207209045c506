"""Reports as files. Each is written whole, and never over a file that is not a report."""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from matplotlib import font_manager
from PIL import Image

from launcher.errors import InputError
from launcher.report.figures import catalogue
from launcher.report.figures.canvas import add_title, report_style
from launcher.report.figures.style import FORMATS, SIGNATURES, render
from launcher.report.html import page
from launcher.report.run_data import RunData, read_run_data
from launcher.report.settings_table import run_labels
from launcher.results.folder import slug, write_whole
from launcher.results.run import Run
from launcher.results.summary_model import Summary

PAGE = "report.html"
PICTURE = "regret.png"

_DPI = 200
#: No figure of ours is larger, so a larger file need not be read.
_LARGEST_FIGURE_BYTES = 50_000_000


def preload() -> None:
    for backend in ("agg", "svg"):
        import_module(f"matplotlib.backends.backend_{backend}")
    Image.preinit()
    font_manager.get_font(font_manager.findfont("DejaVu Sans"))
    Summary.model_rebuild()


def in_folder(run: Run) -> list[Path]:
    data = read_run_data(run)
    with report_style():
        figure_set = catalogue.figure_set(data)
        contents = {run.folder / PAGE: page.run_page(data, figure_set).encode()}
        for panel in figure_set.panels:
            if panel.name == catalogue.MAIN:
                add_title(panel.figure, *data.title)
                contents[run.folder / PICTURE] = render(panel.figure, "png", _DPI)
    _write(contents)
    return list(contents)


def as_one_file(runs: Sequence[Run], path: Path) -> None:
    if (kind := _kind(path)) not in ("html", "htm", *FORMATS):
        raise InputError(f"cannot write a report to {path}. Name a .html, .png, .svg or .pdf file.")
    _check_is_ours(path)
    labelled = _read(runs)
    with report_style():
        content = _main_figure(labelled, kind) if kind in FORMATS else _page(labelled).encode()
    _write({path: content})


def as_figures(runs: Sequence[Run], folder: Path, formats: Sequence[str]) -> list[Path]:
    if unknown := [kind for kind in formats if kind not in FORMATS]:
        raise InputError(f"there is no figure format {unknown[0]!r}. Use png, svg or pdf.")
    labelled = _read(runs)
    found: list[tuple[str, catalogue.Panel]] = []
    with report_style():
        if len(runs) > 1 and (together := catalogue.comparison(labelled)):
            found.append(("", together))
        for k, (_, data) in enumerate(labelled, 1):
            prefix = f"{k}-{slug(data.folder) or 'run'}-" if len(runs) > 1 else ""
            found += [(prefix, panel) for panel in catalogue.figure_set(data).panels]
        contents = {
            Path(folder, f"{prefix}{panel.name}.{kind}"): render(panel.figure, kind, _DPI)
            for prefix, panel in found
            for kind in formats
        }
    _write(contents)
    return list(contents)


def _read(runs: Sequence[Run]) -> list[tuple[str, RunData]]:
    if not runs:
        raise InputError("a report needs a run. Name at least one run's folder.")
    data = [read_run_data(run) for run in runs]
    return list(zip(run_labels(data), data, strict=True))


def _page(runs: list[tuple[str, RunData]]) -> str:
    figure_sets = [catalogue.figure_set(data) for _, data in runs]
    if len(runs) == 1:
        return page.run_page(runs[0][1], figure_sets[0])
    return page.comparison_page(runs, catalogue.comparison(runs), figure_sets)


def _main_figure(runs: list[tuple[str, RunData]], kind: str) -> bytes:
    panel = catalogue.comparison(runs) if len(runs) > 1 else catalogue.regret_by_agent(runs[0][1])
    if panel is None:
        raise InputError("there is no regret to plot, as no round was finished. Resume the run.")
    if len(runs) == 1:
        add_title(panel.figure, *runs[0][1].title)
    return render(panel.figure, kind, _DPI)


def _kind(path: Path) -> str:
    return path.suffix.lower().removeprefix(".")


def _write(contents: dict[Path, bytes]) -> None:
    """Nothing is written if one of the files is in the way."""
    for path in contents:
        _check_is_ours(path)
    for path, content in contents.items():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            problem = f"cannot make the folder {path.parent}: {error.strerror}"
            raise InputError(f"{problem}. Choose another.") from None
        write_whole(path, content)


def _check_is_ours(path: Path) -> None:
    try:
        if not path.exists() or (path.is_file() and _is_ours(path)):
            return
    except OSError as error:
        raise InputError(f"cannot use {path}: {error.strerror}. Choose another name.") from None
    raise InputError(
        f"{path} is already there and is not from a coopswarm report, so it is never overwritten. "
        "Move it, or choose another name."
    )


def _is_ours(path: Path) -> bool:
    """An empty file, as mktemp makes, has nothing to lose."""
    with path.open("rb") as file:
        if (signature := SIGNATURES.get(_kind(path))) is None:
            return file.read(len(page.OPENING)) in (b"", page.OPENING.encode())
        content = file.read(_LARGEST_FIGURE_BYTES)
    return not content or signature in content
