"""Which two columns hold the ends of the edges: two that draw on one set of names.

A time or a row number is no end. Where two readings are sound, the file is refused with the flags
for each.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from launcher.readers.graphs.tables.columns import Field
from launcher.readers.graphs.tables.header import are_twins, is_receiver, named_ends
from launcher.readers.text.files import TextFile
from launcher.readers.text.numerals import is_missing
from launcher.readers.text.table import Cells, column_key

_MAX_COLUMNS = 40
#: Unrelated columns that should agree in this many rows agree in none once in 3,000 tables.
_CONVINCING = 8


@dataclass(eq=False)
class Pair:
    """Two columns, and the evidence that they are the ends."""

    sender: Field
    receiver: Field

    def __str__(self) -> str:
        return f"{self.sender} and {self.receiver}"

    def __contains__(self, field: Field) -> bool:
        return field in (self.sender, self.receiver)

    @property
    def flags(self) -> str:
        return f"--from-column {self.sender.argument} --to-column {self.receiver.argument}"

    @cached_property
    def names(self) -> int:
        return len(np.union1d(self.sender.cells.used, self.receiver.cells.used))

    @cached_property
    def overlap(self) -> float:
        """The share of the names that stand in both columns."""
        cells = self.sender.cells
        shared = np.intersect1d(cells.used, self.receiver.cells.used, assume_unique=True)
        gaps = sum(is_missing(cells.texts[code]) for code in shared[:20])
        return (len(shared) - gaps) / self.names

    @cached_property
    def loops(self) -> int:
        return int((self.sender.cells.codes == self.receiver.cells.codes).sum())

    @cached_property
    def chance_loops(self) -> float:
        """In how many rows two unrelated columns with these cells would agree."""
        size, rows = len(self.sender.cells.texts), len(self.sender.cells.codes)
        a, b = (np.bincount(f.cells.codes, minlength=size) for f in (self.sender, self.receiver))
        return float(a @ b) / rows

    @property
    def is_named(self) -> bool:
        return are_twins(self.sender.name, self.receiver.name)

    @property
    def is_words(self) -> bool:
        return self.sender.is_words and self.receiver.is_words

    @cached_property
    def is_sound(self) -> bool:
        """Whether both columns hold names, from one set, and most rows join two of them."""
        ends = self.sender, self.receiver
        if not self.overlap or any(0 in end.cells.used[:1] for end in ends):
            return False
        if not self.is_words and any(end.whole_numbers is None for end in ends):
            return False
        if self.is_words or self.is_named:
            return self.loops * 2 <= len(self.sender.cells.codes)
        return self.loops * 4 <= self.chance_loops

    @property
    def is_convincing(self) -> bool:
        """Whether the overlap is no accident, as that of small weights with node numbers is."""
        return self.is_words or self.is_named or self.chance_loops >= _CONVINCING

    @property
    def is_numbering(self) -> bool:
        """Whether the columns together hold 0, 1, 2, … or 1, 2, 3, …, as most lists do."""
        a, b = self.sender.whole_numbers, self.receiver.whole_numbers
        if a is None or b is None:
            return False
        low, high = min(a.min(), b.min()), max(a.max(), b.max())
        return bool(low in (0, 1) and high - low + 1 == self.names and not self.loops)

    @property
    def is_rich(self) -> bool:
        return self.overlap >= 0.2

    def rivals(self, first: "Pair", has_header: bool) -> bool:
        """Whether this sound pair casts doubt on the first two columns."""
        if self.sender in first and self.receiver in first:
            return False
        if self.names <= first.names and self.follows_from(first):
            return False
        if first.is_words and self.names > first.names and first.follows_from(self):
            return self.is_named or self.is_words or self.overlap >= 0.5
        is_apart = self.sender not in first and self.receiver not in first
        if (first.is_sound or is_apart) and self.loops > first.loops:
            return False
        if self.is_named:
            return not (first.is_sound and is_apart and self.names <= first.names)
        if self.is_words:
            return not first.overlap or (has_header and self.is_rich)
        return self.is_convincing and self.overlap > 2 * first.overlap and not first.is_named

    def follows_from(self, other: "Pair") -> bool:
        """Whether these columns only describe the other's nodes, as roles describe people."""
        if self.sender in other or self.receiver in other:
            return False
        nodes, labels = (
            np.concatenate([pair.sender.cells.codes, pair.receiver.cells.codes])
            for pair in (other, self)
        )
        label_of = np.zeros(len(self.sender.cells.texts), labels.dtype)
        label_of[nodes] = labels
        return bool((label_of[nodes] == labels).all())


