"""How the monitor's own recordings store lost samples.

A lost sample holds the value before it, so that other programs' filters do not ring, and an
annotation covers it. A record has room for only a few annotations, so one may span several losses.
Within it, real samples are therefore odd and even in turn, and whatever repeats was lost.
"""

import numpy as np

from hypnostream.streamer.arrays import Floats, Integers, Mask

# MNE leaves whatever begins with BAD out of epochs, and its filters skip BAD_ACQ_SKIP.
GAP = ("BAD_gap", "BAD_ACQ_SKIP")
PART_LOST = ("Lost on some channels",)
_MOST_GAPS = 3  # in a record

Span = tuple[int, int]  # of samples, without the last


def held(steps: Floats, before: Integers) -> Integers:
    """Round (channels, samples), holding the previous value where one is NaN."""
    is_real = ~np.isnan(steps)
    if is_real.all():
        return np.round(steps).astype(np.intp)
    parity = (before[:, None] + np.cumsum(is_real, axis=1)) % 2
    values = np.c_[before, 2 * np.round((steps - parity) / 2) + parity]
    latest = np.maximum.accumulate(is_real * np.arange(1, steps.shape[1] + 1), axis=1)
    return np.take_along_axis(values, latest, axis=1).astype(np.intp)


def spans_to_mark(is_lost: Mask) -> list[tuple[Span, tuple[str, ...]]]:
    """The annotations for a record of (channels, samples), each with its texts."""
    on_all = np.asarray(is_lost.all(axis=0))
    on_some = np.asarray(is_lost.any(axis=0)) & ~on_all
    gaps = [(span, GAP) for span in _runs(on_all, _MOST_GAPS)]
    return [*gaps, *((span, PART_LOST) for span in _runs(on_some, 1))]


def _runs(mask: Mask, most: int) -> list[Span]:
    """The runs of True. If there are more than `most`, the closest are joined."""
    starts, stops = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).T
    if len(starts) > most:
        widest = np.sort(np.argsort(stops[:-1] - starts[1:], kind="stable")[: most - 1])
        starts = np.r_[starts[0], starts[widest + 1]]
        stops = np.r_[stops[widest], stops[-1]]
    return list(zip(starts.tolist(), stops.tolist(), strict=True))


class LossFinder:
    """Recovers the lost samples of a recording, a block of records at a time."""

    def __init__(self, n_channels: int) -> None:
        self._before = np.zeros((n_channels, 1), dtype=np.intp)
        self._position = 0
        self._spans: list[Span] = []  # that reach beyond the blocks so far

    def push(self, digital: Integers, spans: list[Span]) -> Mask:
        """Take (channels, samples) and the spans that begin there, counted from the first."""
        is_marked = np.zeros(digital.shape[1], dtype=bool)
        for start, stop in (spans := self._spans + spans):
            is_marked[max(start - self._position, 0) : max(stop - self._position, 0)] = True
        is_lost = is_marked & (np.diff(digital, prepend=self._before) == 0)
        self._before, self._position = digital[:, -1:], self._position + digital.shape[1]
        self._spans = [span for span in spans if span[1] > self._position]
        return is_lost
