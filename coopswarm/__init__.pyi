# Made by `python -m coopswarm._stub`, from the table of settings. Do not edit.
# fmt: off
# isort: skip_file
from typing import Any

from coopnode import BayesianPolicy as BayesianPolicy
from coopnode import Consensus as Consensus
from coopnode import Knowledge as Knowledge
from coopnode import Peer as Peer
from coopnode import Place as Place
from coopnode import Policy as Policy
from coopnode import RewardSource as RewardSource
from coopnode import Setting as Setting
from coopnode import __version__ as __version__
from launcher import Curves as Curves
from launcher import InputError as InputError
from launcher import Inspection as Inspection
from launcher import Progress as Progress
from launcher import Replay as Replay
from launcher import Run as Run
from launcher import RunError as RunError
from launcher import Sweep as Sweep
from launcher import Watcher as Watcher
from launcher import open_run as open_run
from launcher import replay as replay
from launcher import resume as resume
from launcher import write_figures as write_figures
from launcher import write_report as write_report

def inspect(
    topology: Any, *, centrality: Any = ..., edges: Any = ..., nodes: Any = ...,
    positions: Any = ..., generator: Any = ..., file: Any = ..., format: Any = ...,
    from_column: Any = ..., to_column: Any = ..., weight_column: Any = ..., time_column: Any = ...,
    end_column: Any = ..., largest_component: Any = ..., directed: Any = ..., weights: Any = ...,
    kappa: Any = ..., kind: Any = ..., arms: Any = ..., means: Any = ..., mean_center: Any = ...,
    mean_spread: Any = ..., sigma: Any = ..., rewards: Any = ..., arm_column: Any = ...,
    reward_column: Any = ..., layout: Any = ..., source: Any = ..., source_options: Any = ...,
    minimize: Any = ..., reward_delay: Any = ..., change_every: Any = ..., agent_spread: Any = ...,
    groups: Any = ..., agent_means: Any = ..., agent_column: Any = ..., regret_against: Any = ...,
    broken: Any = ..., broken_scale: Any = ..., broken_offset: Any = ..., prior_mean: Any = ...,
    prior_variance: Any = ..., prior_covariance: Any = ..., prior_positions: Any = ...,
    prior_length_scale: Any = ..., policy: Any = ..., gamma: Any = ..., eta: Any = ...,
    f: Any = ..., policy_options: Any = ..., agent_priors: Any = ..., discount: Any = ...,
    delay: Any = ..., loss: Any = ..., burst: Any = ..., gilbert_elliott: Any = ...,
    duplicate: Any = ..., talk_every: Any = ..., latency: Any = ..., jitter: Any = ...,
    cut: Any = ..., bits: Any = ..., noise: Any = ..., consensus: Any = ...,
    consensus_options: Any = ..., tick: Any = ..., round_trip: Any = ..., round_length: Any = ...,
    delivery: Any = ..., link_trace: Any = ..., links: Any = ..., rounds: Any = ...,
    trials: Any = ..., seed: Any = ..., out: Any = ..., trace: Any = ..., report: Any = ...,
    encrypt: Any = ..., timeout: Any = ..., wait: Any = ..., kill: Any = ...,
    checkpoint_every: Any = ..., max_restarts: Any = ..., oracles: Any = ..., tcp: Any = ...,
    live: Any = ..., live_address: Any = ..., **settings: Any
) -> Inspection: ...

def run(
    topology: Any, *, progress: Any = ..., watcher: Any = ..., edges: Any = ..., nodes: Any = ...,
    positions: Any = ..., generator: Any = ..., file: Any = ..., format: Any = ...,
    from_column: Any = ..., to_column: Any = ..., weight_column: Any = ..., time_column: Any = ...,
    end_column: Any = ..., largest_component: Any = ..., directed: Any = ..., weights: Any = ...,
    kappa: Any = ..., kind: Any = ..., arms: Any = ..., means: Any = ..., mean_center: Any = ...,
    mean_spread: Any = ..., sigma: Any = ..., rewards: Any = ..., arm_column: Any = ...,
    reward_column: Any = ..., layout: Any = ..., source: Any = ..., source_options: Any = ...,
    minimize: Any = ..., reward_delay: Any = ..., change_every: Any = ..., agent_spread: Any = ...,
    groups: Any = ..., agent_means: Any = ..., agent_column: Any = ..., regret_against: Any = ...,
    broken: Any = ..., broken_scale: Any = ..., broken_offset: Any = ..., prior_mean: Any = ...,
    prior_variance: Any = ..., prior_covariance: Any = ..., prior_positions: Any = ...,
    prior_length_scale: Any = ..., policy: Any = ..., gamma: Any = ..., eta: Any = ...,
    f: Any = ..., policy_options: Any = ..., agent_priors: Any = ..., discount: Any = ...,
    delay: Any = ..., loss: Any = ..., burst: Any = ..., gilbert_elliott: Any = ...,
    duplicate: Any = ..., talk_every: Any = ..., latency: Any = ..., jitter: Any = ...,
    cut: Any = ..., bits: Any = ..., noise: Any = ..., consensus: Any = ...,
    consensus_options: Any = ..., tick: Any = ..., round_trip: Any = ..., round_length: Any = ...,
    delivery: Any = ..., link_trace: Any = ..., links: Any = ..., rounds: Any = ...,
    trials: Any = ..., seed: Any = ..., out: Any = ..., trace: Any = ..., report: Any = ...,
    encrypt: Any = ..., timeout: Any = ..., wait: Any = ..., kill: Any = ...,
    checkpoint_every: Any = ..., max_restarts: Any = ..., oracles: Any = ..., tcp: Any = ...,
    live: Any = ..., live_address: Any = ..., **settings: Any
) -> Run: ...

