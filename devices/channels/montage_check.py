"""Checks a cap's montage against its signal, in which neighbours are the most alike."""

from collections.abc import Iterator, Sequence

import numpy as np

from hypnostream.devices.channels.montages import MONTAGES, fit_montage
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.signal.positions import position
from hypnostream.streamer.sources import opened
from hypnostream.streamer.stream import Chunk, Event, Notice, Source, StreamInfo

_LEAST_ELECTRODES = 16
_FIRST_LOOK_S = 2  # so that `inspect` has it
_LOOK_S = 10
_LOOKS = 60  # after which a cap that shows no pattern is given up
_BAND_HZ = slice(2, 21)
_ALIKE = 0.5  # the correlation of a usual electrode with the one most like it, on a head
_FITS = 0.45  # the rank correlation of likeness with nearness
_BETTER = 0.08


def with_montage_check(source: Source, montage: str) -> Iterator[Event]:
    """Warn once if the signal speaks against the montage."""
    check = None
    with opened(source) as events:
        for event in events:
            yield event
            if isinstance(event, StreamInfo):
                check = _MontageCheck(event, montage)
            elif check and isinstance(event, Chunk) and (warning := check.push(event.samples)):
                yield Notice(warning)


class _MontageCheck:
    def __init__(self, info: StreamInfo, montage: str) -> None:
        self._montage = montage
        self._labels = list(fit_montage(montage, 0).labels)
        self._channels = info.channels
        self._length = int(info.rate)
        self._held = np.empty((len(info.channels), 0))
        is_in_use = set(info.channels) <= set(self._labels)
        self._looks = 0 if is_in_use and len(info.channels) >= _LEAST_ELECTRODES else _LOOKS
        self._doubt: str | None = None

    def push(self, samples: Floats) -> str | None:
        """A vague doubt must be seen twice, since one look may fall on a movement."""
        while samples.size and self._looks < _LOOKS:
            wanted = self._length * (_LOOK_S if self._looks else _FIRST_LOOK_S)
            taken, samples = np.split(samples, [wanted - self._held.shape[1]], axis=1)
            self._held = np.hstack([self._held, taken])
            if self._held.shape[1] == wanted:
                self._looks += 1
                warning = self._look(self._held)
                self._held = self._held[:, :0]
                if warning:
                    self._looks = _LOOKS
                    return warning
        return None

    def _look(self, samples: Floats) -> str | None:
        rows = np.flatnonzero((np.abs(samples) < 1e9).all(axis=1) & (np.ptp(samples, axis=1) > 0))
        if len(rows) < _LEAST_ELECTRODES:
            return None
        alike = likeness(samples[rows], self._length)
        if not np.median(np.sort(alike, axis=1)[:, -2]) >= _ALIKE:
            return None
        columns = [self._labels.index(self._channels[row]) for row in rows]
        fits = {
            name: fit_to_head(alike, [labels[column] for column in columns])
            for name, labels in MONTAGES.items()
            if len(labels) == len(self._labels)
        }
        own = fit_to_head(alike, [self._channels[row] for row in rows])
        best = max(fits, key=fits.__getitem__)
        if fits[best] >= max(_FITS, own + _BETTER):
            return (
                f"--montage {self._montage} seems wrong: by which channels are alike, this cap is "
                f"{best}. Check its order, and pass --montage {best}."
            )
        if own >= _FITS:
            self._looks = _LOOKS if self._looks > 1 else 1
            return None
        warning = self._doubt
        self._doubt = (
            f"--montage {self._montage} may be wrong: its neighbouring electrodes are not the most "
            "alike. Check the cap's order, and give it with --labels."
        )
        return warning


def likeness(samples: Floats, rate: int) -> Floats:
    """The channels' correlations from 2 to 20 Hz, without what their reference adds to all."""
    seconds = samples[:, : samples.shape[1] // rate * rate].reshape(len(samples), -1, rate)
    seconds = seconds - seconds.mean(axis=-1, keepdims=True)
    spectra = np.fft.rfft(seconds * np.hanning(rate))[..., _BAND_HZ].reshape(len(samples), -1)
    parts = np.stack([spectra.real, spectra.imag])
    parts -= np.median(parts, axis=1, keepdims=True)
    # Each second and frequency gets the same weight, so that a blink does not decide.
    parts /= np.sqrt(np.square(parts).sum(axis=0).mean(axis=0)) + 1e-12
    rows = np.hstack([*parts])
    rows /= np.linalg.norm(rows, axis=1, keepdims=True) + 1e-12
    return np.einsum("ak,bk->ab", rows, rows)


def fit_to_head(alike: Floats, labels: Sequence[str]) -> float:
    """Spearman's correlation of the pairs' likeness with their nearness under these labels."""
    known = {row: place for row, label in enumerate(labels) if (place := position(label))}
    places = np.array(list(known.values()))
    pairs = np.triu_indices(len(known), 1)
    distances = np.linalg.norm(places[:, None] - places, axis=-1)[pairs]
    likenesses = alike[np.ix_(list(known), list(known))][pairs]
    ranks = [values.argsort().argsort() for values in (likenesses, -distances)]
    return float(np.corrcoef(ranks)[0, 1])
