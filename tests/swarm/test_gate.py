"""Which real-time logs enter the record, on the path 0 – 1 – 2."""

import numpy as np
import pytest

from coopnode.core.journal import Log
from coopnode.wire.control import Played, Recall, Recalled
from launcher.swarm.gate import Gate


@pytest.fixture
def gate():
    def admit(k, played):
        gate.through.append((k, played.log.last, *played.log.kept))

    def log(k, t, *used):
        gate.enter(k, Played(1, Log(t, np.zeros((1, 1), np.uint16), None, (), used=used)))

    gate = Gate([[1], [0, 2], [1]], 0, admit)
    gate.through, gate.log = [], log
    return gate


def recalls(gate):
    return [*gate.recalls(), *gate.recalls()]


def test_a_log_waits_for_those_that_rebuild_what_it_used(gate):
    gate.log(2, 1, (0, 2))
    gate.log(1, 1, (0, 2), (1, 1))
    assert (gate.through, list(gate.recalls())) == ([], [])
    gate.log(0, 1)
    assert (gate.through, recalls(gate)) == ([(0, 1), (1, 1), (2, 1)], [])


def test_a_message_whose_logs_were_lost_is_recalled_once_and_recorded(gate):
    gate.log(0, 1)
    gate.log(1, 1, (0, 2))
    gate.log(1, 2, (0, 3))
    gate.lose(0)
    gate.rejoin(0, 9)
    gate.log(1, 3, (0, 4), (0, 9))
    assert recalls(gate) == [(1, Recall(0, 3)), (1, Recall(0, 4))]
    assert recalls(gate) == []
    gate.enter(1, Recalled(1, 0, 4, b"four"))
    gate.enter(1, Recalled(1, 0, 3, b"three"))
    assert gate.through == [(0, 1), (1, 1), (1, 2, (0, 3, b"three")), (1, 3, (0, 4, b"four"))]


def test_if_the_witness_dies_too_its_rounds_are_missed_and_its_neighbour_is_asked(gate):
    gate.log(1, 1, (0, 2))
    gate.log(2, 1, (0, 2))
    assert recalls(gate) == [(1, Recall(0, 2))]
    gate.lose(0)
    gate.lose(1)
    assert recalls(gate) == [(2, Recall(0, 2))]
    gate.enter(2, Recalled(1, 0, 2, b"two"))
    assert gate.through == [(2, 1, (0, 2, b"two"))]