def simulate(
    topology: Any, *, progress: Any = ..., watcher: Any = ..., edges: Any = ..., nodes: Any = ...,
    positions: Any = ..., generator: Any = ..., file: Any = ..., format: Any = ...,
    from_column: Any = ..., to_column: Any = ..., weight_column: Any = ..., time_column: Any = ...,
    end_column: Any = ..., largest_component: Any = ..., directed: Any = ..., weights: Any = ...,
    kappa: Any = ..., kind: Any = ..., arms: Any = ..., means: Any = ..., mean_center: Any = ...,
    mean_spread: Any = ..., sigma: Any = ..., rewards: Any = ..., arm_column: Any = ...,
    reward_column: Any = ..., layout: Any = ..., source: Any = ..., source_options: Any = ...,
    minimize: Any = ..., reward_delay: Any = ..., change_every: Any = ..., agent_spread: Any = ...,
    groups: Any = ..., agent_means: Any = ..., agent_column: Any = ..., regret_against: Any = ...,
    broken: Any = ..., broken_scale: Any = ..., broken_offset: Any = ..., prior_mean: Any = ...,
    prior_variance: Any = ..., prior_covariance: Any = ..., prior_positions: Any = ...,
    prior_length_scale: Any = ..., policy: Any = ..., gamma: Any = ..., eta: Any = ...,
    f: Any = ..., policy_options: Any = ..., agent_priors: Any = ..., discount: Any = ...,
    delay: Any = ..., loss: Any = ..., burst: Any = ..., gilbert_elliott: Any = ...,
    duplicate: Any = ..., talk_every: Any = ..., latency: Any = ..., jitter: Any = ...,
    cut: Any = ..., bits: Any = ..., noise: Any = ..., consensus: Any = ...,
    consensus_options: Any = ..., tick: Any = ..., round_trip: Any = ..., round_length: Any = ...,
    delivery: Any = ..., link_trace: Any = ..., links: Any = ..., rounds: Any = ...,
    trials: Any = ..., seed: Any = ..., out: Any = ..., trace: Any = ..., report: Any = ...,
    encrypt: Any = ..., timeout: Any = ..., wait: Any = ..., kill: Any = ...,
    checkpoint_every: Any = ..., max_restarts: Any = ..., oracles: Any = ..., tcp: Any = ...,
    live: Any = ..., live_address: Any = ..., **settings: Any
) -> Run: ...

def sweep(
    topology: Any, vary: Any = ..., *, cases: Any = ..., baseline: Any = ..., simulate: Any = ...,
    jobs: Any = ..., progress: Any = ..., watcher: Any = ..., edges: Any = ..., nodes: Any = ...,
    positions: Any = ..., generator: Any = ..., file: Any = ..., format: Any = ...,
    from_column: Any = ..., to_column: Any = ..., weight_column: Any = ..., time_column: Any = ...,
    end_column: Any = ..., largest_component: Any = ..., directed: Any = ..., weights: Any = ...,
    kappa: Any = ..., kind: Any = ..., arms: Any = ..., means: Any = ..., mean_center: Any = ...,
    mean_spread: Any = ..., sigma: Any = ..., rewards: Any = ..., arm_column: Any = ...,
    reward_column: Any = ..., layout: Any = ..., source: Any = ..., source_options: Any = ...,
    minimize: Any = ..., reward_delay: Any = ..., change_every: Any = ..., agent_spread: Any = ...,
    groups: Any = ..., agent_means: Any = ..., agent_column: Any = ..., regret_against: Any = ...,
    broken: Any = ..., broken_scale: Any = ..., broken_offset: Any = ..., prior_mean: Any = ...,
    prior_variance: Any = ..., prior_covariance: Any = ..., prior_positions: Any = ...,
    prior_length_scale: Any = ..., policy: Any = ..., gamma: Any = ..., eta: Any = ...,
    f: Any = ..., policy_options: Any = ..., agent_priors: Any = ..., discount: Any = ...,
    delay: Any = ..., loss: Any = ..., burst: Any = ..., gilbert_elliott: Any = ...,
    duplicate: Any = ..., talk_every: Any = ..., latency: Any = ..., jitter: Any = ...,
    cut: Any = ..., bits: Any = ..., noise: Any = ..., consensus: Any = ...,
    consensus_options: Any = ..., tick: Any = ..., round_trip: Any = ..., round_length: Any = ...,
    delivery: Any = ..., link_trace: Any = ..., links: Any = ..., rounds: Any = ...,
    trials: Any = ..., seed: Any = ..., out: Any = ..., trace: Any = ..., report: Any = ...,
    encrypt: Any = ..., timeout: Any = ..., wait: Any = ..., kill: Any = ...,
    checkpoint_every: Any = ..., max_restarts: Any = ..., oracles: Any = ..., tcp: Any = ...,
    live: Any = ..., live_address: Any = ..., **settings: Any
) -> Sweep: ...
