"""Which real-time logs enter the record, on the path 0 – 1 – 2."""

import numpy as np
import pytest

from coopnode.core.journal import Log
from coopnode.wire.control import LogReport, Recall, Recalled
from launcher.swarm.log_ordering import LogAdmission


@pytest.fixture
def admission():
    def admit(k, played):
        admission.through.append((k, played.log.last, *played.log.kept))

    def log(k, t, *used):
        admission.enter(k, LogReport(1, Log(t, np.zeros((1, 1), np.uint16), None, (), used=used)))

    admission = LogAdmission([[1], [0, 2], [1]], 0, admit)
    admission.through, admission.log = [], log
    return admission


def recalls(admission):
    return [*admission.recalls(), *admission.recalls()]


def test_a_log_waits_for_those_that_rebuild_what_it_used(admission):
    admission.log(2, 1, (0, 2))
    admission.log(1, 1, (0, 2), (1, 1))
    assert (admission.through, list(admission.recalls())) == ([], [])
    admission.log(0, 1)
    assert (admission.through, recalls(admission)) == ([(0, 1), (1, 1), (2, 1)], [])


def test_a_message_whose_logs_were_lost_is_recalled_once_and_recorded(admission):
    admission.log(0, 1)
    admission.log(1, 1, (0, 2))
    admission.log(1, 2, (0, 3))
    admission.lose(0)
    admission.rejoin(0, 9)
    admission.log(1, 3, (0, 4), (0, 9))
    assert recalls(admission) == [(1, Recall(0, 3)), (1, Recall(0, 4))]
    assert recalls(admission) == []
    admission.enter(1, Recalled(1, 0, 4, b"four"))
    admission.enter(1, Recalled(1, 0, 3, b"three"))
    assert admission.through == [(0, 1), (1, 1), (1, 2, (0, 3, b"three")), (1, 3, (0, 4, b"four"))]


def test_if_the_witness_dies_too_its_rounds_are_missed_and_its_neighbour_is_asked(admission):
    admission.log(1, 1, (0, 2))
    admission.log(2, 1, (0, 2))
    assert recalls(admission) == [(1, Recall(0, 2))]
    admission.lose(0)
    admission.lose(1)
    assert recalls(admission) == [(2, Recall(0, 2))]
    admission.enter(2, Recalled(1, 0, 2, b"two"))
    assert admission.through == [(2, 1, (0, 2, b"two"))]
