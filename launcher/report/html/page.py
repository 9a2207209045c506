"""The HTML page. It holds its own style and figures, runs no script and makes no request."""

import re
from collections.abc import Iterator, Sequence
from importlib.resources import files

from coopnode.durations import parse_duration
from launcher.report.figures.catalogue import FigureSet, Panel
from launcher.report.figures.style import render
from launcher.report.formatting import visible, with_error
from launcher.report.html import tables
from launcher.report.html.markup import element, escape
from launcher.report.run_data import RunData
from launcher.report.titles import class_name
from launcher.wording import figure as number

#: How every report begins. It tells our pages from a user's files.
OPENING = '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
OPENING += '<meta name="generator" content="coopswarm">\n'

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_TRUST_COUNTS = (
    "Under trust, n̂ holds fewer pulls than were made, on purpose: an agent counts another's pulls "
    "only as far as it believes them."
)
_MODES = {"run": "on real processes", "serve": "on served nodes", "simulate": "simulated"}


def run_page(data: RunData, figure_set: FigureSet) -> str:
    title = data.title[0]
    return _document(title, [element("h1", title), *_run(data, figure_set, "")])


def comparison_page(
    runs: Sequence[tuple[str, RunData]], together: Panel | None, figure_sets: Sequence[FigureSet]
) -> str:
    title = f"{len(runs)} runs compared"
    parts = [element("h1", title), tables.runs_table(runs), "<div class=figures>"]
    if together is not None:
        parts.append(_figure(together, ""))
    differences = tables.differences_table([data for _, data in runs])
    parts.append(f"<div class=card><h3>Settings that differ</h3>{differences}</div></div><nav>")
    parts += [f'<a href="#run-{k}">{escape(label)}</a>' for k, (label, _) in enumerate(runs, 1)]
    parts.append("</nav>")
    for k, ((label, data), figure_set) in enumerate(zip(runs, figure_sets, strict=True), 1):
        parts += [f'<section id="run-{k}">', element("h2", label)]
        parts += [*_run(data, figure_set, f"run-{k}-"), "</section>"]
    return _document(title, parts)


def _document(title: str, parts: Sequence[str]) -> str:
    style = files("launcher.report.html").joinpath("page.css").read_text(encoding="utf-8")
    head = [
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<link rel="icon" href="data:,">',
        element("title", f"{title} · coopswarm"),
        f"<style>\n{style}</style>",
    ]
    return OPENING + "\n".join([*head, "</head>\n<body><main>", *parts, "</main></body></html>\n"])


def _run(data: RunData, figure_set: FigureSet, prefix: str) -> Iterator[str]:
    summary = data.summary
    about = [data.title[1], data.folder, summary.status, _MODES.get(summary.mode or "")]
    yield element("p", " · ".join(filter(None, about)), "aside")
    if summary.status != "complete":
        how = "failed" if summary.status == "failed" else "was interrupted"
        text = f"This run {how} after {data.rounds_done:,} of {summary.rounds:,} rounds. "
        yield f"<div class=warning>{element('p', text + 'The page shows those rounds.')}"
        if summary.error:
            yield f"<pre>{chr(10).join(map(escape, summary.error.splitlines()))}</pre>"
        yield "</div>"
    yield "<dl class=headline>"
    for name, value in _headline(data):
        yield f"<div>{element('dt', name)}{element('dd', value)}</div>"
    yield "</dl>"
    is_trust = summary.consensus == "trust" and summary.count_share is not None
    if notes := [*summary.notes, *[_TRUST_COUNTS] * is_trust]:
        yield f"<div class=notes>{''.join(element('p', note) for note in notes)}</div>"
    yield "<div class=figures>"
    yield from (_figure(panel, prefix) for panel in figure_set.panels)
    yield "</div>"
    if figure_set.left_out:
        remarks = "".join(element("li", sentence) for sentence in figure_set.left_out)
        yield f"<ul class=card>{remarks}</ul>"
    yield from tables.run_tables(data)
    if summary.versions:
        versions = ", ".join(f"{name} {version}" for name, version in summary.versions.items())
        yield element("p", f"Run with {versions}.", "aside")


def _headline(data: RunData) -> Iterator[tuple[str, str]]:
    summary = data.summary
    if data.rounds_done:
        name = f"Regret per {'working ' * data.has_broken}agent"
        name += "" if summary.regret_stderr is None else " ± s.e."
        yield name, with_error(summary.regret_mean, summary.regret_stderr)
    if data.rounds_done and len(summary.agents) > 1:
        working = [summary.agents[k] for k in data.working]
        for how, pick in (("Lowest", min), ("Highest", max)):
            agent = pick(working, key=lambda agent: agent.regret_mean)
            yield f"{how}: agent {visible(agent.name, 20)}", number(agent.regret_mean)
    if summary.count_share is not None:
        yield tables.SHARE, tables.share_held(data)
    yield "Agents", f"{len(summary.agents):,}"
    if data.groups:
        yield "Groups", f"{len(data.groups):,}"
    if data.has_broken:
        yield "Broken agents", f"{sum(agent.broken for agent in summary.agents):,}"
    yield "Rounds", tables.rounds_text(data)
    yield "Trials", f"{summary.trials:,}"
    if summary.consensus is not None and len(summary.agents) > 1:
        yield "Consensus rule", visible(class_name(summary.consensus), 40)
    if summary.clock == "simulated" and (tick := data.settings.network.tick):
        # The time that the simulation took would be mistaken for this.
        yield "Simulated time", f"{data.rounds_done * parse_duration(tick):,.7g} s"
    elif summary.timing is not None:
        yield "Start-up and rounds", f"{summary.timing.startup_s + summary.timing.rounds_s:,.2f} s"
    if summary.restarts:
        yield "Restarts", f"{summary.restarts:,}"
    if summary.missed_ticks:
        yield "Missed ticks", f"{summary.missed_ticks:,}"


def _figure(panel: Panel, prefix: str) -> str:
    """Inline SVG. `prefix` keeps its ids apart from those of other runs on the page."""
    svg = render(panel.figure, "svg").decode()
    box = re.findall(r'viewBox="[^"]*"', svg)[0]
    # What comes before names outside addresses, and has a style that would reach the whole page.
    shapes = svg[svg.index("<g ") :]

    def own_ids(tag: re.Match[str]) -> str:
        if tag[0].startswith("<g id="):
            return "<g>"
        return re.sub(r' id="|href="#|url\(#', rf"\g<0>{prefix}{panel.name}-", tag[0])

    # Only within tags: a node's name may look like an attribute.
    shapes = re.sub(r"<[^>]*(?: id=|href=|url\()[^>]*>", own_ids, shapes)
    return (
        f"<figure>{element('h3', panel.title)}"
        f'<svg {box} role="img" aria-label="{escape(panel.title)}">{shapes}'
        f"{element('figcaption', panel.caption)}</figure>"
    )
