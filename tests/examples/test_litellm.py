"""LITELLM_PYTHON names a Python that has LiteLLM, numpy, pyzmq and msgpack, if this one has not."""

import importlib.util
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.harness import ROOT

LOCAL = (
    "MODEL_COST_MAP",
    "ANTHROPIC_BETA_HEADERS",
    "AUTOROUTER_PRESETS",
    "BLOG_POSTS",
    "POLICY_TEMPLATES",
)


@pytest.mark.litellm
@pytest.mark.namespaces
def test_the_router_goes_where_the_peer_says():
    python = os.environ.get("LITELLM_PYTHON")
    if not python and not importlib.util.find_spec("litellm"):
        pytest.skip("LiteLLM is not installed")
    env = {f"LITELLM_LOCAL_{name}": "True" for name in LOCAL}
    env |= {"PATH": os.environ["PATH"], "PYTHONPATH": f"{ROOT}:{ROOT / 'examples'}"}
    alone = ["unshare", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    command = [*alone, python or sys.executable, Path(__file__).with_name("litellm_scene.py")]
    done = subprocess.run(command, env=env, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    answers, served, estimates, open_calls = json.loads(done.stdout.splitlines()[-1])
    assert answers[-20:].count("quick") >= 18
    assert {arm: pulls for arm, (_, pulls) in estimates.items()} == served
    assert (estimates["broken"][0], open_calls) == (5, 0)
