"""The results of `run` and `inspect`, for people to read."""

import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from rich import box
from rich.table import Table
from rich.text import Text

from launcher.inspection import Inspection
from launcher.results.run import Run
from launcher.terminal.text import console, printable
from launcher.wording import counted, duration, figure

_MAX_ROWS = 100


def print_table(
    columns: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1
) -> None:
    """The first columns hold text, and the rest numbers."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for number, column in enumerate(columns):
        justify: Any = "left" if number < text_columns else "right"
        table.add_column(Text(printable(column)), justify=justify, overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console().print(table)


def say(text: str = "") -> None:
    console().print(printable(text), soft_wrap=True)


def _shortened(rows: list[list[str]], what: str) -> list[list[str]]:
    if len(rows) <= _MAX_ROWS:
        return rows
    return [*rows[:20], [f"… {len(rows) - 20:,} more {what}"]]


def print_run(run: Run) -> None:
    summary, agents = run.summary, run.summary["agents"]
    sizes = [counted(len(agents), "agent")]
    sizes += [counted(summary["rounds"], "round"), counted(summary["trials"], "trial")]
    method = Path(summary["policy"]).name
    if summary.get("consensus") not in (None, "swap", summary["policy"]):
        method += f" with {Path(summary['consensus']).name}"
    say(f"{summary['name']}: {method}, {', '.join(sizes)}")
    say()
    columns: dict[str, Callable[[dict[str, Any]], str]] = {
        "regret": lambda agent: figure(agent["regret_mean"]),
        "± s.e.": lambda agent: figure(agent["regret_stderr"]),
        "ε_c": lambda agent: figure(agent.get("epsilon_c")),
    }
    arms = summary.get("arms", [])
    fixed = bool(arms) and arms[0]["mean"] is not None
    if any(agent["rounds"] != summary["rounds"] for agent in agents):
        columns["rounds"] = lambda agent: str(agent["rounds"])
    if run.settings.network.tick and summary.get("clock") != "simulated":
        columns["missed ticks"] = lambda agent: str(agent.get("missed_ticks", "–"))
    if fixed:
        columns["prefers"] = lambda agent: agent["preferred_arm"] or "–"
    rows = [[agent["name"], *(cell(agent) for cell in columns.values())] for agent in agents]
    mean = ["mean", figure(summary["regret_mean"]), figure(summary["regret_stderr"])]
    print_table(["agent", *columns], [*_shortened(rows, "in summary.json"), mean])
    if fixed:
        pulls = sum(arm["pulls"] for arm in arms) or 1
        ranked = sorted(arms, key=lambda arm: -arm["pulls"]) if len(arms) > 20 else arms
        rows = [[a["name"], figure(a["mean"]), f"{a['pulls'] / pulls:.1%}"] for a in ranked[:20]]
        more = [[f"… {len(arms) - 20:,} more in summary.json"]] * (len(arms) > 20)
        say()
        print_table(["arm", "mean", "pulls"], rows + more)
    say()
    for line in _facts(summary):
        say(line)
    pictures = [name for name in ("report.html", "regret.png") if (run.folder / name).exists()]
    say(f"Results: {run.folder}" + (f" (open {' or '.join(pictures)})" if pictures else ""))


def _facts(summary: dict[str, Any]) -> Iterable[str]:
    links = summary.get("links", [])
    sent, lost, unheard, arrived = (
        sum(link[key] for link in links) for key in ("messages", "lost", "unheard", "delivered")
    )
    delay = sum((link["delay_mean"] or 0) * link["delivered"] for link in links) / (arrived or 1)
    share = summary.get("count_share")
    if sent and (lost or delay or arrived < sent):
        late = f"mean delay {delay:.1f} rounds" if arrived else "none arrived"
        held = "" if share is None else f" n̂ holds {share:.1%} of all pulls."
        never = f"{unheard / sent:.1%} never heard, " if unheard else ""
        yield f"Links: {lost / sent:.1%} of messages lost, {never}{late}.{held}"
    for crash in summary.get("crashes", [])[:10]:
        missed = (
            f", missed {crash['rounds_missed']} rounds and lost {crash['counts_lost']:.1f} counts"
        )
        back = f"; back to round {crash['back_to']}" if crash["back_to"] is not None else ""
        what = missed if crash["rounds_missed"] else back
        yield f"Restart: {crash['node']} {crash['cause']} at round {crash['round']}{what}."
    if timing := summary.get("timing"):
        yield f"Took {timing['startup_s']:.1f} s to start and {timing['rounds_s']:.1f} s to play."


def print_inspection(found: Inspection) -> None:
    sizes = [counted(found.nodes, "node"), counted(found.edges, "edge")]
    say(f"{found.name}: {', '.join(sizes)}, {counted(found.components, 'component')}")
    if (trace := found.trace) is not None:
        facts = f"a trace of {counted(trace.rows, 'row')} over {duration(trace.span_s)}"
        if trace.rounds is not None:
            facts += (
                f": {counted(trace.rounds, 'round')}, links up {trace.share_up:.1%} of the time"
            )
        say(facts)
    degrees = list(found.degrees.values())
    kappa = "" if found.kappa is None else f", κ = {found.kappa:.4g}"
    say(f"degrees {min(degrees)} to {max(degrees)}, {found.weights} weights{kappa}")
    if found.epsilon_n is not None:
        say(f"spectral gap {found.spectral_gap:.4g}, ε_n = {found.epsilon_n:.4f}")
    rows = [[name, str(degree)] for name, degree in found.degrees.items()]
    say()
    if found.epsilon_c is None:
        print_table(["node", "degree"], _shortened(rows, "with --json"))
    else:
        rows = [[*row, f"{found.epsilon_c[row[0]]:.4f}"] for row in rows]
        print_table(["node", "degree", "ε_c"], rows)
    if found.means is not None:
        say()
        rows = [[name, f"{mean:.6g}"] for name, mean in found.means.items()]
        print_table(["arm", "mean"], _shortened(rows, "with --json"))
        say(f"σ = {found.sigma:.6g}")
    if found.bounds is None:
        if found.means is None and found.epsilon_n is not None:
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
