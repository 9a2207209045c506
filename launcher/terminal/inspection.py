"""What `inspect` prints."""

import math

from launcher.inspection import Inspection
from launcher.terminal.printing import print_table, say, shortened
from launcher.wording import counted, duration, figure

_ARMS_SHOWN = 8


def print_inspection(found: Inspection) -> None:
    sizes = [counted(found.nodes, "node"), counted(found.edges, "edge")]
    if found.one_way_edges:
        sizes[1] = f"{counted(found.edges, 'edge')} (directed: {found.one_way_edges:,} one-way)"
    say(f"{found.name}: {', '.join(sizes)}, {counted(found.components, 'component')}")
    if (trace := found.trace) is not None:
        line = f"a trace of {counted(trace.rows, 'row')} over {duration(trace.span_s)}"
        if trace.rounds is not None:
            line += f": {counted(trace.rounds, 'round')}, links up {trace.share_up:.1%} of the time"
        say(line)
    for row in found.first_rows:
        say(f"  {row}")
    degrees = list(found.degrees.values())
    kappa = "" if found.kappa is None else f", κ = {found.kappa:.4g}"
    say(f"degrees {min(degrees)} to {max(degrees)}, {found.weights} weights{kappa}")
    if found.epsilon_n is not None:
        say(f"spectral gap {found.spectral_gap:.4g}, ε_n = {found.epsilon_n:.4f}")
    rows = [[name, str(degree)] for name, degree in found.degrees.items()]
    say()
    if found.epsilon_c is None:
        print_table(["node", "degree"], shortened(rows, "with --json"))
    else:
        rows = [[*row, f"{found.epsilon_c[row[0]]:.4f}"] for row in rows]
        print_table(["node", "degree", "ε_c"], rows)
    if found.means is not None:
        say()
        rows = [[name, f"{mean:.6g}"] for name, mean in found.means.items()]
        print_table(["arm", "mean"], shortened(rows, "with --json"))
        say(f"σ = {found.sigma:.6g}")
    if found.agent_means:
        say()
        arms = list(next(iter(found.agent_means.values())))[:_ARMS_SHOWN]
        rows = [
            [name, *(f"{own[arm]:.6g}" for arm in arms)] for name, own in found.agent_means.items()
        ]
        is_cut = any(len(own) > _ARMS_SHOWN for own in found.agent_means.values())
        say("Each agent's means" + " of the first arms (all with --json)" * is_cut + ":")
        print_table(["agent", *arms], shortened(rows, "with --json"))
        say(f"σ = {found.sigma:.6g}")
    if found.bounds is None:
        if found.means is None and found.agent_means is None and found.epsilon_n is not None:
            say()
            say("The bounds on regret need fixed means, such as --means 40,50,95.")
        return
    bounds = found.bounds
    rows = [
        [name, "vacuous" * bound.vacuous, _bound(bound.total), _bound(bound.log_term)]
        for name, bound in (
            ("Theorem 2 (coop-ucb2)", bounds.coop_ucb2),
            ("Theorem 3 (coop-ucl)", bounds.coop_ucl),
        )
    ]
    rows.append(["fusion centre's lower bound", "asymptotic", "", _bound(bounds.fusion_lower)])
    rows.append(["trivial (M·T·max Δ)", "", _bound(bounds.trivial), ""])
    say()
    say(f"The group's regret after {counted(found.rounds, 'round')}, on perfect links:")
    print_table(["bound", "", "whole", "logarithmic term"], rows, text_columns=2)


def _bound(value: float) -> str:
    return figure(value) if math.isfinite(value) else "above 1e308"
