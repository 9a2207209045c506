"""The tables that `sweep` and `reproduce` print."""

from typing import TYPE_CHECKING

from launcher.studies.paper.published import Value
from launcher.studies.sweep import table
from launcher.studies.sweep.running import PLOT, PLOT_OVER_TIME, TABLE
from launcher.terminal.printing import print_table, say

if TYPE_CHECKING:
    from launcher.studies.paper.running import Reproduction
    from launcher.studies.sweep.notebook_view import Sweep


def print_sweep(sweep: "Sweep") -> None:
    print_table(*table.cells(sweep), text_columns=len(sweep.varied))
    say()
    for remark in table.remarks(sweep):
        say(remark)
    made = [name for name in (TABLE, PLOT, PLOT_OVER_TIME) if (sweep.folder / name).exists()]
    say(f"Results: {sweep.folder} (open {' or '.join(made)})")


def print_reproduction(result: "Reproduction") -> None:
    rows = [
        [
            value.figure,
            value.quantity,
            f"{value.measured:.{2 if value.measured < 100 else 0}f}",
            "" if value.stderr is None else f"{value.stderr:.{2 if value.measured < 100 else 0}f}",
            _against(value, value.published),
            _against(value, value.reference),
        ]
        for value in result.values
    ]
    columns = ["figure", "quantity", "measured", "± s.e.", "published", "reference"]
    if any(value.figure == "bytes" for value in result.values):
        columns.append("bytes sent")
        for row, value in zip(rows, result.values, strict=True):
            row.append(f"{value.bytes_sent:,.0f}" if value.figure == "bytes" else "")
    print_table(columns, rows, text_columns=2)
    say()
    say("Published values are read off the paper's plots. Reference values were worked out apart")
    say("from this package. DIFFERS: off by more than 5%, or 10% for the line of Fig. 1c.")
    if "1b" in result.figures or "policies" in result.figures:
        say("The paper's formulas give neither its coop-ucl nor, unless f = 0, its all-to-all.")
    if result.quick:
        say("--quick runs few trials and graphs, so chance alone can make a value differ.")
    say(f"Results: {result.folder} (open values.csv or figure-*.png)")


def _against(value: Value, other: float | None) -> str:
    if other is None:
        return ""
    return f"{other:g} {'agrees' if value.agrees_with(other) else 'DIFFERS':>7}"
