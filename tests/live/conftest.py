import contextlib

import pytest

from tests.live.stage import Stage


@pytest.fixture
def staged(tmp_path):
    """Makes a `Stage`, and closes its page when the test is over."""
    with contextlib.ExitStack() as pages:

        def make(topology="paper", **settings):
            stage = Stage(topology, tmp_path, **settings)
            pages.enter_context(stage.page)
            return stage

        yield make


@pytest.fixture
def stage(staged):
    return staged()
