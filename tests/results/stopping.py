"""Unfinished runs, made at once and always alike."""

from unittest import mock

import pytest

import launcher
from launcher.results.recorder import Recorder


class Notes(launcher.Watcher):
    def __init__(self):
        self.said = []

    def note(self, text):
        self.said.append(text)


def stop_after(t, topology, out="run", **settings):
    """Simulate, and fail at the first log of a round after `t`."""
    add = Recorder.add

    def add_up_to_there(recorder, agent, log):
        if log.last > t:
            raise launcher.RunError("enough")
        add(recorder, agent, log)

    stopping = mock.patch.object(Recorder, "add", add_up_to_there)
    with stopping, pytest.raises(launcher.RunError, match="enough"):
        launcher.simulate(topology, out=out, **settings)
