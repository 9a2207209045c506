"""The manual's examples run, and its links lead somewhere."""

import re
import runpy
from pathlib import Path

import pytest

import launcher
from tests.harness import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]


def text_of(page):
    return (ROOT / "docs" / page).read_text()


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text_of(page), re.S)


def test_the_example_file_runs():
    Path("study.toml").write_text(blocks("reference/settings.md", "toml")[0])
    summary = launcher.simulate("study.toml", trials=2, report=False).summary
    assert summary["cuts"] == [{"what": "d", "first": 100, "last": 199}]
    assert summary["links"][0]["messages"] == 60


def test_every_key_and_every_field_is_in_the_manual():
    tool = runpy.run_path(str(ROOT / "docs/tools/settings_table.py"))
    assert text_of("reference/settings.md") == tool["page"](), "run `make format`"
    settings = {"cut": "1@1..", "broken": "2", "consensus": "trust", "report": False}
    summary = launcher.simulate("paper", rounds=2, trials=2, **settings).summary
    fields = [
        *summary,
        *(
            key
            for part in ("agents", "arms", "links", "cuts", "broken")
            for key in summary[part][0]
        ),
    ]
    assert [field for field in fields if f"`{field}`" not in text_of("reference/results.md")] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_to_files_and_headings(page):
    assert page.read_text().startswith("# ")
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
