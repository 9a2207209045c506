"""Named cases, the rule that a row shows, and the mark on counts that are wrong."""

import statistics
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import coopswarm
from launcher.cli.case_flag import parse_cases
from launcher.studies.sweep import table
from launcher.studies.sweep.running import plan_sweep
from tests.studies.sweep.test_running import FLAGS, SMALL, rows_of
from tests.studies.sweep.test_shares import here

CASES = {"1": {"consensus": "flood"}, "DDUCB, $5": {"policy": "dducb"}, "the paper's": {}}
COMMAND = ["sweep", "paper", "--simulate", "--jobs=1", "--vary=delay=0,3", *FLAGS]
COMMAND += ["--case=1: --consensus flood", "--case=DDUCB, $5: --policy dducb"]
COMMAND += ["--case=the paper's:"]
RULES = """
from tests.simulation.rules import Plain

class Boastful(Plain):
    def estimates(self, t):
        return [100 * part for part in super().estimates(t)]
"""


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    own = {"simulate": True, "jobs": 1, "out": tmp_path_factory.mktemp("cases"), **SMALL}
    return coopswarm.sweep("paper", {"delay": [0, 3]}, cases=CASES, **own)


def test_each_case_is_paired_with_the_first_at_the_same_delay(sweep):
    rows = sweep.rows()
    assert [(row["delay"], row["case"]) for row in rows] == [(d, c) for d in (0, 3) for c in CASES]
    assert [row["rule"] for row in rows] == ["flood", "dducb", "swap"] * 2
    first, second = (
        coopswarm.simulate("paper", delay=3, **CASES[name], **SMALL).final_regret.mean(axis=0)
        for name in list(CASES)[:2]
    )
    differences = (second - first).tolist()
    mean, margin = statistics.mean(differences), 2.776445 * statistics.stdev(differences) / 5**0.5
    found = [rows[4][key] for key in ("difference_low", "difference_high")]
    assert found == pytest.approx([mean - margin, mean + margin], abs=1e-3)


def test_regret_over_time_has_a_curve_for_each_case(sweep):
    ax = sweep.plot(Figure().add_subplot(), x="round", where={"delay": 3})
    assert [line.get_label() for line in ax.lines] == ["1", r"DDUCB, \$5", "the paper's"]
    ends = [line.get_xydata()[-1].tolist() for line in ax.lines]
    assert ends == [[30, pytest.approx(row["regret_mean"])] for row in sweep.rows()[3:]]


def test_the_command_goes_on_from_a_share_and_gives_the_same_table(sweep):
    here(*COMMAND, "--out=out", "--share=2/2")
    assert "3 of 6 runs are already" in here(*COMMAND, "--out=out").stderr
    assert Path("out/sweep.csv").read_bytes() == (sweep.folder / "sweep.csv").read_bytes()
    assert "DDUCB, $5" in Path("out/sweep-rounds.svg").read_text()

    again = [*COMMAND, "--out=out", "--no-report"]
    shown = here(*again, "--gather", "--baseline=case=the paper's").stdout
    assert "Differences are from case=the paper's at the same delay" in shown
    assert [row["difference"] == "" for row in rows_of("out")] == [False, False, True] * 2
    changed = [word.replace("flood", "last-heard") for word in again]
    assert "has changed for delay=0, case=1" in here(*changed, status=2).stderr


def test_a_case_overrides_the_sweeps_settings_and_may_have_its_own_graph():
    cases = parse_cases(["a:", "b: ring:5 --policy ucb --means '1, 2' --cut 1@2..3 --cut 2@4.."])
    shared = {"policy": "coop-gittins", "policy_options.turns": 1, "trials": 7}
    a, b = (
        job.experiment.settings for job in plan_sweep("path:2", {}, shared, True, {}, cases).jobs
    )
    assert (a.policy.options, b.policy.options, b.policy.name) == ({"turns": 1}, {}, "ucb")
    assert (b.graph.generator, b.run.trials, len(b.network.cut)) == ("ring:5", 7, 2)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--case=--consensus mine.py:Rule"], "write a name, a colon and flags"),
        (["--case=ours --consensus mine.py:Rule"], "write a name, a colon and flags"),
        (["--case=a:", "--case=a: --loss 0.1"], "given twice"),
        (["--case=a: --polcy ucb"], "--case a: No such option"),
        (["--case=a: --policy"], "requires an argument"),
        (["--case=a: policy ucb"], "'ucb' belongs to no flag"),
        (["--case=a: --cut '1@2.."], "not closed"),
        (["--case=a: --out b"], "holds for the whole sweep"),
        (["--case=a: --live"], "no live page"),
        (["--case=a: --delay 1", "--vary=delay=0,1"], "delay is varied too"),
        (["--case=a:", "--case=b: --delay -1"], "at case=b: --delay"),
        (["--case=a:", "--baseline=case=b"], "Choose from: a."),
        (["--vary=case=a,b"], "name each with --case"),
        (["--vary=policy=dducb,ucb", "--vary=consensus=swap,flood"], "name each with --case"),
    ],
)
def test_a_bad_case_is_refused_before_any_folder_is_made(flags, message):
    assert message in here("sweep", "paper", "--simulate", *flags, status=2).stderr
    assert not list(Path().iterdir())


