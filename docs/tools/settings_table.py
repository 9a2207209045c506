"""Writes the tables at the end of reference/settings.md, from the table of settings."""

from pathlib import Path

from launcher.experiment.settings.table import SECTIONS, TABLE

PAGE = Path(__file__).parents[1] / "reference" / "settings.md"
_MARK = "<!-- `make format` writes what follows. -->\n"


def page() -> str:
    lines = [PAGE.read_text(encoding="utf-8").partition(_MARK)[0] + _MARK]
    for section in SECTIONS:
        lines += [f"### `[{section}]`", "", "| key | default | meaning |", "| --- | --- | --- |"]
        for entry in TABLE.values():
            if entry.section == section:
                key = f"`{entry.key}`" + "†" * (entry.unit is None)
                lines.append(f"| {key} | {entry.shown_default} | {entry.help} |".replace("  ", " "))
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
