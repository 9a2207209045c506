"""An sbatch script: the launcher runs in the batch step, and srun spreads the nodes."""

import shlex
import sys

from launcher.deploy.portable import portable_toml, serve_flags
from launcher.experiment.plan import Experiment
from launcher.results.folder import slug

#: Agents mostly wait, so a large swarm shares this many CPUs unless sbatch is given --ntasks.
_MOST_CPUS = 32
#: Slurm's default MaxTasksPerNode. With no more tasks than this, any allocation will do.
_MOST_TASKS = 512

_SCRIPT = """\
#!/bin/bash
#SBATCH --job-name=coopswarm-{name}
#SBATCH --ntasks={cpus}
#SBATCH --open-mode=append
# Written by `coopswarm slurm`. Submit it from a folder that all hosts share: sbatch -N2 job.sh
# A job that is requeued goes on with its run. So does a new one: sbatch -N2 job.sh FOLDER
set -eu

python={python}
job=${{SLURM_JOB_ID:-$$}}
out={out}
rm -rf ".coopswarm-$job-"??????
work=$(mktemp -d "$PWD/.coopswarm-$job-XXXXXX")
trap 'rm -rf "$work"' EXIT
printf %s {experiment} >"$work/{name}.toml"

"$python" -P -m launcher serve "$work/{name}.toml" --out="${{1:-$out}}" --or-resume \\
  --bind=0.0.0.0:0 --secret-file="$work/secret" --address-file="$work/address" {flags} &
launcher=$!
alive() {{ kill -0 "$1" 2>/dev/null; }}
stop() {{ kill -TERM "$1" 2>/dev/null || true; }}
linger() {{ for _ in $(seq 50); do alive "$1" || break; sleep 0.1 || true; done; }}
# On scancel, a requeue or the time limit, the launcher saves the rounds so far.
trap 'stop $launcher; wait $launcher; exit' TERM INT
until [ -s "$work/address" ]; do
  alive $launcher || {{ wait $launcher; exit; }}
  sleep 0.2 || true
done

# In a large swarm, a task holds several nodes. One that dies is started again, until the launcher
# gives up. One that is refused (2), or that cannot start on its host, ends the step.
srun --ntasks={tasks} --overcommit --distribution=cyclic --kill-on-bad-exit=1 --wait=0 bash -c '
  trap "exit 2" USR1
  for ((node = SLURM_PROCID; node < {nodes}; node += {tasks})); do
    if [ $node -lt {oracles} ]; then role=oracle; else role=agent; fi
    until "$1" -P -m coopnode $role --join="$2" --secret-file="$3"; do
      [ $? != 2 ] && "$1" -P -c "import coopnode.net.process" || {{ kill -USR1 $$; exit; }}
    done &
  done
  wait' node "$python" "$(cat "$work/address")" "$work/secret" &
nodes=$!

while alive $launcher && alive $nodes; do sleep 0.2 || true; done
failed=0
if alive $launcher; then wait $nodes || failed=$?; fi
if [ $failed != 0 ]; then linger $launcher; fi # It may be ending too, and know why.
if [ $failed != 0 ] && alive $launcher; then
  echo "Error: srun failed with status $failed, so the launcher is stopped." >&2
  stop $launcher
fi
status=0
wait $launcher || status=$?
linger $nodes
stop $nodes
if [ $failed != 0 ] && [ $status != 0 ]; then status=1; fi
exit $status
"""


def sbatch_script(experiment: Experiment) -> str:
    run, name = experiment.settings.run, slug(experiment.name) or "run"
    nodes = len(experiment.graph.names) + experiment.oracles
    page = [f"--live-address={run.live_address}"] * bool(run.live_address)
    return _SCRIPT.format(
        name=name,
        cpus=min(nodes, _MOST_CPUS),
        tasks=min(nodes, _MOST_TASKS),
        nodes=nodes,
        oracles=experiment.oracles,
        python=shlex.quote(sys.executable),
        # A requeued job keeps its number, and so finds its folder again.
        out=f"runs/{name}-job$job" if run.out is None else shlex.quote(run.out),
        experiment=shlex.quote(portable_toml(experiment, lambda _, path: path)),
        flags=shlex.join([*serve_flags(experiment), *page]),
    )