def test_a_row_shows_the_rule_that_its_policy_used():
    vary = {"policy": ["coop-ucb2", "dducb", "ucb"], "consensus": ["swap"]}
    result = coopswarm.sweep("path:3", vary, simulate=True, jobs=1, **SMALL)
    assert [row["consensus"] for row in rows_of(result.folder)] == ["swap", "dducb", "alone"]
    assert result._repr_html_().count(">swap<") == 1


def test_counts_that_are_invented_are_marked_in_the_table_the_file_and_the_plot():
    Path("rules.py").write_text(RULES)
    vary = {"consensus": ["swap", "rules.py:Boastful", "flood"], "delay": [0, 1]}
    own = {"simulate": True, "jobs": 1, "baseline": {"consensus": "swap"}, **SMALL}
    result = coopswarm.sweep("path:3", vary, **own)
    warnings = [row["count_warning"] for row in rows_of(result.folder)]
    assert warnings == ["", "", "too high", "too high", "", ""]
    assert ["".join(row).count("!") for row in table.cells(result)[1]] == [0, 0, 2, 2, 0, 0]
    assert "counts n̂ are too high" in result._repr_html_()
    [marks] = (
        line for line in result.plot(Figure().add_subplot()).lines if line.get_marker() == "x"
    )
    assert marks.get_ydata().tolist() == [row["regret_mean"] for row in result.rows()[2:4]]

    del result.points[2].run.summary["count_warning"]  # As in a run of format 2.
    assert result.points[2].count_warning == "too high"


def test_broken_agents_count_in_no_mean_and_no_interval():
    flags = ["--vary=broken=none;0,2", "--broken-scale=-5", "--groups=2", "--no-report", *FLAGS]
    here("sweep", "ring:4", "--simulate", "--jobs=1", *flags, "--out=out")
    rows = rows_of("out")
    sound, broken = (coopswarm.open_run(Path("out", row["folder"])).final_regret for row in rows)
    differences = (broken[[1, 3]].mean(axis=0) - sound.mean(axis=0)).tolist()
    high = statistics.mean(differences) + 2.776445 * statistics.stdev(differences) / 5**0.5
    assert float(rows[1]["difference_high"]) == pytest.approx(high, abs=1e-3)
    assert float(rows[1]["regret_worst_agent"]) == pytest.approx(broken[[1, 3]].mean(axis=1).max())
    assert (rows[1]["paired"], rows[1]["agents"]) == ("true", "4")


def test_no_point_is_reused_after_agents_have_swapped_their_rewards():
    def again(first, second):
        rows = [f"{first},x,1", f"{second},x,5", f"{first},y,2", f"{second},y,3"]
        Path("log.csv").write_text("\n".join(["agent,arm,reward", *rows]))
        own = {"rewards": "log.csv", "agent_column": "agent", "sigma": 1, "out": "out", **SMALL}
        return coopswarm.sweep("path:2", {"seed": [1]}, simulate=True, **own)

    assert again(0, 1).status == "complete"
    with pytest.raises(coopswarm.InputError, match="has changed for seed=1"):
        again(1, 0)


def test_a_case_whose_policy_brings_a_rule_sets_aside_the_inherited_one():
    cases = {"ours": {}, "DDUCB": {"policy": "dducb"}}
    rule = {"consensus": "trust", "consensus_options": {"check_every": 5}}
    sweep = coopswarm.sweep("path:2", {}, cases=cases, simulate=True, jobs=1, **SMALL | rule)
    assert [row["rule"] for row in sweep.rows()] == ["trust", "dducb"]
