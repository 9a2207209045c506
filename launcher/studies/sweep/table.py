"""A sweep's table in words, as the terminal and a notebook both show it."""

from collections.abc import Iterator
from pathlib import Path

from launcher.studies.sweep.grid import describe
from launcher.studies.sweep.result import SweepPoint, SweepResult
from launcher.wording import figure

_MAX_ROWS, _FIRST_ROWS, _MAX_NOTES = 100, 20, 10
_WRONG_COUNTS = "!"


def cells(sweep: SweepResult) -> tuple[list[str], list[list[str]]]:
    """The columns' names, and the rows."""
    points = sweep.points if len(sweep.points) <= _MAX_ROWS else sweep.points[:_FIRST_ROWS]
    columns = [*sweep.varied, "regret", "± s.e.", "difference", "95% interval"]
    wrong = {point.folder for point in sweep.points if point.count_warning}
    rows = [[*point.settings.values(), *_results(point, wrong)] for point in points]
    if hidden := len(sweep.points) - len(points):
        rows.append([f"… {hidden:,} more in sweep.csv"])
    rows = [row + [""] * (len(columns) - len(row)) for row in rows]
    missed = [point.run.summary.get("missed_ticks", 0) if point.run else None for point in points]
    extra = {"missed ticks": missed} if any(missed) else {}
    if _differ_in_length(sweep):
        extra["rounds"] = [point.run.summary["rounds"] if point.run else None for point in points]
    for name, counts in extra.items():
        columns.append(name)
        for row, count in zip(rows, [*counts, None], strict=False):
            row.append("" if count is None else f"{count:,}")
    return columns, rows


def _differ_in_length(sweep: SweepResult) -> bool:
    """Unasked, as when a trace is cut into rounds of several lengths."""
    lengths = {point.run.summary["rounds"] for point in sweep.points if point.run}
    return len(lengths) > 1 and "rounds" not in sweep.varied


def remarks(sweep: SweepResult) -> Iterator[str]:
    """How to read the differences."""
    differences = [point.difference for point in sweep.points if point.difference]
    base = "the first point"
    if sweep.baseline:
        others = ", ".join(name for name in sweep.varied if name not in sweep.baseline)
        base = describe(sweep.baseline) + (f" at the same {others}" if others else "")
    if differences:
        paired = any(difference.paired for difference in differences)
        yield f"Differences are from {base}{', paired trial by trial' * paired}."
    if not all(difference.paired for difference in differences):
        yield "* Not paired (Welch's interval): its seed, trials or bandit are not its baseline's."
    if warnings := sorted({point.count_warning for point in sweep.points if point.count_warning}):
        yield (
            f"{_WRONG_COUNTS} The rule's counts n̂ are {' or '.join(warnings)}, in this point or in "
            "its baseline. It tells of pulls that nobody made, so the comparison is not fair."
        )
    if _differ_in_length(sweep):
        yield "The points differ in their rounds, and regret grows with those. --rounds evens them."


def notes(sweep: SweepResult) -> list[str]:
    """The points' errors, and then their notes, each said for the first point that has it."""
    said: dict[str, SweepPoint] = {}
    for point in sweep.points:
        if point.error:
            said.setdefault(point.error, point)
    for point in sweep.points:
        for note in point.run.summary.get("notes", []) if point.run else []:
            said.setdefault(note, point)
    return [f"At {describe(point.settings)}: {text}" for text, point in said.items()][:_MAX_NOTES]


def _results(point: SweepPoint, wrong: set[Path]) -> list[str]:
    """`wrong` holds the folders of the points whose counts are wrong."""
    if point.run is None:
        return ["failed" if point.status == "failed" else "not done"]
    regret = [figure(point.run.summary[key]) for key in ("regret_mean", "regret_stderr")]
    if point.folder in wrong:
        regret[0] = f"{_WRONG_COUNTS} {regret[0]}"
    if (difference := point.difference) is None:
        return [*regret, "baseline" if point.baseline == point.folder else "–"]
    interval = "–"
    if difference.low is not None and difference.high is not None:
        interval = f"{_signed(difference.low)} to {_signed(difference.high)}"
    mark = f"{_WRONG_COUNTS} " * bool(wrong & {point.folder, point.baseline})
    return [*regret, mark + _signed(difference.mean), interval + " *" * (not difference.paired)]


def _signed(value: float) -> str:
    return "+" * (value > 0) + figure(value)
