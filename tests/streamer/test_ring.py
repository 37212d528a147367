import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hypnostream.streamer.ring import RingBuffer


@given(st.lists(st.tuples(st.integers(0, 10), st.integers(0, 10)), min_size=5, max_size=40))
def test_samples_leave_in_the_order_they_came(moves):
    ring, written, read = RingBuffer(2, 10), 0, 0
    for to_write, to_read in moves:
        values = np.arange(written, written := written + min(to_write, 10 - len(ring)))
        ring.write(np.array([values, -values]))
        values = np.arange(read, read := read + min(to_read, len(ring)))
        np.testing.assert_array_equal(ring.read(len(values)), [values, -values])
        assert len(ring) == written - read


def test_a_full_buffer_refuses_rather_than_overwrites():
    ring = RingBuffer(1, 3)
    ring.write(np.ones((1, 2)))
    with pytest.raises(OverflowError):
        ring.write(np.zeros((1, 2)))
    with pytest.raises(IndexError):
        ring.read(3)
    assert ring.read(2).tolist() == [[1, 1]]
