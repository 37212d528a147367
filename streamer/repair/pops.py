"""Finds electrode pops, which are steps that decay, and subtracts them."""

from functools import cache

import numpy as np

from hypnostream.streamer.arrays import Floats, Mask
from hypnostream.streamer.repair.highpass import remainder
from hypnostream.streamer.repair.spectral import RATE, butterworth_high_pass, filtered
from hypnostream.streamer.signal.filters import HIGH_PASS_HZ
from hypnostream.streamer.stream import HighPass

FIT_SAMPLES = 2 * RATE  # after which a pop's decay is known
TAIL_SAMPLES = 6 * RATE
_LEAST_UV = 55.0  # within 20 ms
_OVER_BACKGROUND = 6
_ABRUPT = 0.75  # the share of the step that those 20 ms hold; an eye takes longer to move
_ALONE = 0.38  # no other jump nearby may reach this share of it, as those of blinks and muscles do
_SPIKE_UV, _SPIKE_ALONE = 120.0, 0.15  # a spike need not last, and is larger than a heartbeat
_DECAYS_S = np.array([0.02, 0.05, 0.1, 0.17, 0.27, 0.4, 0.55, 0.7, 0.9, 1.2, 1.7, 2.5, 5, 1e9])
_BEFORE, _AFTER = 9, 15  # the samples around the edge that ring in the recorder's filters
_LEAD = RATE + _BEFORE
POP_LOOK_AHEAD = 2 * _BEFORE + 2  # from the first sample that a pop changes until it is found


def may_pop(epochs: Floats) -> Mask:
    """A quick screen of (epochs, samples) for jumps large enough to be pops."""
    jumps = epochs[:, 2:] - epochs[:, :-2]
    return np.maximum(jumps.max(axis=1), -jumps.min(axis=1)) >= _LEAST_UV


def without_pops(samples: Floats, undone: HighPass | None) -> tuple[Floats, list[int]]:
    """Remove pops. Return the samples and each pop's onset. `undone` has shaped their decay."""
    jumps = np.abs(samples[2:] - samples[:-2])
    places = np.flatnonzero(jumps[_LEAD:-_BEFORE] >= _LEAST_UV) + _LEAD
    for shift in (-2, -1, 1, 2):
        places = places[jumps[places] >= jumps[places + shift]]
    for shift in (-6, -4, 4, 6):  # a part of `_is_pop`, for all at once
        places = places[_ALONE * jumps[places] > jumps[places + shift]]
    onsets: list[int] = []
    for place in places.tolist():
        if _is_pop(samples, jumps, place) and (not onsets or place > onsets[-1] + _AFTER):
            steps = np.abs(np.diff(samples[place : place + 3]))
            onsets.append(place + 1 + int(steps.argmax()))
            samples = _subtracted(samples, onsets[-1], _shapes(undone))
    return samples, onsets


def _is_pop(samples: Floats, jumps: Floats, place: int) -> bool:
    jump = samples[place + 2] - samples[place]
    step = (samples[place + 4 : place + 8].sum() - samples[place - 5 : place - 1].sum()) / 4
    size = abs(jump)
    nearby = jumps[place - 8 : place + 9] / abs(jump)
    is_step = step / jump > 0.4 and max(*nearby[:7], *nearby[10:]) < _ALONE
    is_spike = size > _SPIKE_UV and max(*nearby[:5], *nearby[12:]) < _SPIKE_ALONE
    if size < _ABRUPT * abs(step) or not (is_step or is_spike):
        return False
    background = np.sort(jumps[place - RATE - 3 : place - 3])[3 * RATE // 4]
    return bool(size > _OVER_BACKGROUND * background)


@cache
def _shapes(undone: HighPass | None) -> Floats:
    """(decays, samples): a pop of 1 µV as it leaves the filters."""
    pops = np.exp(-np.arange(TAIL_SAMPLES) / RATE / _DECAYS_S[:, None])
    sections = butterworth_high_pass(HIGH_PASS_HZ, 2) + (remainder(undone) if undone else [])
    return filtered(pops, sections)


def _subtracted(samples: Floats, onset: int, shapes: Floats) -> Floats:
    seen = _whitened(samples[onset - 3 : onset + FIT_SAMPLES])
    expected = _whitened(np.pad(shapes[:, : len(seen)], ((0, 0), (3, 0))))
    matches = expected @ seen
    energies = np.vecdot(expected, expected)
    best = (matches**2 / energies).argmax()
    repaired = samples.copy()
    tail = repaired[onset : onset + TAIL_SAMPLES]
    tail -= matches[best] / energies[best] * shapes[best, : len(tail)]

    # No shape fits the edge itself, so it gets the EEG of a moment before, joined at both ends.
    edge = repaired[onset - _BEFORE : onset + _AFTER]
    donor = repaired[onset - RATE // 2 :][: len(edge)]
    edge[:] = donor + np.linspace(edge[0] - donor[0], edge[-1] - donor[-1], len(edge))
    return repaired


def _whitened(samples: Floats) -> Floats:
    """Pre-whiten over 30 ms, so that slow waves do not decide a fit."""
    return samples[..., 3:] - 0.88 * samples[..., :-3]
