import time

import numpy as np

from hypnostream.devices.timing.pacing import paced
from hypnostream.streamer.stream import Chunk, StreamInfo
from support.signals import gather


def test_no_sample_comes_before_its_time_and_gaps_take_theirs():
    events = [StreamInfo(100, ("Cz",)), Chunk(np.ones((1, 200))), Chunk(np.ones((1, 100)), gap=200)]
    start, position, passed = time.monotonic(), 0, []
    for event in paced(events, speed=10):
        position += getattr(event, "span", 0)
        assert time.monotonic() - start >= position / 1000 - 0.02
        passed.append(event)
    np.testing.assert_array_equal(gather(passed)[1], gather(events)[1])
    assert len(passed) > len(events)
