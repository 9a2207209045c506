"""`coopswarm report`: what it writes, and what it leaves alone."""

import pytest
from click.testing import CliRunner

from launcher.cli import coopswarm


def report(*arguments):
    return CliRunner().invoke(coopswarm, ["report", *map(str, arguments)], catch_exceptions=False)


def test_one_run_gets_its_own_page_and_the_same_one_again(paper, copy):
    folder = copy(paper)
    assert report(folder).stdout == f"{folder / 'report.html'}\n{folder / 'regret.png'}\n"
    first = [(folder / name).read_bytes() for name in ("report.html", "regret.png")]
    assert report(folder).exit_code == 0
    assert [(folder / name).read_bytes() for name in ("report.html", "regret.png")] == first


@pytest.mark.parametrize(
    ("kind", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_out_saves_the_regret_figure_and_may_replace_it(kind, start, paper, delayed, tmp_path):
    out = tmp_path / "new" / f"regret.{kind}"
    assert report(paper.folder, "--out", out).exit_code == 0
    first = out.read_bytes()
    assert report(paper.folder, delayed.folder, "--out", out).exit_code == 0
    assert first.startswith(start)
    assert out.read_bytes() != first


def test_figures_are_saved_in_each_format(paper, delayed, tmp_path):
    formats = ["--figure-format", "svg", "--figure-format", "pdf"]
    result = report(paper.folder, delayed.folder, "--figures", tmp_path, *formats)
    each = ["regret", "group", "graph", "centrality", "pulls", "disagreement"]
    stems = ["comparison", *(f"{run}-{name}" for run in ("1-plain", "2-delayed") for name in each)]
    expected = {tmp_path / f"{stem}.{kind}" for stem in stems for kind in ("svg", "pdf")}
    assert set(tmp_path.iterdir()) == expected
    assert set(result.stdout.splitlines()) == set(map(str, expected))


@pytest.mark.parametrize("name", ["index.html", "photo.png", "logo.svg", "thesis.pdf"])
def test_a_users_file_is_never_overwritten(name, paper, tmp_path):
    (tmp_path / name).write_text("<!doctype html> my notes on coopswarm")
    result = report(paper.folder, "--out", tmp_path / name)
    assert result.exit_code == 2
    assert "never overwritten" in result.stderr
    assert (tmp_path / name).read_text() == "<!doctype html> my notes on coopswarm"


def test_no_figure_is_written_if_one_is_in_the_way(paper, tmp_path):
    (tmp_path / "figures").mkdir()
    (mine := tmp_path / "figures" / "pulls.png").write_text("mine")
    assert report(paper.folder, paper.folder, "--figures", mine).exit_code == 2
    result = report(paper.folder, "--out", tmp_path / "page.html", "--figures", mine.parent)
    assert result.exit_code == 2
    assert list(mine.parent.iterdir()) == [mine]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["RUN", "RUN"], "Add --out"),
        (["RUN", "--out", "summary.json"], "Name a .html"),
        (["RUN", "--out", "."], "Name a .html"),
        (["RUN", "--figure-format", "pdf"], "Add --figures"),
        (["nowhere"], "not a run's folder"),
    ],
)
def test_bad_input_names_its_fix(arguments, message, paper, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = report(*(paper.folder if argument == "RUN" else argument for argument in arguments))
    assert result.exit_code == 2
    assert message in result.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.linux
@pytest.mark.parametrize(
    ("name", "content"),
    [(".report.html.part", "mine"), ("report.html", ""), ("regret.png", "mine")],
)
def test_nothing_is_written_through_a_link(name, content, paper, copy, tmp_path):
    (mine := tmp_path / "mine.txt").write_text(content)
    (copy(paper) / name).symlink_to(mine)
    in_the_way = content and not name.endswith(".part")
    assert report(tmp_path / paper.folder.name).exit_code == (2 if in_the_way else 0)
    assert mine.read_text() == content
