"""A fixed-size first-in, first-out buffer of samples."""

import numpy as np

from hypnostream.streamer.arrays import Floats


class RingBuffer:
    """Holds up to `capacity` samples of each channel in one preallocated array."""

    def __init__(self, n_channels: int, capacity: int) -> None:
        self._store = np.empty((n_channels, capacity))
        self._capacity = capacity
        self._oldest = 0
        self._size = 0

    def __len__(self) -> int:
        return self._size

    def write(self, samples: Floats) -> int:
        """Append (channels, samples), and return how many are now held."""
        count = samples.shape[1]
        if count > self._capacity - self._size:
            raise OverflowError(f"{count} samples do not fit beside the {self._size} held")
        start = (self._oldest + self._size) % self._capacity
        before_wrap = self._capacity - start
        if count <= before_wrap:
            self._store[:, start : start + count] = samples
        else:
            self._store[:, start:] = samples[:, :before_wrap]
            self._store[:, : count - before_wrap] = samples[:, before_wrap:]
        self._size += count
        return self._size

    def read(self, count: int) -> Floats:
        """Remove the oldest `count` samples, and return a copy of them."""
        if count > self._size:
            raise IndexError(f"{count} samples were asked for and {self._size} are held")
        head = self._store[:, self._oldest : self._oldest + count]
        wrapped = count - head.shape[1]
        samples = np.hstack([head, self._store[:, :wrapped]]) if wrapped else head.copy()
        self._size -= count
        self._oldest = (self._oldest + count) % self._capacity if self._size else 0
        return samples
