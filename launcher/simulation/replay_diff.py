"""The differences between a recorded run and its replay, in the order in which they arose."""

import csv
from collections.abc import Iterator

import numpy as np

from launcher.readers.text.formulas import unprotect
from launcher.results import folder as files
from launcher.results.run import Run


def differences(run: Run, again: Run, rounds: int) -> Iterator[str]:
    """An unfinished run is compared up to `rounds`."""
    complete = run.status == "complete"
    yield from _regret_differences(run, again, complete, rounds)
    if run.settings.run.trace and (complete or (run.folder / files.TRACE).exists()):
        yield from _trace_differences(run, again, complete, rounds)
    if not complete:
        return
    if run.agents != again.agents:
        yield f"{files.SUMMARY} and {files.EXPERIMENT} name different agents"
        return
    for ours, theirs in zip(again.summary["agents"], run.summary["agents"], strict=True):
        for key in ("rounds", "regret_mean", "regret_stderr", "digest"):
            if ours[key] != theirs.get(key):
                what = "the digest of n̂ and ŝ" if key == "digest" else key
                values = _versus(theirs.get(key), ours[key])
                yield f"at the end, agent {ours['name']}: {what} {values}"
    for key in ("regret_mean", "regret_stderr"):
        if again.summary[key] != run.summary[key]:
            yield f"at the end: {key} {_versus(run.summary[key], again.summary[key])}"


def _versus(recorded: object, replayed: object) -> str:
    return f"was recorded as {recorded}, and the replay gives {replayed}"


def _regret_differences(run: Run, again: Run, complete: bool, rounds: int) -> Iterator[str]:
    """The agents of an unfinished run stopped at different rounds, so it may lack rows."""
    replayed = again.rows(files.REGRET)
    try:
        for row in run.rows(files.REGRET):
            if not complete and int(row[0]) > rounds:
                break
            ours = next((r for r in replayed if complete or r[:2] == row[:2]), None)
            if ours is None or ours[:2] != row[:2]:
                first = ours or row
                side = "lacks the row" if ours else "has a row too many"
                yield f"round {first[0]}, agent {unprotect(first[1])}: {files.REGRET} {side}"
            elif ours != row:
                numbers = (" ± ".join(filter(None, cells[2:])) for cells in (row, ours))
                yield f"round {row[0]}, agent {unprotect(row[1])}: regret {_versus(*numbers)}"
    except (csv.Error, ValueError, IndexError):
        yield f"{files.REGRET} is damaged"
    if complete and (ours := next(replayed, None)):
        yield f"round {ours[0]}, agent {unprotect(ours[1])}: {files.REGRET} lacks the row"


def _trace_differences(run: Run, again: Run, complete: bool, rounds: int) -> Iterator[str]:
    recorded, replayed = run.trace, again.trace
    if not complete:
        by_round = [n for n in ("arms", "rewards") if n in recorded and recorded[n].ndim == 3]
        # A full disk may have cut the trace short.
        rounds = min([rounds, *(recorded[name].shape[1] for name in by_round)])
        for key in by_round:
            recorded[key], replayed[key] = recorded[key][:, :rounds], replayed[key][:, :rounds]
    for name in ("means", "arms", "rewards", *(("n_hat", "s_hat") if complete else ())):
        theirs, ours = recorded.get(name), replayed[name]
        if theirs is None or theirs.shape != ours.shape:
            yield f"{files.TRACE}: {name} is missing, or has another shape"
            return
        differs = (theirs != ours) & ~((theirs != theirs) & (ours != ours))
        if name in ("arms", "rewards"):
            differs &= complete | (recorded["arms"] >= 0)
            for t, k, trial in np.argwhere(differs.transpose(1, 0, 2))[:1]:
                values = _versus(theirs[k, t, trial], ours[k, t, trial])
                where = f"round {t + 1}, agent {again.agents[k]}, trial {trial}"
                yield f"{where}: the {name[:-1]} {values}"
        elif differs.any():
            cell = tuple(map(int, np.argwhere(differs)[0]))
            yield f"{files.TRACE}: {name}{list(cell)} {_versus(theirs[cell], ours[cell])}"
