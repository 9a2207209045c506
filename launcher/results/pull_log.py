"""trace.npz, made from the spools that grew during the run, without holding it all in memory."""

import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from coopnode.core.arrays import Array
from coopnode.core.journal import Outcome
from coopnode.system.files import replace_file
from launcher.experiment.bandit.means import TrueMeans
from launcher.experiment.plan import Experiment
from launcher.results.folder import writing

#: Files of [round, agent, trial], and their types.
SPOOLS = {"arms": "<i4", "rewards": "<f8"}


def write_pull_log(
    path: Path, spools: Path, experiment: Experiment, outcomes: list[Outcome | None]
) -> None:
    names, true_means = experiment.graph.names, experiment.true_means
    _, trials, arms = (means := true_means.as_rewards(1)).shape
    unknown = np.full((2, arms, trials), np.nan)
    states = np.stack([unknown if o is None or o.x is None else o.x for o in outcomes])
    n_hat, s_hat = states.transpose(1, 0, 3, 2)
    small: dict[str, Array] = {"agents": np.array(names), "means": _common(means)}
    small |= {"agent_means": means} if true_means.differ else {}
    small |= {"n_hat": n_hat, "s_hat": s_hat}
    partial = spools / path.name
    with writing(path), zipfile.ZipFile(partial, "w") as archive:
        for name, array in small.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                npy.write_array(member, np.ascontiguousarray(array), allow_pickle=False)
        for name, dtype in SPOOLS.items():
            spool = spools / name
            rounds = spool.stat().st_size // (len(names) * trials * np.dtype(dtype).itemsize)
            header = {"descr": dtype, "fortran_order": False, "shape": (len(names), rounds, trials)}
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                npy.write_array_header_1_0(member, header)
                if rounds:
                    data = np.memmap(spool, dtype, "r", shape=(rounds, len(names), trials))
                    for agent in range(len(names)):
                        member.write(data[:, agent].tobytes())
        if not true_means.is_still:
            _write_phases(archive, true_means, max(1, rounds))
    replace_file(partial, path)


def _common(means: Array) -> Array:
    """The average over agents. A single row is kept as it is, with the sign of its zeros."""
    return np.asarray(means[0] if len(means) == 1 else means.mean(axis=0))


def _write_phases(archive: zipfile.ZipFile, true_means: TrueMeans, rounds: int) -> None:
    starts = [1, *true_means.change_rounds(rounds)]
    with archive.open("phase_starts.npy", "w", force_zip64=True) as member:
        npy.write_array(member, np.array(starts), allow_pickle=False)
    members: dict[str, Callable[[int], Array]] = {
        "phase_means": lambda t: _common(true_means.as_rewards(t))
    }
    if true_means.differ:
        members["phase_agent_means"] = true_means.as_rewards
    for name, means_at in members.items():
        header = {
            "descr": "<f8",
            "fortran_order": False,
            "shape": (len(starts), *means_at(1).shape),
        }
        with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
            npy.write_array_header_1_0(member, header)
            for t in starts:
                member.write(np.asarray(means_at(t), "<f8").tobytes())
