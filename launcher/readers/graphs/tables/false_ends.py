"""Refuses a best pair of columns of which one holds times, positions or measurements."""

import numpy as np

from launcher.readers.cells.names import column_words, is_measure
from launcher.readers.graphs.tables.end_scores import Pair, pairs_of
from launcher.readers.graphs.tables.header import are_twins, is_receiver, is_sender
from launcher.readers.tables.columns import Column
from launcher.readers.text.text_file import TextFile


def check_ends(source: TextFile, best: Pair, columns: list[Column], given: Column | None) -> None:
    """`columns` are all those without a flag, and `given` is an end that a flag names."""
    ends = best.sender, best.receiver
    for end, other in (ends, ends[::-1]):
        if end is not given and (content := _content(best, end, other, len(columns) > 2)):
            named = next((f for f in columns if is_sender(f.name) or is_receiver(f.name)), None)
            lack = (
                f"the column {named}, and none for the other end"
                if named
                else "no two columns of nodes"
            )
            raise source.error(
                None,
                f"has {lack}: column {end} holds {content}. "
                "Give each row its two nodes. If they are there, name their columns with "
                "--from-column and --to-column.",
            )
    if given or len(columns) < 3 or are_twins(best.sender.name, best.receiver.name):
        return
    rest = [column for column in columns if column not in best]
    for end, other in (ends, ends[::-1]):
        rival = _smaller_pair(best, end, [c for c in columns if c is not end])
        if rival or _is_clock(best, end, other, rest):
            fix = (
                f"If so, give {rival.flags} (as in {rival.example})"
                if rival
                else "Give each row its two nodes"
            )
            raise source.error(
                None,
                f"column {end} could hold times, which are not the ends of edges. {fix}. "
                f"If it holds nodes, give {best.flags} (as in {best.example}).",
            )


def _content(pair: Pair, end: Column, other: Column, is_wide: bool) -> str | None:
    """What the column plainly holds in place of nodes."""
    is_twins = are_twins(pair.sender.name, pair.receiver.name)
    is_lone = not pair.shared and not is_twins
    # Ids such as 10.1.12 look like dates, and long ones like Unix times.
    is_time = end.is_dates and not (other.is_dates and pair.shared and not is_wide)
    is_time |= is_lone and is_wide and end.is_stamps and not other.is_stamps
    is_time |= end.is_time and not is_twins and (end.name, end.number) != ("t", 2)
    if is_time:
        return "times"
    if is_lone and end.sample and all(cell.startswith("POINT") for cell in end.sample):
        return "positions"
    # Names such as `stop_id` and `next_stop` are those of nodes.
    is_id = is_twins or "id" in column_words(end.name) or (pair.shared and is_measure(other.name))
    is_measured = end.has_values and is_measure(end.name) and not is_id
    is_measured |= end.has_fractions and is_lone and (end.is_headed or other.is_words)
    is_measured |= is_lone and end.has_state_words and end.bits() is not end.cells
    return "measurements" if is_measured else None


def _smaller_pair(best: Pair, end: Column, columns: list[Column]) -> Pair | None:
    """Two columns of far smaller numbers than `end`, if that could be the start of contacts."""
    if end is not best.sender or end.is_headed or end.whole_numbers is None:
        return None
    times, other = end.by_row, best.receiver
    if other.whole_numbers is None or len(times) < 5 or len(end.cells.used) * 3 < len(times) * 2:
        return None
    is_start = (times <= other.by_row).all() and best.names > len(times)
    if not (is_start or (np.diff(times) >= 0).all() or len(columns) == 3):
        return None
    bound = np.median(times) / 3
    small = [c for c in columns if c.whole_numbers is not None and c.whole_numbers.max() < bound]
    pairs = [
        pair
        for pair in pairs_of(small)
        if pair.receiver.number == pair.sender.number + 1
        and (other in pair or is_start)
        and (pair.sender.by_row != pair.receiver.by_row).all()
        and pair.doubt < 4
    ]
    return max(pairs, key=lambda pair: pair.points, default=None)


def _is_clock(pair: Pair, end: Column, other: Column, rest: list[Column]) -> bool:
    """As in `time node value` and `time node x y`: each node comes again as the column rises."""
    if end.whole_numbers is None or not any(column.has_values for column in rest):
        return False
    times, nodes = end.by_row, other.cells.codes
    moments, size = len(end.cells.used), len(other.cells.used)
    order = np.argsort(nodes, kind="stable")
    is_rising = (np.diff(times[order]) >= 0)[np.diff(nodes[order]) == 0].all()
    if not is_rising or min(moments, size) < 3 or len(times) < max(12, 2.5 * size):
        return False
    if pair.shared * 2 <= moments:
        is_sparse = np.ptp(times) > 2 * moments and len(times) >= 20
        is_dense = other.whole_numbers is None or np.ptp(other.whole_numbers) < 2 * size
        is_polled = other.is_words and not end.is_headed and len(times) == moments * size
        if is_polled or (end.is_strided and not other.is_strided) or (is_sparse and is_dense):
            return True
    # Two numberings agree in some rows by chance, and those rows are like the others.
    if other.whole_numbers is None or pair.shared * 5 > pair.names * 4:
        return False
    is_loop = times == other.by_row
    values = next(column for column in rest if column.has_values).cells.codes
    is_measured = len(np.unique(values[is_loop])) > 1
    return bool(is_measured and is_loop.sum() < 3 * pair.chance_loops + 2)
