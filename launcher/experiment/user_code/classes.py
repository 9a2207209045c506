"""The policy's class and the consensus rule's, and whether the settings suit them."""

import inspect
from collections.abc import Callable, Mapping
from typing import TypeVar

from coopnode.core.consensus import RULES
from coopnode.core.consensus.alone import Alone
from coopnode.core.consensus.base import Consensus
from coopnode.core.consensus.last_heard import LastHeard
from coopnode.core.consensus.swap import Swap
from coopnode.core.policies import POLICIES
from coopnode.core.policies.base import Policy
from coopnode.core.policies.dducb import Stages
from coopnode.errors import PluginError
from coopnode.plugins import own_rule, policy_class, rule_class
from coopnode.wire.values import pack
from launcher.experiment.graph.weighted import WeightedGraph
from launcher.experiment.links.network import Network
from launcher.experiment.settings.config import CLASSES, Config
from launcher.wording import suggest

_Class = TypeVar("_Class", bound=type)


def load_policy(config: Config) -> type[Policy]:
    return _load(config, "policy", POLICIES, policy_class, "MyPolicy")


def load_rule(config: Config, policy: type[Policy], network: Network) -> type[Consensus]:
    """The rule that the agents use: the one that the policy brings, or else the one named."""
    settings, origin = config.settings, config.origin
    brought = own_rule(policy)
    if brought in (None, Alone) or settings.network.consensus != "swap":
        named = _load(config, "consensus", RULES, rule_class, "MyRule")
        if brought not in (None, Alone, named):
            problem = f"{policy.__name__} brings a rule of its own. Leave this one out"
            raise origin.error("network", "consensus", problem)
    rule = brought or named
    if settings.policy.discount not in (None, 1) and not rule.discounts:
        fix = "Leave it out"
        if config.own_classes.keys() & {"policy", "consensus"}:
            fix = "Let it multiply what it holds by setting.discount, and set `discounts = True`"
        raise origin.error(
            "policy", "discount", f"{rule_name(config, rule)} does not forget. {fix}"
        )
    altered = next((f for f in network.faults.values() if f.alters_content), None)
    if altered and rule not in (Swap, LastHeard):
        key = "noise" if altered.noise else "bits"
        problem = (
            f"{key} is for swap and last-heard, whose messages are n̂ and ŝ, "
            f"and not for {rule_name(config, rule)}. Leave it out"
        )
        raise origin.error("network", key, problem)
    return rule


def check_symmetry(
    config: Config, graph: WeightedGraph, policy: type[Policy], rule: type[Consensus]
) -> None:
    """Refuse a P that is not symmetric, where the rule or the policy's formula needs that."""
    if graph.asymmetry is None:
        return
    if rule in (Swap, LastHeard, Stages):
        who, other = rule_name(config, rule), "--consensus flood, trust or a rule of your own"
        other = f"another policy with {other}" if rule is Stages else other
    elif policy.needs_epsilon_c:
        who, other = f"the ε_c of {config.settings.policy.name}", "coop-ucb2"
    else:
        return
    k, j = graph.asymmetry
    if graph.absent:
        problem = f"{who} needs edges that go both ways, and {graph.spell(k, j)} has no way back"
        raise config.origin.error("graph", "directed", f"{problem}. Use {other}")
    problem = (
        f"{who} needs symmetric weights, and the edge {graph.spell(k, j)} has "
        f"{graph.weight(k, j):.10g} while {graph.spell(j, k)} has {graph.weight(j, k):.10g}"
    )
    raise config.origin.error("graph", "weights", f"{problem}. Make them equal, or use {other}")


def rule_name(config: Config, rule: type[Consensus]) -> str:
    """As the user knows it. The rule of a built-in policy goes by that policy's name."""
    built_in = next((name for name, known in RULES.items() if known is rule), None)
    policy = config.settings.policy.name
    is_brought = policy in POLICIES and own_rule(POLICIES[policy]) is rule
    return built_in or (policy if is_brought else rule.__name__)


def check_options_are_plain(config: Config) -> None:
    """Options travel to the nodes, and into experiment.toml."""
    for section, _ in CLASSES.values():
        try:
            pack(getattr(config.settings, section).options)
        except TypeError:
            problem = (
                "options hold numbers, text, lists and tables only. Write other things as text"
            )
            raise config.origin.error(section, "options", problem) from None


def _load(
    config: Config,
    role: str,
    built_in: Mapping[str, _Class],
    load: Callable[[str], _Class],
    example: str,
) -> _Class:
    section, key = CLASSES[role]
    table = getattr(config.settings, section)
    name, what = getattr(table, key), "policy" if role == "policy" else "consensus rule"
    if name in built_in:
        parameters = inspect.signature(built_in[name]).parameters
        known = [option for option in parameters if option not in ("setting", "place")]
        if unknown := [option for option in table.options if option not in known]:
            problem = f"{name} has no options. They are for a {what} of your own"
            if known:
                problem = f"{name} has no option {unknown[0]!r}. {suggest(unknown[0], known)}"
            raise config.origin.error(section, "options", problem)
    try:
        if name not in built_in and ":" not in name:
            own = f"Add its class, as in {name}:{example}."
            fix = own if name.endswith(".py") else suggest(name, built_in, 12)
            raise PluginError(f"there is no {what} {name!r}. {fix}")
        return load(name)
    except PluginError as error:
        raise config.origin.error(section, key, str(error)) from None
