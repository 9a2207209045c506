import json
import os
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest
import yaml

import launcher
from launcher.deploy.compose import compose_file
from launcher.experiment.plan import load_experiment
from tests.deploy.everything import CRASHES, without_stumbles, write_everything
from tests.harness import ROOT, assert_same_bits, coopswarm, last_round, summary_of, until

ODD_NAMES = ["$HOME", "a b", "A B", "--x", "Zürich", "1e3", 'no: "#"', "東京"]
ODD = f"[graph]\nedges = {json.dumps([[ODD_NAMES[0], name] for name in ODD_NAMES[1:]])}\n"


def services_of(topology, **settings):
    return yaml.safe_load(compose_file(load_experiment(topology, settings)))["services"]


@pytest.mark.parametrize(
    ("topology", "file"), [("paper", "docker-compose.yml"), ("live", "docker-compose.live.yml")]
)
def test_the_committed_file_is_what_the_command_prints(topology, file):
    assert coopswarm("compose", topology, cwd=ROOT).stdout == (ROOT / file).read_text()


@pytest.mark.linux
def test_results_always_land_in_a_mount(tmp_path):
    Path("link").symlink_to(tmp_path.parent)
    outside = tmp_path.resolve().parent / "x"
    for out in ("../x", "link/x", str(outside), "a/../../x"):
        launcher = services_of("path:2", out=out)["launcher"]
        mount = launcher["volumes"][-1]
        assert mount["source"] == str(outside)
        assert f"--out={mount['target']}" in launcher["command"]
    inside = services_of("path:2", out="./a/b")["launcher"]
    assert "--out=a/b" in inside["command"]
    assert len(inside["volumes"]) == 2


def test_the_live_page_is_published_on_loopback_unless_asked():
    assert services_of("path:2", live=True)["launcher"]["ports"] == ["127.0.0.1:7780:7780"]
    wide = services_of("path:2", live_address="0.0.0.0:8000")["launcher"]
    assert wide["ports"] == ["0.0.0.0:8000:8000"]
    assert {"--live", "--live-address=0.0.0.0:8000"} < set(wide["command"])


def test_any_names_give_distinct_services_and_stay_text(tmp_path):
    (tmp_path / "odd.toml").write_text(ODD)
    services = yaml.safe_load(compose_file(load_experiment("odd.toml")))["services"]
    agents = [service for name, service in services.items() if name.startswith("agent-")]
    assert [a["command"][2].replace("$$", "$") for a in agents] == [
        f"--name={n}" for n in ODD_NAMES
    ]
    assert agents[0]["command"][2] == "--name=$$HOME"
    assert all(name.isascii() and " " not in name for name in services)
    assert not any("ports" in service for service in services.values())
    assert [name for name, service in services.items() if "build" in service] == ["launcher"]


def test_a_large_experiment_is_split_over_variables_that_linux_accepts():
    text = compose_file(load_experiment("complete:100"))
    environment = yaml.safe_load(text)["services"]["launcher"]["environment"]
    parts = [value for name, value in environment.items() if "EXPERIMENT" in name]
    assert len(parts) > 1
    assert max(len(part.encode()) for part in parts) < 2**17
    assert len(tomllib.loads("".join(parts))["graph"]["edges"]) == 4950


