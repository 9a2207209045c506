"""A run's settings as rows of text, and what differs between runs."""

import contextlib
import hashlib
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from launcher.experiment.export import TABLE_FILE, TRACE_FILE
from launcher.report.formatting import visible
from launcher.report.run_data import RunData

#: These say how a run was started, not what it computed.
_UNSHOWN = {"run.out", "run.json", "run.report", "network.link_trace"}
_LONGEST = 200
_LONGEST_LABEL = 44


def setting_rows(run_data: RunData) -> dict[str, str]:
    """By the keys of experiment.toml."""
    data = run_data.settings.model_dump(by_alias=True, exclude_none=True)
    data["graph"] |= {"nodes": len(run_data.graph), "edges": run_data.graph.number_of_edges()}
    data["graph"].pop("largest_component")
    data["graph"].pop("positions", None)
    # Defaults that experiment.toml leaves out had no effect.
    for key in {"mean_center", "mean_spread"} - run_data.settings.bandit.model_fields_set:
        del data["bandit"][key]
    if "rewards" in data["bandit"]:
        data["bandit"]["rewards"] = Path(data["bandit"]["rewards"]).name
    return {key: text for key, text in _flat("", data) if key not in _UNSHOWN}


def differences(runs: Sequence[RunData]) -> dict[str, list[str]]:
    """Each setting that is not the same in all runs, with its value in each."""
    rows = [_contents(run_data) | setting_rows(run_data) for run_data in runs]
    keys = dict.fromkeys(key for row in rows for key in row)
    values = {key: [row.get(key, "–") for row in rows] for key in keys}
    return {key: texts for key, texts in values.items() if len(set(texts)) > 1}


def run_labels(runs: Sequence[RunData]) -> list[str]:
    """Numbered, and named by what sets each run apart if that is short, or else by its folder."""
    varied = {key.replace("policy.name", "policy"): v for key, v in differences(runs).items()}
    names = [
        ", ".join(f"{key.rpartition('.')[2]} {texts[k]}" for key, texts in varied.items())
        for k in range(len(runs))
    ]
    is_vague = len(set(names)) < len(runs) or any(key.endswith("checksum") for key in varied)
    if is_vague or max(map(len, names)) > _LONGEST_LABEL:
        names = [run_data.folder for run_data in runs]
    return [f"{k}. {name}" for k, name in enumerate(names, 1)]


def _contents(run_data: RunData) -> dict[str, str]:
    """What can differ while all the rows of settings agree."""
    edges = [sorted(sorted(edge) for edge in run_data.graph.edges), sorted(run_data.one_way)]
    rows = {"graph checksum": _checksum(json.dumps(edges).encode())}
    for what, name in (("reward table", TABLE_FILE), ("link trace", TRACE_FILE)):
        with contextlib.suppress(OSError):
            rows[f"{what} checksum"] = _checksum((run_data.path / name).read_bytes())
    return rows


def _flat(prefix: str, table: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flat(f"{prefix}{key}.", value)
        elif value != []:
            text = _text(value)
            if len(text) > _LONGEST:
                text = f"{visible(text, _LONGEST)} (checksum {_checksum(ascii(text).encode())})"
            yield f"{prefix}{key}", text


def _text(value: Any, is_inner: bool = False) -> str:
    if isinstance(value, list | tuple):
        items = ", ".join(_text(item, True) for item in value)
        return f"[{items}]" if is_inner else items
    if isinstance(value, dict):
        return f"{{{', '.join(f'{k} = {_text(v, True)}' for k, v in value.items() if v != [])}}}"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:6]
