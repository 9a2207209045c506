"""Each row takes a link up or down, as the ONE simulator writes it."""

import numpy as np

from launcher.readers.reading_score import NO_FIT, Fit, Support
from launcher.readers.tables.columns import Column
from launcher.readers.traces.trace import Timing, Trace

MEANING = "events"


def fit(trace: Trace, unused: list[Column]) -> tuple[Fit, str]:
    if (switch := trace.time_columns.switch) is None or switch not in unused:
        return NO_FIT, ""
    return Fit(Support.CERTAIN, f"column {switch} says up and down"), ""


def read(trace: Trace, unused: list[Column]) -> Timing:
    """An `up` lasts until its pair's next `down`, or else to the end of the trace."""
    switch, times_s = trace.time_columns.switch, trace.times_s
    assert switch is not None
    assert switch.states is not None
    if (is_unknown := switch.states < 0).any():
        raise trace.error(switch, int(is_unknown.argmax()), "is neither up nor down. Write one.")
    order = np.lexsort((times_s, trace.pairs))
    is_up, pairs = switch.states[order] == 1, trace.pairs[order]
    downs = np.flatnonzero(~is_up)
    following = np.append(downs, 0)[downs.searchsorted(np.arange(len(order)))]
    is_closed = (
        ~is_up[following] & (pairs[following] == pairs) & (following > np.arange(len(order)))
    )
    ends_s = np.empty(len(order))
    ends_s[order] = np.where(is_closed, times_s[order][following], times_s.max())
    ends_s[switch.states == 0] = np.nan
    note = (
        "Each row of the trace is an event: a link is up, both ways, from an `up` in column "
        f"{switch} to the next `down`."
    )
    return Timing(ends_s, (switch,), (note,))
