"""The manual's examples run, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

import launcher
from launcher.experiment.settings.table import TABLE
from tests.harness import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return (ROOT / "docs" / page).read_text()


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text_of(page), re.S)


def test_the_example_file_runs():
    Path("study.toml").write_text(blocks("topology-file.md", "toml")[0])
    summary = launcher.simulate("study.toml", trials=2, report=False).summary
    assert summary["cuts"] == [{"what": "d", "first": 100, "last": 199}]
    assert summary["links"][0]["messages"] == 60


def test_every_key_and_every_field_is_in_the_manual():
    page = text_of("topology-file.md")
    assert [e.flat for e in TABLE.values() if not re.search(rf"[`.]{e.key}\b", page)] == []
    summary = launcher.simulate("paper", rounds=2, trials=2, cut="1@1..", report=False).summary
    fields = [
        *summary,
        *(key for part in ("agents", "arms", "links", "cuts") for key in summary[part][0]),
    ]
    assert [field for field in fields if f"`{field}`" not in text_of("results.md")] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    assert page.read_text().startswith("# ")
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
