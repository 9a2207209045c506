"""regret.csv and group.csv. Numbers have all their digits, and an unknown one is an empty cell."""

import math

from launcher.readers.text.formulas import protect
from launcher.results.regret import Block

REGRET_HEADER = b"round,agent,regret_mean,regret_stderr\n"
GROUP_HEADER = b"round,regret_mean,regret_stderr,disagreement\n"


def text_cell(text: str) -> str:
    """Text as a CSV cell that a spreadsheet will not take for a formula."""
    text = protect(text)
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',"\r\n') else text


def number_cell(value: float | None) -> str:
    return "" if value is None or math.isnan(value) else repr(value)


def regret_rows(block: Block, cells: list[str]) -> bytes:
    rounds = zip(block.mean.tolist(), block.stderr.tolist(), strict=True)
    return "".join(
        f"{t},{cell},{mean!r},{number_cell(stderr)}\n"
        for t, (means, stderrs) in enumerate(rounds, block.first)
        for cell, mean, stderr in zip(cells, means, stderrs, strict=True)
        if not math.isnan(mean)
    ).encode()


def group_rows(block: Block) -> bytes:
    rounds = zip(block.group_mean.tolist(), block.group_stderr.tolist(), strict=True)
    return "".join(
        f"{t},{mean!r},{number_cell(stderr)},{number_cell(block.disagreement.get(t))}\n"
        for t, (mean, stderr) in enumerate(rounds, block.first)
    ).encode()