@pytest.fixture
def clone(tmp_path):
    """The files of a fresh clone, owned by an ordinary user."""
    folder = tmp_path / "clone"
    folder.mkdir()
    for name in ("coopnode", "coopswarm", "launcher", "topologies"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("Dockerfile", ".dockerignore", "docker-compose.yml", "pyproject.toml"):
        shutil.copy(ROOT / name, folder)
    for name in ("README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    if os.getuid() == 0:
        os.chown(folder, 1234, 1234)
    yield folder
    compose(folder, "down", "--volumes", "--timeout=1")


def command(*arguments):
    return ["docker", "compose", f"--project-name=coopswarm-test-{os.getpid()}", *arguments]


def compose(folder, *arguments, **variables):
    done = subprocess.run(
        command(*arguments),
        cwd=folder,
        env=os.environ | variables,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr * (arguments[0] == "up")


def exit_codes(folder):
    lines = compose(folder, "ps", "--all", "--format=json").splitlines()
    return [row["ExitCode"] if row["State"] == "exited" else None for row in map(json.loads, lines)]


@pytest.mark.containers
@pytest.mark.timeout(600)
def test_the_demo_twice(clone):
    output = compose(clone, "up", "--build")
    [first] = (clone / "runs").iterdir()
    assert "round 500/500" in output
    assert f"{summary_of(first)['agents'][3]['regret_mean']:.1f}" in output
    assert exit_codes(clone) == [0] * 6
    assert (first / "report.html").stat().st_uid == clone.stat().st_uid
    assert_same_bits(first, launcher.simulate("paper", report=False).folder)

    # A short tick, since only the setting matters here, and no wait for a neighbour.
    compose(clone, "up", COOPSWARM_DELAY="600", COOPSWARM_LOSS="1", COOPSWARM_TICK="1ms")
    [second] = set((clone / "runs").iterdir()) - {first}
    network = launcher.open_run(second).settings.network
    assert (network.delay, network.loss, network.tick) == (600, 1.0, "1ms")
    assert summary_of(second)["status"] == "complete"
    assert exit_codes(clone) == [0] * 6


@pytest.mark.containers
@pytest.mark.timeout(600)
def test_a_generated_file_with_kills_a_table_and_a_policy(clone, background):
    (clone / "odd.toml").write_text(ODD)
    (clone / "table.csv").write_text("x,y\n1,2\n3,5\n0,1\n")
    shutil.copy(ROOT / "examples" / "greedy.py", clone)
    flags = ["--rewards=table.csv", "--policy=greedy.py:EpsilonGreedy", "--no-report", "--trials=3"]
    flags += ["--rounds=600", "--latency=10ms", "--loss=0.2", "--delay=0..2", "--kill=--x@20"]
    flags += ["--checkpoint-every=50"]
    text = coopswarm("compose", "odd.toml", *flags, "--out=real", cwd=clone).stdout
    (clone / "docker-compose.yml").write_text(text)
    up = background(*command("up", "--build"), cwd=clone)
    until(lambda: last_round(clone / "real") > 100 or up.process.poll() is not None, 400)
    assert compose(clone, "exec", "-T", "oracle", "id", "-u").strip() == "10001"
    compose(clone, "kill", "agent-zurich")
    compose(clone, "start", "agent-zurich")
    up.ends(timeout_s=200)
    until(lambda: exit_codes(clone) == [0] * 10)
    assert [crash["node"] for crash in summary_of(clone / "real")["crashes"]] == ["--x", "Zürich"]
    coopswarm("simulate", "odd.toml", *flags, "--out=simulated", cwd=clone)
    assert_same_bits(clone / "real", clone / "simulated")


@pytest.mark.containers
@pytest.mark.timeout(600)
def test_own_code_a_trace_and_oracles_with_many_restarts_and_results_elsewhere(clone):
    topology, file = write_everything(clone), clone / "docker-compose.yml"
    file.write_text(coopswarm("compose", topology, "--out=../else where/run", cwd=clone).stdout)
    compose(clone, "up", "--build")
    real = clone.parent / "else where" / "run"
    assert [crash["node"] for crash in summary_of(real)["crashes"]] == ["b"] * CRASHES
    assert (real / "summary.json").stat().st_uid == clone.stat().st_uid
    until(lambda: exit_codes(clone) == [0] * 6)
    calm = os.environ | without_stumbles("marks")
    coopswarm("simulate", topology, "--out=simulated", cwd=clone, env=calm)
    assert_same_bits(real, clone / "simulated")

    # Nodes wait once for a launcher that never listens, and are not started again.
    file.write_text(coopswarm("compose", "path:2", "--wait=1s", cwd=clone).stdout)
    output = compose(clone, "up", "--remove-orphans", COOPSWARM_LOSS="30")
    until(lambda: sorted(exit_codes(clone), key=str) == [0, 0, 0, 2])
    assert "--loss" in output
    assert compose(clone, "logs", "oracle").count("Error:") == 1
