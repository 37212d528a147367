"""Data augmentation: simulates another recorder and electrode site, in feature space.

Only features are at hand, not signals. So each epoch's spectrum is estimated from its wavelet
variances and reshaped, and every feature is moved by as much as that moves its band.
Features are (epochs, sequences, 24), and each sequence gets a device of its own.
"""

import numpy as np

from hypnostream.models.features.epoch_features import (
    ENTROPIES,
    LOG_POWER,
    NOISE_ENTROPY,
    RATE,
    SHARE_BANDS,
    SHARE_OF_SAMPLES,
    SHARES,
    VARIANCES,
    wavelet_levels,
)
from hypnostream.models.features.welch_bands import WELCH_BANDS
from hypnostream.streamer.arrays import Floats, Integers

# The spectrum has 22 bins, each of some half Hz. These are the first of each.
_FIRST = [0, 1, 2, 3, 4, 6, 8, 10, 12, 15, 18, 21, 24, 28, 32, 38, 44, 52, 60, 70, 80, 90]
_FINE_HZ = np.arange(1, 101) / 2
_HZ = np.add.reduceat(_FINE_HZ, _FIRST) / np.diff([*_FIRST, len(_FINE_HZ)])
_OCTAVES = np.log2(_HZ)


def _response() -> Floats:
    """(bins, 17): how much of each bin reaches each of the `_powers`. White noise of 1 µV is 1s."""
    sines = np.sin(2 * np.pi * _FINE_HZ[:, None] * np.arange(3000) / RATE + 1)
    levels = [level[:, 5:-5].var(axis=1) for level in wavelet_levels(sines)]
    edges = [*SHARE_BANDS.values(), *WELCH_BANDS.values(), (0, RATE)]
    bands = [(low <= _FINE_HZ) & (high >= _FINE_HZ) for low, high in edges]
    levels = [level / level.sum() for level in levels]
    return np.add.reduceat(np.column_stack(levels + [band / len(band) for band in bands]), _FIRST)


def _spread(centres_hz: list[float]) -> Floats:
    """(centres, bins), which interpolates between values at these frequencies."""
    return np.array(
        [np.interp(_OCTAVES, np.log2(centres_hz), one) for one in np.eye(len(centres_hz))]
    )


_RESPONSE = _response()
_TO_LEVELS = slice(6)
_TO_SHARES = slice(6, 11)
_TO_BANDS = slice(11, 16)
_TO_TOTAL = slice(16, 17)
_FROM_LEVELS = _spread([0.8, 2.2, 4.4, 8.8, 17.7, 35])
_FROM_BANDS = _spread([1.5, 6, 10, 14, 22])
_SMOOTH = np.linalg.cholesky(
    np.exp(-0.5 * ((_OCTAVES[:, None] - _OCTAVES) / 1.3) ** 2) + 1e-6 * np.eye(len(_HZ))
)
_SLOW = 1 / (1 + (_HZ / 3) ** 4)
_FAST = 1 / (1 + (22 / _HZ) ** 4)
_SLOWEST = 1 / (1 + (_HZ / 1.2) ** 4)
_TREBLE = 1 / (1 + (13 / _HZ) ** 3)  # the shape in which Sleep-EDF's two recorders differ
_HEARTBEAT = np.exp(-0.5 * ((_HZ - 14) / 10) ** 2)  # which a reference behind the ear picks up
_HEARTBEAT_ENTROPY = NOISE_ENTROPY - [0, 0, 0.1, 0.4, 1.0, 1.4]

# For W, N1, N2, N3, REM and no stage.
_MUSCLE_LOSS = np.array([1.5, 0.45, 0, 0, 0, 0])  # at most, in log power
_EYES_MOVE = np.array([1, 0.6, 0, 0, 1, 0])
_UNCHANGED, _MOVED, _TOWARDS_THE_EYES, _WRONG_UNIT = 0.25, 0.5, 0.15, 0.15  # shares of sequences
_SHORT_EPOCHS = 100
_USUAL_BURSTS = 0.35  # in log power, for epochs without the Welch bands


