"""Bad input gets one message with the place and the fix, exit status 2, and no folder."""

from pathlib import Path

import pytest
from click.testing import CliRunner

from launcher.cli import coopswarm
from launcher.cli.runs import simulate
from launcher.experiment.settings.table import FLAT_NAMES

GRAPH = "[graph]\nedges = [[1, 2], [2, 3]]\n"


def refusal(*arguments):
    result = CliRunner().invoke(coopswarm, arguments, catch_exceptions=False)
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.count("Error") >= 1
    assert not Path("runs").exists()
    return result.stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "[run]\n\nronds = 5",
            "bad.toml, line 5, [run] ronds: unknown key. Did you mean 'rounds'?",
        ),
        ("[netwrk]\ndelay = 5", "line 3, netwrk: unknown key. Did you mean 'network'?"),
        ("[run]\ndelay = 5", "Write it as delay under [network]"),
        ("[run]\nrounds = true", "true is not a number"),
        ("[run]\ntrials = 2.5", "line 4, [run] trials: it must be a whole number, not 2.5"),
        ("[policy]\ngamma = 1", "must be above 1"),
        ("[bandit]\nsigma = nan", "it must be above 0, not nan"),
        ("[bandit]\narms = 4\nmeans = [1, 2]", "means gives 2 arms"),
        ("[bandit]\nkind = 'bernoulli'\nmeans = [1, 2]", "between 0 and 1"),
        ("[network]\nlatency = 20", "20 has no unit. Write 20ms or 20s"),
        ("[network]\nloss = 0.9\nburst = 2", "Set burst to 9"),
        ("[[network.links]]\nbetween = [1, 3]", "no edge joins '1' and '3'"),
        ("[[network.links]]\nfrom = 1\n", "say which link"),
        (
            "[[network.links]]\nbetween = [1, 2]\nloss = 0\n[[network.links]]\nloss = 2",
            "line 7, [network] links #2.loss: it must be 1 or less",
        ),
        ("[policy.agents.9]\nprior_mean = 1", "no node '9'. Choose from: 1, 2, 3"),
        ("[policy]\nprior_mean = [1, 2]\nprior_variance = 1", "it has 2 numbers"),
        (
            "[bandit]\narms = 2\n[policy]\nprior_mean = 0\nprior_covariance = [[1, 2], [2, 1]]",
            "line 7, [policy] prior_covariance: the covariance is not positive definite",
        ),
        ("[bandit]\narms = 2\n[policy]\nprior_covariance = [[2, 1], [0, 2]]", "not symmetric"),
        ("generator = 'ring:3'", "exactly one of edges, generator and file"),
        ("[run\n", "line 3"),
        ("[run]\ntrials = ''", "it must be a whole number, not empty"),
        ("[network]\ndelay = 2..8", 'Put ranges and durations in "quotes"'),
        ("[network.links]\nbetween = [1, 2]", "Head each [[network.links]]"),
    ],
)
def test_in_a_file(text, words):
    Path("bad.toml").write_text(GRAPH + text)
    assert words in refusal("run", "bad.toml")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("papr", "Did you mean 'paper'?"),
        ("ring", "Write it as in ring:16"),
        ("missing.toml", "missing.toml: there is no such file"),
        ("paper --kappa 1e-10", "--kappa: it must be 1e-06 or more"),
        ("ring:0", "counts start at 1"),
        ("grid:4", "Write it as in grid:4x4"),
        ("regular:5:3", "there is no graph"),
        ("complete:99999", "too large"),
        ("erdos-renyi:9:0", "--largest-component"),
        ("ring:4 --kappa 1", "--kappa: κ = 1 gives P the eigenvalue −1"),
        ("ring:4 --kappa 1.5", "--kappa: it must be 1 or less, not 1.5"),
        ("paper --rounds 0", "--rounds: it must be 1 or more"),
        ("paper --trials 100000000000", "GB of memory"),
        ("paper --policy coop-ubc2", "Did you mean 'coop-ucb2'?"),
        ("paper --policy gone.py:X", "gone.py is not a file"),
        ("paper --policy json:loads", "must be a subclass of coopnode.Policy"),
        ("paper --policy ucl --prior-variance 4", "Add prior_mean"),
        ("paper --delay -1", "-1 is negative"),
        ("paper --delay 8..2", "Write 2..8"),
        ("paper --delay 20ms", "Use latency"),
        ("paper --tick 10", "Write 10ms or 10s"),
        ("paper --tick 0ms", "longer than zero"),
        ("paper --latency geo", "no edge has a latitude"),
        ("paper --latency edge:ms", "no edge has the attribute 'ms'"),
        ("paper --cut 5@1..9", "--cut: the graph has no node '5'"),
        ("paper --cut 1--4@1..9", "no edge joins '1' and '4'"),
        ("paper --cut 4", "Write NAME@50..399"),
        ("paper --kill 4@501", "from 1 to 500"),
        ("paper --kill orakel@5", "no node 'orakel'"),
        ("paper --means 1,x", "--means: it must be a number, not x"),
        ("paper --arm-column a", "without rewards"),
    ],
)
def test_in_flags(arguments, words):
    assert words in refusal("run", *arguments.split())


def test_a_disconnected_graph_names_who_is_cut_off():
    Path("two.edges").write_text("a b\nb c\nfar away\n")
    assert "far, away. Add edges, or pass --largest-component" in refusal("run", "two.edges")


def test_users_code_that_fails_to_load_or_to_be_made():
    Path("broken.py").write_text("\nimport no_such_library\n")
    assert 'broken.py", line 2' in refusal("run", "paper", "--policy=broken.py:X")
    Path("p.py").write_text("import coopnode\nclass P(coopnode.Policy):\n  def index(s, now): ...")
    Path("p.toml").write_text(GRAPH + "[policy]\nname = 'p.py:P'\noptions = {speed = 1}")
    assert "unexpected keyword argument 'speed'" in refusal("run", "p.toml")
    assert "has no class 'Q'. It has: P." in refusal("run", "paper", "--policy=p.py:Q")


@pytest.mark.parametrize("out", ["mine", "mine/notes.txt"])
def test_nothing_is_overwritten(out):
    Path("mine").mkdir()
    Path("mine/notes.txt").write_text("keep")
    assert "never overwritten" in refusal("simulate", "paper", "--out", out)
    assert [path.read_text() for path in Path("mine").iterdir()] == ["keep"]


@pytest.mark.parametrize("command", ["resume", "replay"])
def test_a_folder_that_is_no_run(command):
    assert "not a run's folder" in refusal(command, ".")


def test_every_flag_has_a_key_in_the_file():
    flags = {parameter.name for parameter in simulate.params} - {"topology"}
    keys = {flag.removeprefix("no_").replace("_option", "_options") for flag in flags}
    assert len(keys) > 40
    assert keys <= FLAT_NAMES.keys()