def choose_ends(
    source: TextFile, fields: list[Field], given: list[Field | None], is_sure: bool
) -> Pair:
    """`given` is as `find_given` returns it. With `is_sure`, a doubt keeps the first columns."""
    sender, receiver, *others = given
    if sender and receiver:
        return Pair(sender, receiver)
    fields = [field for field in fields if field not in others]
    if len(fields) < 2:
        raise source.error(None, "has no two columns left for the ends. Check the column flags.")
    has_header = any(field.name for field in fields)
    if named := named_ends([field.name for field in fields]):
        pair = Pair(fields[named[0]], fields[named[1]])
        if sender in (None, pair.sender) and receiver in (None, pair.receiver):
            rest = [field for field in fields if field not in pair]
            if not _are_times(pair) or not _sound_pairs(rest):
                return pair
            fields = rest
    free = _without_bookkeeping(fields, has_header, keep=sender or receiver)
    if end := sender or receiver:
        pairs = [Pair(end, f) if sender else Pair(f, end) for f in free if f is not end]
        sound = [pair for pair in pairs if pair.is_sound]
        pairs = [pair for pair in sound if pair.is_convincing] or sound or pairs
    else:
        pairs = _readings(free, has_header, is_sure)
    if len(pairs) > 1:
        options = ", or ".join(f"{pair.flags} ({_example(pair)})" for pair in pairs[:6])
        raise source.error(
            None, f"the ends could be in more than one pair of columns. Give {options}."
        )
    pair = pairs[0]
    is_custom = pair.sender is fields[0] and pair.receiver is fields[1]
    if has_header or not is_custom or _could_follow_time(fields):
        mend = " --from-column and --to-column choose others." if len(fields) > 2 else ""
        source.notes.append(f"The ends are the columns {pair}.{mend}")
    return pair


def _readings(fields: list[Field], has_header: bool, is_sure: bool) -> list[Pair]:
    """The sound choices. Custom puts the ends first, so another pair needs real evidence."""
    pairs = _sound_pairs(fields)
    if _starts_with_counter(fields, pairs, has_header):
        fields, pairs = fields[1:], [pair for pair in pairs if fields[0] not in pair]
    first = _pair(*fields[:2])
    rivals = [pair for pair in pairs if pair.rivals(first, has_header)]
    if not rivals and not first.is_sound and not first.is_named and len(fields) > 2:
        # In a star, no two columns share a name, and only the header can tell.
        rivals = [pair for pair in [_pair(*fields[1:3])] if pair.is_named]
    if is_sure or not rivals:
        return [first]
    if not first.is_sound:
        rivals = [pair for pair in rivals if pair.is_named] or rivals
        # Columns that share no names may yet be the two sides of a bipartite graph.
        is_plain = all(pair.is_named or (pair.is_words and pair.is_rich) for pair in rivals)
        is_near = any(fields[0] in pair or fields[1] in pair for pair in rivals)
        if is_plain and not first.is_named and (is_near or rivals[0].names > first.names):
            return _essential(rivals)
    return _essential([first, *rivals])


