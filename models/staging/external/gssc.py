"""The Greifswald Sleep Stage Classifier: Hanna and Flöel, Front Neuroinform 17, 1086634, 2023.

One of its networks describes each epoch, and a second reads those descriptions in sequence.
Both are loaded from the installed package, which is under the AGPL.
"""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from typing import Any

import gssc
import numpy as np
import torch

from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, STAGES

_SAMPLES = 2560  # of an epoch, as it was trained
_HZ = np.arange(_SAMPLES + 1) / (2 * EPOCH_SECONDS)
_LOW_PASS = np.clip((37.5 - _HZ) / 7.5, 0, 1)  # whole up to 30 Hz
_CONTEXT_EPOCHS = 8
_EPOCHS_AT_ONCE = 16
# It was trained on nights scaled to unit variance. Live, the night is not known yet, so it begins
# as if after an hour of the size that is usual in Sleep-EDF.
_USUAL_UV = 18.0
_USUAL_EPOCHS = 120


class Gssc:
    warm_up_epochs = 60

    def __init__(self) -> None:
        self._describer, self._reader = _networks()
        self._recent: deque[tuple[int, torch.Tensor]] = deque(maxlen=_CONTEXT_EPOCHS)
        self._energy = _USUAL_EPOCHS * _USUAL_UV**2
        self._count = _USUAL_EPOCHS

    def stage(self, epoch: int, samples: Floats) -> Floats:
        prepared = _prepared(samples[None])
        self._energy += float(np.mean(prepared**2))
        self._count += 1
        self._recent.append((epoch, self._describe(prepared / np.sqrt(self._energy / self._count))))
        context = [each for number, each in self._recent if epoch - number < _CONTEXT_EPOCHS]
        return self._read(context)[-1]

    def stage_night(self, epochs: Floats) -> Floats:
        found = np.full((len(epochs), len(STAGES)), np.nan)
        usable = ~np.isnan(epochs[:, 0])
        night = _prepared(epochs[usable])
        parts = np.split(night / night.std(), range(_EPOCHS_AT_ONCE, len(night), _EPOCHS_AT_ONCE))
        found[usable] = self._read([*map(self._describe, parts)])
        return found

    def _describe(self, epochs: Floats) -> torch.Tensor:
        with _on_one_thread():
            signals = {"eeg": torch.tensor(epochs[:, None], dtype=torch.float32)}
            return self._describer(signals, rep_output="rep_only").swapaxes(1, 2)

    def _read(self, descriptions: list[torch.Tensor]) -> Floats:
        with _on_one_thread():
            log_probabilities, _ = self._reader(torch.cat(descriptions), None)
        return np.exp(log_probabilities[:, 0].numpy().astype(float))


@contextmanager
def _on_one_thread() -> Iterator[None]:
    """Limit PyTorch to one thread. On a busy computer, several take twenty times as long."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.inference_mode():
            yield
    finally:
        torch.set_num_threads(threads)


@cache
def _networks() -> tuple[Any, Any]:
    """Load the two networks. They are pickles, trusted as far as the package's own code."""
    describer, reader = (
        torch.load(str(files(gssc) / "nets" / name), "cpu", weights_only=False).eval()
        for name in ("sig_net_v1.pt", "gru_net_v1.pt")
    )
    return describer, reader


def _prepared(epochs: Floats) -> Floats:
    """Low-pass and resample epochs, each beside its mirror image so that its ends do not ring."""
    mirrored = np.fft.rfft(np.hstack([epochs, epochs[:, ::-1]]))[:, : len(_HZ)]
    return np.fft.irfft(mirrored * _LOW_PASS)[:, :_SAMPLES] * _SAMPLES / epochs.shape[1]
