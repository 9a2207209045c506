"""Which two columns hold the ends of the edges: two that draw on one set of names.

Every pair of columns gets points for the signs that it shows. A pair that is clearly ahead is
taken. Otherwise the file is refused, with the flags for each pair that comes close.
"""

from itertools import pairwise

from launcher.readers.graphs.tables.end_scores import MAX_COLUMNS, MOST, Pair, doubt_of, pairs_of
from launcher.readers.graphs.tables.false_ends import check_ends
from launcher.readers.graphs.tables.header import named_ends
from launcher.readers.tables.columns import Column
from launcher.readers.text.text_file import TextFile

#: The lead that settles the matter.
_CLEAR = 3.0


def choose_ends(source: TextFile, columns: list[Column], given: list[Column | None]) -> Pair:
    """`given` has the sender, the receiver, and the columns that other flags name."""
    sender, receiver, *others = given
    if sender and receiver:
        return Pair(sender, receiver)
    columns = free = [column for column in columns if column not in others]
    if len(columns) < 2:
        raise source.error(None, "has no two columns left for the ends. Check the column flags.")
    has_header, is_wide = any(column.name for column in columns), len(columns) > 2
    if not (sender or receiver):
        columns = _without_span(columns, others[1])
    names = ["" if c.is_dates and (c.is_start or c.is_stop) else c.name for c in columns]
    if named := named_ends(names):
        pair = Pair(columns[named[0]], columns[named[1]])
        if sender in (None, pair.sender) and receiver in (None, pair.receiver):
            return pair
    pairs = pairs_of(columns)
    if end := sender or receiver:
        pairs = [
            Pair(sender or f, receiver or f, doubt_of(end) + doubt_of(f))
            for f in columns
            if f is not end
        ]
    best, *rivals = _contenders(pairs, columns, has_header)
    check_ends(source, best, free, sender or receiver)
    # Without a header, the first two columns are the ends unless others do better.
    is_custom = not has_header and columns[0] in best and columns[1] in best
    if rivals and not is_custom:
        options = ", or ".join(f"{p.flags} (as in {p.example})" for p in [best, *rivals[:5]])
        raise source.error(
            None, f"the ends could be in more than one pair of columns. Give {options}."
        )
    if has_header or is_wide:
        fix = " --from-column and --to-column choose others." if is_wide else ""
        source.notes.append(f"The ends are the columns {best}.{fix}")
    return best


def _contenders(pairs: list[Pair], columns: list[Column], has_header: bool) -> list[Pair]:
    """The best pair, and then those that are not clearly behind it."""
    if len(pairs) == 1:
        return pairs
    # Custom puts the ends side by side, and before all but times and row numbers.
    skip = columns[0].is_stamps and not columns[1].is_stamps
    plain = [column for column in columns[skip:] if doubt_of(column) < MOST]

    def score(pair: Pair) -> float:
        left, right = sorted(columns.index(end) for end in (pair.sender, pair.receiver))
        is_first = right == 1 or (len(plain) > 1 and plain[0] in pair and plain[1] in pair)
        gap = 0 if right - left == 1 else 1 if has_header or pair.is_words else 5
        return pair.points + (5 if has_header else 4) * is_first - gap

    ranked = sorted(pairs, key=score, reverse=True)[:12]
    likely = [pair for pair in ranked if pair.points > -_CLEAR]
    kept: list[Pair] = []
    for pair in ranked:
        # Of ids and their labels, which give one graph, the better pair stays.
        richer = [other for other in likely if other.names > pair.names]
        is_custom = (
            not has_header and not pair.is_words and columns[0] in pair and columns[1] in pair
        )
        if is_custom or not any(map(pair.describes, richer + kept)):
            kept.append(pair)
    best = kept[0]
    # No lead is enough to pass over two first columns that plainly make a graph of their own.
    is_free = columns[0] not in best and columns[1] not in best
    return [
        pair
        for pair in kept
        if score(pair) > score(best) - _CLEAR
        or (is_free and columns[0] in pair and columns[1] in pair and pair.is_plain)
    ]


def _without_span(columns: list[Column], time: Column | None) -> list[Column]:
    """Without the start and the end of contacts, where two other columns could be nodes."""
    if time and not time.is_headed:
        stops = [f for f in columns if f.number == time.number + 1 and Pair(time, f).is_span]
        if stops and len(columns) > 2:
            return columns[:2] if time.number == 3 else [f for f in columns if f not in stops]
    named = [(a, b) for a in columns if a.is_start for b in columns if b.is_stop]
    for span in (Pair(*both) for both in [*named, *pairwise(columns[:MAX_COLUMNS])]):
        rest = [column for column in columns if column not in span]
        if len(rest) < 2 or not span.is_span:
            continue
        is_third = columns.index(span.sender) == 2 and not span.sender.has_fractions
        if (
            is_third
            and not span.sender.is_headed
            and max(map(doubt_of, columns[:2])) < _CLEAR
            and not columns[0].is_stamps
        ):
            return columns[:2]  # As in `u v start end count gap`.
        points = max((pair.points for pair in pairs_of(rest)), default=0)
        if span.sender.is_start and span.receiver.is_stop:
            is_apart = points > 0 or span.has_times
        else:  # By their cells alone, they are times only where the best ends are elsewhere.
            is_apart = points == max(pair.points for pair in pairs_of(columns))
            is_apart &= not named_ends([span.sender.name, span.receiver.name])
        if is_apart or named_ends([column.name for column in rest]):
            return rest
    return columns
