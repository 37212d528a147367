"""Entropies and the fractal dimension of one epoch."""

import math

import numpy as np
from scipy.special import entr

from hypnostream.streamer.arrays import Floats


def entropy_of(weights: Floats) -> float:
    """In nats, of the weights as shares of their sum."""
    return float(entr(weights / max(weights.sum(), 1e-30)).sum())


def template_entropies(samples: Floats) -> tuple[float, float]:
    """Sample and approximate entropy, for runs of two samples that match within 0.2 SD."""
    order, reach = np.sort(samples), 0.2 * samples.std()
    ranks = np.searchsorted(order, samples).astype(np.uint16)
    low = np.searchsorted(order, samples - reach).astype(np.uint16)
    high = np.searchsorted(order, samples + reach, "right").astype(np.uint16)
    # A rank below `low` wraps round to a large number. Ranks are much faster than distances.
    close = ranks - low[:, None] < (high - low)[:, None]
    pairs = close[:-1, :-1] & close[1:, 1:]
    two, three = (
        np.bitwise_count(np.packbits(matches, axis=1)).sum(axis=1)
        for matches in (pairs, pairs[:-1, :-1] & close[2:, 2:])
    )
    approximate = np.log(two / len(two)).mean() - np.log(three / len(three)).mean()
    # Sample entropy counts no match of a run with itself, nor the last run, which cannot grow.
    shorter = int(two[:-1].sum()) - (int(two[-1]) - 1) - len(three)
    longer = int(three.sum()) - len(three)
    return math.log(max(shorter, 1) / max(longer, 1)), float(approximate)


def permutation_entropy(samples: Floats) -> float:
    """Of the order of three neighbouring samples, in nats."""
    a, b, c = samples[:-2], samples[1:-1], samples[2:]
    return entropy_of(np.bincount((a > b) + 2 * (b > c) + 4 * (a > c)).astype(float))


def petrosian_dimension(samples: Floats) -> float:
    count, turns = len(samples), np.count_nonzero(np.diff(np.signbit(np.diff(samples))))
    return math.log(count) / (math.log(count) + math.log(count / (count + 0.4 * turns)))
