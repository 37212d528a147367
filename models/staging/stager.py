"""Stages sleep from the pipeline's seconds, using nothing later than the epoch in hand."""

from collections.abc import Sequence

import numpy as np

from hypnostream.models.model_file import ModelFile, damaged
from hypnostream.models.staging.derivations import choose_derivations
from hypnostream.models.staging.epoch_features import SHARE_BANDS, SHARES
from hypnostream.models.staging.epochs import EpochCutter
from hypnostream.models.staging.inputs import N_INPUTS, NetworkInputs
from hypnostream.models.staging.network import Network
from hypnostream.streamer.arrays import Floats, Integers, Mask
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.features import Seconds
from hypnostream.streamer.hypnogram import EPOCH_SECONDS, STAGES
from hypnostream.streamer.messages import Message, Stage
from hypnostream.streamer.stream import StreamInfo

KIND = "stager"
_FORGET_EPOCHS = 20  # after so long a break, the stage before it says nothing
_SHARE_BINS = np.array([2 * (high - low) + 1 for low, high in SHARE_BANDS.values()])
_NOT_EEG = "The signal is not like EEG. Check that the headset is worn and sends no test signal."


class Stager:
    """A trained stager, to be plugged into a pipeline."""

    def __init__(self, file: ModelFile) -> None:
        if file.kind != KIND:
            raise InputError(f"The model {file.name} does not stage sleep. Name a stager.")
        self._name = file.name
        try:
            with np.errstate(all="ignore"):
                self._network = Network(file.arrays)
                trial, _ = self._network.run(
                    np.zeros((1, N_INPUTS)), self._network.initial_state(), np.array([False])
                )
        except (KeyError, ValueError, TypeError, IndexError):
            raise damaged(file.name) from None
        if trial.shape != (1, len(STAGES)) or not np.isfinite(trial).all():
            raise damaged(file.name)

    def start(self, info: StreamInfo) -> "_Staging":
        return _Staging(self._name, self._network, info)

    def probabilities(self, features: Floats) -> Floats:
        """From one derivation's (epochs, 19) to (epochs, stages). A row of NaN stays one."""
        return _Track(self._network).push(np.arange(len(features)), features)


class _Track:
    """The network's memory of one derivation."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._inputs = NetworkInputs()
        self._state = network.initial_state()
        self._last_epoch = -1

    def push(self, epochs: Integers, features: Floats) -> Floats:
        probabilities = np.full((len(epochs), len(STAGES)), np.nan)
        usable = ~np.isnan(features).any(axis=1)
        if usable.any():
            restarts = np.diff(epochs[usable], prepend=self._last_epoch) > _FORGET_EPOCHS
            self._last_epoch = epochs[usable][-1]
            inputs = self._inputs.push(features[usable])
            probabilities[usable], self._state = self._network.run(inputs, self._state, restarts)
        return probabilities


class _Staging:
    """Every derivation is followed all night, so that a stand-in is ready when it is needed."""

    def __init__(self, name: str, network: Network, info: StreamInfo) -> None:
        self.name = name
        self._derivations = choose_derivations(info.channels)
        self._cutter = EpochCutter(info.rate, self._derivations)
        self._tracks = [_Track(network) for _ in self._derivations]

    def push(self, seconds: Seconds, earlier: Sequence[Message]) -> list[Stage]:
        epochs = self._cutter.push(seconds)
        if epochs is None:
            return []
        features = np.where(_is_like_eeg(epochs.features)[..., None], epochs.features, np.nan)
        numbers = np.array(epochs.numbers)
        opinions = [track.push(numbers, features[:, i]) for i, track in enumerate(self._tracks)]
        return [
            self._combine(*epoch)
            for epoch in zip(epochs.numbers, np.stack(opinions, axis=1), epochs.faults, strict=True)
        ]

    def _combine(self, epoch: int, opinions: Floats, fault: str) -> Stage:
        t = float((epoch + 1) * EPOCH_SECONDS)
        good = np.flatnonzero(~np.isnan(opinions[:, 0]))
        if not len(good):
            return Stage(t=t, epoch=epoch, stage=None, probabilities=None, reason=fault or _NOT_EEG)
        heard = [i for i in good if self._derivations[i].rank == self._derivations[good[0]].rank]
        # Rounding drops the last bits, which depend on how many epochs were multiplied at once.
        probabilities = opinions[heard].mean(axis=0).round(7)
        return Stage(
            t=t,
            epoch=epoch,
            stage=STAGES[probabilities.argmax()],
            probabilities=dict(zip(STAGES, probabilities.tolist(), strict=True)),
            reason=None,
            derivations=[self._derivations[i].name for i in heard],
        )


def _is_like_eeg(features: Floats) -> Mask:
    """EEG always has slow activity above its quietest band, and never only that.

    Tones and test signals, with or without hiss, fail one or the other.
    """
    shares = features[..., SHARES]
    delta, densities = shares[..., 0], shares / _SHARE_BINS
    return (delta > 0.02) & (delta < 0.985) & (densities[..., 0] > 2 * densities.min(axis=-1))
