"""An sbatch script for a sweep: a job array whose tasks share the points, and then gather them.

The task that ends last does the gathering. A dependent job would need a second sbatch, with the
user's partition and account again, and would not follow a task that is redone.
"""

import os
import shlex
import sys
import time
from collections.abc import Sequence

from launcher.results.folder import slug
from launcher.studies.sweep.running import SweepPlan

#: Unless the user says otherwise. Clusters limit the size of an array, and of one user's queue.
_USUAL_TASKS = 100
#: The highest index that Slurm's default MaxArraySize allows.
MAX_TASKS = 1000
#: For the processes of one swarm, which mostly wait.
_MOST_CPUS = 8

_SCRIPT = """\
#!/bin/bash
#SBATCH --job-name=coopswarm-{name}
#SBATCH --array=1-{tasks}
#SBATCH --ntasks=1
#SBATCH --cpus-per-task={cpus}
#SBATCH --open-mode=append
# Written by `coopswarm slurm`. To run the sweep's {points:,} points:  sbatch job.sh
# To redo task 1, which keeps what it has done:  sbatch --array=1 job.sh
# To gather the points that there are, without Slurm:  bash job.sh
set -eu

cd {folder}
out={out}
sweep=({command} --out="$out")
[ -n "${{SLURM_ARRAY_TASK_ID:-}}" ] || exec "${{sweep[@]}}" --gather

ended=$out/.tasks/${{SLURM_ARRAY_JOB_ID:-0}}
rm -f -- "$ended/$SLURM_ARRAY_TASK_ID"
"${{sweep[@]}}" {jobs}--share="$SLURM_ARRAY_TASK_ID/{tasks}" &
task=$!
# On scancel, a requeue or the time limit, the task saves its rounds so far.
trap 'kill -TERM $task 2>/dev/null || true; wait $task; exit' TERM INT
status=0
wait $task || status=$?
[ $status -le 1 ] || exit $status

# The last task to end writes sweep.csv. Its exit status stays that of its own points.
mkdir -p -- "$ended"
: >"$ended/$SLURM_ARRAY_TASK_ID"
all=("$ended"/*)
if [ ${{#all[@]}} -ge "${{SLURM_ARRAY_TASK_COUNT:-1}}" ]; then "${{sweep[@]}}" --gather || true; fi
exit $status
"""


def array_script(plan: SweepPlan, arguments: Sequence[str], tasks: int | None) -> str:
    """`arguments` are those of `coopswarm sweep`, but for --out. Their paths are seen from here."""
    first, points = plan.jobs[0], len(plan.jobs)
    name = f"sweep-{slug(first.experiment.name) or 'run'}"
    simulated = first.mode == "simulate"
    nodes = max(len(job.experiment.graph.names) + job.experiment.oracles for job in plan.jobs)
    return _SCRIPT.format(
        name=name,
        points=points,
        tasks=min(points, tasks or _USUAL_TASKS, MAX_TASKS),
        cpus=1 if simulated else min(nodes, _MOST_CPUS),
        folder=shlex.quote(os.getcwd()),
        # Chosen now, so that a task that is redone finds the others' points.
        out=shlex.quote(plan.out or f"runs/{name}-{time.strftime('%Y%m%d-%H%M%S')}"),
        command=shlex.join([sys.executable, "-P", "-m", "launcher", "sweep", *arguments]),
        jobs='--jobs="${SLURM_CPUS_PER_TASK:-1}" ' * simulated,
    )
