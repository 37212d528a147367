"""The filtered signal as it arrives, without the wait for a whole second."""

from collections.abc import Iterator

import numpy as np

from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.messages import Samples
from hypnostream.streamer.signal.filters import EegFilter, mains_frequencies
from hypnostream.streamer.stream import StreamInfo

_MOST_VALUES = 2**15  # keeps a message far below what a subscriber takes


class SampleTap:
    """Makes `samples` messages. Their boundaries follow the chunks, but their values do not."""

    def __init__(self, info: StreamInfo, mains: int | None) -> None:
        self._info = info
        self._filter = EegFilter(info.rate, len(info.channels), mains_frequencies(mains))
        self._longest = min(int(info.rate), _MOST_VALUES // len(info.channels))

    def push(self, raw: Floats, index: int) -> Iterator[Samples]:
        """Filter (channels, samples) that begin at sample `index`. A gap gives no message."""
        if not raw.size:
            return
        is_lost = ~np.isfinite(raw)
        filtered = self._filter.push(np.where(is_lost, np.nan, raw)).round(3)
        filtered[is_lost] = np.nan
        for start in range(0, raw.shape[1], self._longest):
            part = filtered[:, start : start + self._longest]
            if not np.isnan(part).all():
                yield Samples(
                    t=(index + start + part.shape[1]) / self._info.rate,
                    index=index + start,
                    rate=self._info.rate,
                    channels=list(self._info.channels),
                    data=part.tolist(),
                )