def _starts_with_counter(fields: list[Field], pairs: list[Pair], has_header: bool) -> bool:
    """Whether the first column holds times or row numbers, and two others hold the ends."""
    lead, first = fields[0], Pair(*fields[:2])
    if lead.is_words or first.is_named or len(fields) < 3:
        return False
    if lead.is_stamps and not any(field.is_stamps for field in fields[1:3]):
        following = Pair(*fields[1:3])
        if following.is_words or all(f.whole_numbers is not None for f in fields[1:3]):
            return True
    if lead.whole_numbers is None and lead.sample and fields[1].whole_numbers is not None:
        return fields[2].whole_numbers is not None  # Fractions beside two columns of ids.
    for pair in pairs:
        is_next = fields[1] in pair and fields[2] in pair
        if lead in pair or not (is_next or (has_header and pair.is_convincing)):
            continue
        if pair.names < first.names and pair.follows_from(first):
            continue
        if (lead.is_unique and pair.is_named) or (is_next and pair.is_words):
            return True
        is_better = pair.overlap > 2 * first.overlap
        if is_next and is_better and pair.is_convincing:
            return True
        # Small weights meet node numbers by accident, so the first column must be a stranger.
        is_stranger = lead.is_beyond(*fields[1:3]) or (is_better and pair.overlap >= 0.5)
        is_stranger |= first.loops > 0 and pair.is_numbering
        if is_next and is_stranger and len(lead.sample) > 1 and not first.is_numbering:
            return True
    return False


def _could_follow_time(fields: list[Field]) -> bool:
    """Whether rows that were read as `u v weight` make sense as `t i j` too."""
    if len(fields) < 3 or fields[0].is_words or len(fields[0].sample) < 2:
        return False
    first, following = Pair(*fields[:2]), Pair(*fields[1:3])
    is_open = following.is_words or (not first.overlap and fields[2].whole_numbers is not None)
    is_as_good = following.overlap >= first.overlap or (
        fields[0].is_unique and following.is_numbering
    )
    return is_open or (following.is_sound and is_as_good)


def _without_bookkeeping(fields: list[Field], has_header: bool, keep: Field | None) -> list[Field]:
    """Drop times and a row index, as long as two columns remain."""
    free = list(fields)
    is_s_and_t = [column_key(field.name) for field in fields[:2]] == ["s", "t"]
    for field in fields[2 * is_s_and_t :]:
        is_index = has_header and field is fields[0] and field.is_index
        if is_index and field.name and field.is_words:  # As in `id,parent,weight`.
            is_index = not Pair(field, fields[1]).is_sound
        if len(free) > 2 and field is not keep and (is_index or field.is_time):
            free.remove(field)
    return free


def _pair(left: Field, right: Field) -> Pair:
    is_reversed = is_receiver(left.name) and are_twins(left.name, right.name)
    return Pair(right, left) if is_reversed else Pair(left, right)


def _sound_pairs(fields: list[Field]) -> list[Pair]:
    pairs = (_pair(left, right) for left, right in combinations(fields[:_MAX_COLUMNS], 2))
    return [pair for pair in pairs if pair.is_sound]


def _essential(pairs: list[Pair]) -> list[Pair]:
    """Drop the pairs that describe another's nodes. Of ids and their labels, keep the first."""
    kept: list[Pair] = []
    for pair in sorted(pairs[:_MAX_COLUMNS], key=lambda pair: -pair.names):
        if not any(pair.follows_from(other) for other in kept):
            kept.append(pair)
    return [pair for pair in pairs if pair in kept]


def _are_times(pair: Pair) -> bool:
    """`start` and `end`, or `from` and `to`, may be when a link was up."""
    ends = pair.sender, pair.receiver
    if all(end.is_dates or end.is_stamps for end in ends):
        return True
    return [column_key(end.name) for end in ends] == ["start", "end"] and not pair.is_words


def _example(pair: Pair) -> str:
    ends: list[Cells] = [pair.sender.cells, pair.receiver.cells]
    return "as in " + " to ".join(repr(cells[0][:20]) for cells in ends)
