"""An sbatch script: the launcher runs in the batch step, and srun spreads the nodes."""

import shlex
import sys

from launcher.deploy.portable import portable_toml, restarts_allowed, serve_flags
from launcher.experiment.plan import Experiment
from launcher.results.folder import slug

#: Agents mostly wait, so a large swarm shares this many CPUs unless sbatch is given --ntasks.
_MOST_TASKS = 32

_SCRIPT = """\
#!/bin/bash
#SBATCH --job-name=coopswarm-{name}
#SBATCH --ntasks={tasks}
# Written by `coopswarm slurm`. Submit it from a folder that all hosts share: sbatch -N2 job.sh
set -eu

python={python}
work=$(mktemp -d "$PWD/.coopswarm-XXXXXX")
trap 'rm -rf "$work"' EXIT
printf %s {experiment} >"$work/{name}.toml"

"$python" -P -m launcher serve "$work/{name}.toml" --bind=0.0.0.0:0 \\
  --secret-file="$work/secret" --address-file="$work/address" {flags} &
launcher=$!
# On scancel, or at the time limit, the launcher saves what was played.
trap 'kill -TERM $launcher 2>/dev/null; wait $launcher' TERM INT
until [ -s "$work/address" ]; do
  kill -0 $launcher 2>/dev/null || {{ wait $launcher; exit; }}
  sleep 0.2
done

# Task 0 is the oracle. A node that dies is started again, and one that is refused (2) is not.
srun --ntasks={nodes} --overcommit --distribution=cyclic --kill-on-bad-exit=0 --wait=0 bash -c '
  if [ "$SLURM_PROCID" = 0 ]; then role=oracle; else role=agent; fi
  for _ in $(seq 0 {restarts}); do
    "$1" -P -m coopnode $role --join="$2" --secret-file="$3" && exit 0
    [ $? != 2 ] || exit 2
  done
  exit 1' node "$python" "$(cat "$work/address")" "$work/secret" &
nodes=$!

status=0
wait $launcher || status=$?
for _ in $(seq 50); do kill -0 $nodes 2>/dev/null || break; sleep 0.1; done
kill $nodes 2>/dev/null || true
exit $status
"""


def sbatch_script(experiment: Experiment) -> str:
    nodes = len(experiment.graph.names) + 1
    return _SCRIPT.format(
        name=slug(experiment.name) or "run",
        tasks=min(nodes, _MOST_TASKS),
        nodes=nodes,
        python=shlex.quote(sys.executable),
        experiment=shlex.quote(portable_toml(experiment, lambda _, path: path)),
        flags=shlex.join(serve_flags(experiment)),
        restarts=restarts_allowed(experiment),
    )
