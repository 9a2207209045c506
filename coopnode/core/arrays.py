"""Array types, and values that are either the same in all trials or one for each.

An agent's state x is an array [2, arms, trials] that holds n̂ and ŝ. Trials come last so that
numpy's inner loops run over the long axis. On links without random faults all trials do the same
thing, so a `Mask` or a `Count` stays a Python scalar and costs no array operation.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Arms: TypeAlias = NDArray[np.uint16]
Array: TypeAlias = NDArray[Any]
Mask: TypeAlias = bool | NDArray[np.bool_]
Count: TypeAlias = int | NDArray[np.int64]
#: What an agent tells a neighbour: arrays by name. The built-in rules send whole numbers too.
Message: TypeAlias = Mapping[str, Any]

#: With fewer than one trial in so many, it is quicker to pick them out than to pass over all.
_FEW = 8


def some(mask: Mask) -> bool:
    """Whether the mask holds in any trial."""
    if type(mask) is bool:
        return mask
    # Several times quicker to start than a reduction, and a round asks this dozens of times.
    return 1 in mask.tobytes()


def how_many(mask: Mask, trials: int) -> int:
    """The number of trials in which the mask holds."""
    return trials * mask if type(mask) is bool else int(np.count_nonzero(mask))


def add_where(mask: Mask, count: int, total: Floats, x: Floats) -> None:
    """Add x to `total` in the trials of the mask, of which there are `count`."""
    if count * _FEW < total.shape[-1]:
        trials = np.asarray(mask).nonzero()[0]
        total[..., trials] = total.take(trials, -1) + x.take(trials, -1)
    else:
        total += x * mask


def only(mask: Mask, x: Floats) -> Floats:
    """x in the trials of the mask, and zero in the others."""
    return x if mask is True else x * mask


def pick(mask: Mask, new: Floats, old: Floats | None) -> Floats:
    """`new` in the trials of the mask, and `old` (if there is one) in the others."""
    return new if mask is True or old is None else np.where(mask, new, old)
