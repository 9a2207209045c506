"""Tables, and the results of a run, for people to read."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from rich import box
from rich.table import Table
from rich.text import Text

from launcher.results.run import Run
from launcher.terminal.text import console, printable
from launcher.wording import counted, figure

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


def shortened(rows: list[list[str]], what: str) -> list[list[str]]:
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
    }
    # It predicts regret only where all agents face the same arms, and mix by a symmetric P.
    if not (summary.get("agents_differ") or summary.get("directed")):
        columns["ε_c"] = lambda agent: figure(agent.get("epsilon_c"))
    arms = summary.get("arms", [])
    fixed = bool(arms) and arms[0]["mean"] is not None
    if any(agent["rounds"] != summary["rounds"] for agent in agents):
        columns["rounds"] = lambda agent: str(agent["rounds"])
    if run.settings.network.tick and summary.get("clock") != "simulated":
        columns["missed ticks"] = lambda agent: str(agent.get("missed_ticks", "–"))
    if any(agent.get("group") is not None for agent in agents):
        columns["group"] = lambda agent: str(agent["group"])
    if own_arms := any(agent.get("means") for agent in agents):
        columns["best arm"] = lambda agent: agent["best_arm"] or "–"
    if fixed or own_arms:
        columns["prefers"] = lambda agent: agent["preferred_arm"] or "–"
    if believed := _believed(agents):
        columns["believed"] = lambda agent: f"{believed[agent['name']]:.0%}"
    if any(agent.get("broken") for agent in agents):
        columns[""] = lambda agent: "broken" * agent.get("broken", False)
    rows = [[agent["name"], *(cell(agent) for cell in columns.values())] for agent in agents]
    mean = ["mean", figure(summary["regret_mean"]), figure(summary["regret_stderr"])]
    print_table(["agent", *columns], [*shortened(rows, "in summary.json"), mean])
    if fixed:
        pulls = sum(arm["pulls"] for arm in arms) or 1
        ranked = sorted(arms, key=lambda arm: -arm["pulls"]) if len(arms) > 20 else arms
        rows = [[a["name"], figure(a["mean"]), f"{a['pulls'] / pulls:.1%}"] for a in ranked[:20]]
        more = [[f"… {len(arms) - 20:,} more in summary.json"]] * (len(arms) > 20)
        say()
        print_table(["arm", "mean", "pulls"], rows + more)
    say()
    for line in _closing_lines(summary):
        say(line)
    pictures = [name for name in ("report.html", "regret.png") if (run.folder / name).exists()]
    say(f"Results: {run.folder}" + (f" (open {' or '.join(pictures)})" if pictures else ""))


def _believed(agents: list[dict[str, Any]]) -> dict[str, float]:
    """Under `trust`: the share of each agent's pulls that the sound others believe, on average."""
    judges = [agent["trust"] for agent in agents if agent.get("trust") and not agent["broken"]]
    shares = {a["name"]: [j[a["name"]] for j in judges if a["name"] in j] for a in agents}
    return {name: sum(s) / len(s) for name, s in shares.items()} if all(shares.values()) else {}


def _closing_lines(summary: dict[str, Any]) -> Iterable[str]:
    if broken := sum(agent.get("broken", False) for agent in summary["agents"]):
        yield f"The mean leaves out {counted(broken, 'broken agent')}."
    if summary.get("regret_against") == "average" and summary["agents_differ"]:
        yield "Regret is measured against the average of the agents' means."
    links = summary.get("links", [])
    sent, lost, unheard, arrived = (
        sum(link[key] for link in links) for key in ("messages", "lost", "unheard", "delivered")
    )
    delay = sum((link["delay_mean"] or 0) * link["delivered"] for link in links) / (arrived or 1)
    share = summary.get("count_share")
    if summary.get("consensus") == "trust" and share is not None:
        yield f"n̂ holds {share:.1%} of all pulls: trust leaves out what it does not believe."
        share = None
    if sent and (lost or delay or arrived < sent):
        late = f"mean delay {delay:.1f} rounds" if arrived else "none arrived"
        held = "" if share is None else f" n̂ holds {share:.1%} of all pulls."
        never = f"{unheard / sent:.1%} not read in time, " if unheard else ""
        yield f"Links: {lost / sent:.1%} of messages lost, {never}{late}.{held}"
    for crash in summary.get("crashes", [])[:10]:
        missed = (
            f", missed {crash['rounds_missed']} rounds and lost {crash['counts_lost']:.1f} counts"
        )
        back = f"; back to round {crash['back_to']}" if crash["back_to"] is not None else ""
        what = missed if crash["rounds_missed"] else back
        yield f"Restart: {crash['node']} {crash['cause']} at round {crash['round']}{what}."
    if timing := summary.get("timing"):
        yield f"Took {timing['startup_s']:.1f} s to start and {timing['rounds_s']:.1f} s to run."
