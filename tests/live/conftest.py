import contextlib

import pytest

from tests.live.fake_swarm import FakeSwarm


@pytest.fixture
def make_swarm(tmp_path):
    """Makes a `FakeSwarm`, and closes its page when the test is over."""
    with contextlib.ExitStack() as pages:

        def make(topology="paper", **settings):
            swarm = FakeSwarm(topology, tmp_path, **settings)
            pages.enter_context(swarm.page)
            return swarm

        yield make


@pytest.fixture
def swarm(make_swarm):
    return make_swarm()
