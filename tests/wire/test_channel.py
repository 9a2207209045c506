import random

import pytest

from coopnode.wire.channel import Channel
from coopnode.wire.control import Ready
from coopnode.wire.frame import split


@pytest.mark.parametrize("seed", range(5))
def test_messages_come_once_and_in_order_whatever_is_lost(seed):
    rng, wires, heard = random.Random(seed), ([], []), ([], [])
    ends = [Channel(b"s", wire.append) for wire in wires]
    posted = [0, 0]
    for step in range(400):
        side, losing = rng.randrange(2), step < 300
        if losing and rng.random() < 0.6:
            ends[side].post(Ready(posted[side]))
            posted[side] += 1
        else:
            ends[side].beat()
        while wires[side]:
            frame = wires[side].pop(0)
            if not losing or rng.random() > 0.4:
                header, offset = split(frame)
                if message := ends[1 - side].receive(header, frame[offset:]):
                    heard[side].append(message.epoch)
    assert heard == (list(range(posted[0])), list(range(posted[1])))
    assert [end.kept_bytes for end in ends] == [0, 0]