def random_device(
    features: Floats, stages: Integers, rng: np.random.Generator, sites: Floats | None = None
) -> Floats:
    """Augment features with a random recorder.

    With `sites`, the electrodes may also move part of the way to another site, and the night may
    get a headband's faults. `sites` is (epochs, sequences, 2, 5): how the bands of Pz-Oz and of the
    EOG differ from these.
    """
    count = features.shape[1]

    def uniform(low: float = 0, high: float = 1) -> Floats:
        return rng.uniform(low, high, (count, 1))

    is_redrawn = uniform() > _UNCHANGED

    def sometimes(chance: float, least: float, most: float) -> Floats:
        return np.exp(uniform(np.log(least), np.log(most))) * (uniform() < chance) * is_redrawn

    log_gain = _recorders(count, rng) * is_redrawn
    # Some people keep their alpha rhythm through sleep, and spindles differ widely in size.
    rhythms = sometimes(0.25, 0.3, 2) * _peak(uniform(8, 11))
    rhythms += rng.normal(0, 0.35, (count, 1)) * is_redrawn * _peak(uniform(12, 14))
    # What the electrodes pick up goes through the recorder's filters, and its own hiss does not.
    hiss = (sometimes(0.4, 1, 25) * np.exp(log_gain) + sometimes(0.3, 0.05, 8)) @ _RESPONSE
    heartbeat = sometimes(0.25, 2, 40) * _HEARTBEAT * np.exp(log_gain) @ _RESPONSE
    is_unit_wrong = uniform() < _WRONG_UNIT
    size = np.where(is_unit_wrong, uniform(-4, 4), rng.normal(0, 0.6, (count, 1))) * is_redrawn
    moved = np.zeros(len(WELCH_BANDS))
    stillness = np.zeros(1)
    if sites is not None:
        hiss = hiss + sometimes(0.15, 8, 80) * _RESPONSE.sum(axis=0)
        log_gain = log_gain + _faults(len(features), count, rng)
        # A headset's high-pass is undone only roughly.
        log_gain += rng.normal(0, 0.8, (count, 1)) * (uniform() < 0.25) * is_redrawn * _SLOWEST
        muscle = uniform() * (uniform() < 0.7) * is_redrawn
        log_gain = log_gain - muscle * _MUSCLE_LOSS[stages, None] * _FAST
        to_the_eyes = uniform() < _TOWARDS_THE_EYES
        distance = np.where(to_the_eyes, uniform(0, 0.7), uniform(0.15, 1))
        distance *= is_redrawn & (uniform() < _MOVED / (1 - _UNCHANGED))
        moved = distance * np.where(to_the_eyes, sites[:, :, 1], sites[:, :, 0])
        # The bands leave out eye movements, so they cannot tell how those fade behind the forehead.
        stillness = np.minimum(distance * uniform(0.5, 1.5), 1) * ~to_the_eyes
        stillness = stillness * _EYES_MOVE[stages, None]

    spectrum = np.exp(np.log(features[..., VARIANCES]) @ _FROM_LEVELS)
    recorded = spectrum * np.exp(log_gain + rhythms)
    at_the_site = np.exp(moved @ _FROM_BANDS - 0.8 * stillness * _bursts(features) * _SLOW)
    reshaped = (recorded * at_the_site) @ _RESPONSE
    reshaped[..., _TO_BANDS] = recorded @ _RESPONSE[:, _TO_BANDS] * np.exp(moved)
    clean = _powers(features) * reshaped / (spectrum @ _RESPONSE)
    noisy = clean + hiss + heartbeat

    result = features.copy()
    result[..., VARIANCES] = noisy[..., _TO_LEVELS] * np.exp(size)
    result[..., SHARES] = noisy[..., _TO_SHARES] / noisy[..., _TO_TOTAL]
    result[..., LOG_POWER] = np.log(noisy[..., _TO_BANDS]) + size
    result[..., LOG_POWER] += rng.normal(0, 0.05, (count, 5)) * is_redrawn
    entropies = result[..., ENTROPIES]
    eeg_share = (clean / noisy)[..., _TO_LEVELS]
    entropies += (1 - eeg_share * np.sqrt(eeg_share)) * (NOISE_ENTROPY - entropies)
    entropies += (heartbeat / noisy)[..., _TO_LEVELS] * (_HEARTBEAT_ENTROPY - NOISE_ENTROPY)
    blinks = np.maximum(NOISE_ENTROPY[:3] - 0.1 - entropies[..., :3], 0)
    entropies[..., :3] += stillness * [0.6, 0.6, 0.4] * blinks
    entropies += rng.normal(0, 0.04, (count, 6)) * is_redrawn
    return result


def _recorders(count: int, rng: np.random.Generator) -> Floats:
    """(count, bins) of log power: smooth bumps, a tilt, and perhaps a high-pass or a low-pass."""
    one_each = (count, 1)
    bumps = rng.normal(size=(count, len(_HZ))) @ _SMOOTH.T
    tilt = rng.normal(size=one_each) * (_OCTAVES - 2.5) / 4
    high_pass = np.log1p((rng.uniform(0.2, 0.9, one_each) / _HZ) ** 4)
    order = rng.choice([2, 4, 8, 16], one_each)
    low_pass = np.log1p((_HZ / rng.uniform(25, 48, one_each)) ** order)
    has_high_pass, has_low_pass = rng.random((2, *one_each)) < 0.5
    colour = 0.4 * (bumps + tilt) + rng.uniform(-0.2, 1, one_each) * _TREBLE
    return colour - has_high_pass * high_pass - has_low_pass * low_pass


def _faults(epochs: int, count: int, rng: np.random.Generator) -> Floats:
    """(epochs, count, bins) of log power: perhaps a new fit, and perhaps some freak epochs."""

    def change(chance: float, bumps: float, size: float) -> Floats:
        shape = bumps * rng.normal(size=(count, len(_HZ))) @ _SMOOTH.T
        is_hit = rng.random((count, 1)) < (chance if epochs > _SHORT_EPOCHS else chance / 6)
        return is_hit * (shape + rng.normal(0, size, (count, 1)))

    time = np.arange(epochs)[:, None, None]
    refit, freak, length = rng.random((3, count, 1))
    since = time - freak**3 * epochs  # early ones do the most harm
    is_freak = (since > 0) & (since < 1 + 9 * length)
    return (time > refit * epochs) * change(0.25, 0.25, 1.2) + is_freak * change(0.3, 1.5, 1.5)


def _peak(hz: Floats) -> Floats:
    return np.exp(-0.5 * ((_HZ - hz) / 1.5) ** 2)


def _powers(features: Floats) -> Floats:
    """In µV²: the wavelet variances, the shares' bands, the Welch bands and the total."""
    variances = features[..., VARIANCES]
    total = variances @ SHARE_OF_SAMPLES[:, None]
    parts = [variances, features[..., SHARES] * total, np.exp(features[..., LOG_POWER]), total]
    return np.concatenate(parts, axis=-1)


def _bursts(features: Floats) -> Floats:
    """By how much delta's mean exceeds its median, beyond what theta's does."""
    means = np.log(features[..., SHARES][..., :2] + 1e-9)
    excess = np.diff(features[..., LOG_POWER][..., :2] - means)
    return np.nan_to_num(excess.clip(0, 2), nan=_USUAL_BURSTS)
