"""The page's tables."""

from collections.abc import Iterator, Sequence

from launcher.report.formatting import amount, size, visible, with_error
from launcher.report.html.markup import element, folding, table
from launcher.report.run_data import RunData
from launcher.report.settings_table import differences, setting_rows
from launcher.results.summary_model import Crash
from launcher.wording import figure as number

SHARE = "Pulls held in n̂"
_MOST_COLUMNS = 50


def share_held(data: RunData) -> str:
    share = data.summary.count_share
    if share is None:
        return "–"
    remark = data.summary.count_warning or ("by trust" if data.summary.consensus == "trust" else "")
    text = f"{share:.1%}" if abs(share) < 100 else f"{share:.2g} ×"
    return f"{text} ({remark})" if remark else text


def rounds_text(data: RunData) -> str:
    done, rounds = data.rounds_done, data.summary.rounds
    return f"{rounds:,}" if done == rounds else f"{done:,} of {rounds:,}"


def run_tables(data: RunData) -> Iterator[str]:
    for title, head, rows, text_columns in (
        _events(data),
        _agents(data),
        _arms(data),
        _own_means(data),
        _links(data),
    ):
        if rows:
            yield folding(f"{title} ({len(rows):,})", table(head, rows, text_columns), len(rows))
    settings = "".join(
        f"<div>{element('dt', key)}{element('dd', text)}</div>"
        for key, text in setting_rows(data).items()
    )
    yield folding("Settings", f"<dl class=settings>{settings}</dl>", 0)


def runs_table(runs: Sequence[tuple[str, RunData]]) -> str:
    head = ["Run", "Regret ± s.e.", SHARE, "Status", "Agents", "Rounds", "Trials", "Restarts"]
    rows = [
        [
            label,
            with_error(data.summary.regret_mean, data.summary.regret_stderr)
            if data.rounds_done
            else "–",
            share_held(data),
            data.summary.status,
            f"{len(data.names):,}",
            rounds_text(data),
            f"{data.summary.trials:,}",
            f"{data.summary.restarts:,}",
        ]
        for label, data in runs
    ]
    return table(head, rows)


def differences_table(runs: Sequence[RunData]) -> str:
    if not (varied := differences(runs)):
        return element("p", "All runs have the same settings.")
    head = ["Setting", *(f"{k}. {data.folder}" for k, data in enumerate(runs, 1))]
    return table(head, [[key, *texts] for key, texts in varied.items()], len(head))


_Table = tuple[str, list[str], list[list[str]], int]


def _events(data: RunData) -> _Table:
    events = [
        (cut.first, [f"{cut.first:,} to {cut.last:,}", cut.what, "cut"])
        for cut in data.summary.cuts
    ] + [
        (crash.round, [f"{crash.round:,}", crash.node, _outcome(crash)])
        for crash in data.summary.crashes
    ]
    for span in data.summary.broken:
        what = f"broken, hears {span.scale:g} × reward {span.offset:+g}"
        events.append((span.first, [f"{span.first:,} to {span.last:,}", span.node, what]))
    for change in data.summary.changes:
        what = f"by hand: {change.text.removeprefix(f'{change.what}: ')}"
        events.append((change.round, [f"{change.round:,}", change.what, what]))
    if data.rounds_done:
        changes = [t for t in data.summary.arm_changes if t <= data.rounds_done]
        events += [(t, [f"{t:,}", "the arms", "new means"]) for t in changes]
    events.sort(key=lambda event: event[0])
    return "Events", ["Round", "Where", "What"], [row for _, row in events], 3


def _outcome(crash: Crash) -> str:
    text = f"crash{', as asked' * crash.asked}: it {crash.cause}"
    if crash.back_to is not None:
        text += f"; the swarm went back to round {crash.back_to:,}"
    return f"{text}; rounds missed: {crash.rounds_missed:,}" if crash.rounds_missed else text


def _agents(data: RunData) -> _Table:
    head = [
        "Agent",
        "Regret ± s.e.",
        "Group",
        "Believed",
        "ε_c",
        "Degree",
        "Rounds",
        "Best arm",
        "Preferred arm",
    ]
    believed = _believed(data)
    # Where each trial draws its own means, an arm's name says nothing.
    are_fixed = all(arm.mean is not None for arm in data.summary.arms)
    rows = [
        [
            agent.name + " (broken)" * agent.broken,
            with_error(agent.regret_mean, agent.regret_stderr) if agent.rounds else "–",
            "–" if agent.group is None else str(agent.group),
            believed.get(agent.name, "–"),
            number(agent.epsilon_c),
            str(len(data.graph[agent.name])),
            f"{agent.rounds:,}",
            visible(agent.best_arm, 30) if data.summary.agents_differ and agent.best_arm else "–",
            f"{visible(agent.preferred_arm, 30)} ({agent.preferred_share or 0:.0%} of trials)"
            if (are_fixed or agent.means) and agent.rounds and agent.preferred_arm is not None
            else "–",
        ]
        for agent in data.summary.agents
    ]
    return "Agents", head, rows, 1


def _believed(data: RunData) -> dict[str, str]:
    """By agent: the mean share of its pulls that the working agents count."""
    shares: dict[str, list[float]] = {}
    for k in data.working:
        for name, share in (data.summary.agents[k].trust or {}).items():
            shares.setdefault(name, []).append(share)
    return {name: f"{sum(each) / len(each):.0%}" for name, each in shares.items()}


def _own_means(data: RunData) -> _Table:
    arms = [arm.name for arm in data.summary.arms]
    agents = (
        data.summary.agents if data.summary.agents_differ and len(arms) <= _MOST_COLUMNS else []
    )
    rows = [
        [a.name, *map(number, a.means)] for a in agents if a.means and len(a.means) == len(arms)
    ]
    return "Each agent's means", ["Agent", *(f"Arm {visible(arm, 30)}" for arm in arms)], rows, 1


def _arms(data: RunData) -> _Table:
    arms = [arm for arm in data.summary.arms if arm.mean is not None]
    rows = [[arm.name, number(arm.mean), number(arm.pulls)] for arm in arms]
    return "Arms", ["Arm", "Mean", "Pulls per trial"], rows, 1


def _links(data: RunData) -> _Table:
    head = ["From", "To", "Messages", "Sent", "Delivered", "Lost", "Duplicated"]
    unheard = any(link.unheard for link in data.summary.links)
    head += [*["Never heard"] * unheard, "Swaps", "Mean delay", "Longest delay", "Latency"]
    rows = [
        [
            link.sender,
            link.receiver,
            f"{link.messages:,}",
            size(link.size_bytes),
            *(amount(value) for value in (link.delivered, link.lost, link.duplicated)),
            *[f"{link.unheard:,}"] * unheard,
            amount(link.swaps) if link.swaps else "–",
            amount(link.delay_mean),
            amount(link.delay_max),
            f"{amount(1000 * link.latency_s)} ms" if link.latency_s else "–",
        ]
        for link in data.summary.links
    ]
    return "Links", head, rows, 2
