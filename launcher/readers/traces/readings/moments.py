"""Each row holds at its time alone: a contact, or a measurement."""

import numpy as np

from launcher.readers.reading_score import Fit, Support
from launcher.readers.tables.columns import Column
from launcher.readers.traces.time_columns import takes_turns
from launcher.readers.traces.trace import Timing, Trace

MEANING = "single moments"


def fit(trace: Trace, unused: list[Column]) -> tuple[Fit, str]:
    return Fit(Support.POSSIBLE), "--end-column none"


def read(trace: Trace, unused: list[Column]) -> Timing:
    """It refuses a column that could say that a row is no contact."""
    if len(unused) < len(trace.others) or trace.time_columns.has_every_row:
        return Timing(None)
    for column in unused:
        codes = column.cells.codes
        # Turns that start with 0 may have 1 for down, which --weight-column would invert.
        is_state = column.is_words or set(column.sample) <= {"-1", "0", "1"}
        is_turning = is_state and len(column.cells.used) == 2 and takes_turns(codes, trace.pairs)
        if is_turning and (column.states is None or column.states[0] == 0):
            fix = "Write up and down there if so"
        elif (
            column.states is not None
            and np.not_equal(*(codes[rows] for rows in trace.successions)).any()
        ):
            fix = f"Give --weight-column {column.argument} if so"
        else:
            continue
        raise trace.measurements.source.error(
            None,
            f"column {column} could say when a link is up and when it is down. {fix}, "
            "or give --weight-column none if every row is a contact.",
        )
    return Timing(None)
