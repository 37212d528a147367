"""The stager's networks in NumPy: two dense layers and a GRU each, their answers averaged.

Inputs are (epochs, views, inputs), and what comes of them is (members, epochs, views, units).
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hypnostream.models.logistic import expit, softmax
from hypnostream.streamer.arrays import Floats, Mask

_INPUT_LIMIT = 6.0  # standard deviations


class Network:
    """Weights are named as PyTorch names them, and stacked over the members on the first axis."""

    def __init__(
        self, arrays: Mapping[str, Floats], prefix: str = "", *, quick: bool = False
    ) -> None:
        """A `quick` one works in single precision, and so must not be given a night in chunks:
        its sixth decimal depends on how many epochs are multiplied at once.
        """
        self._type: type[Any] = np.float32 if quick else np.float64
        own = (name for name in arrays if name.startswith(prefix))
        self._arrays: dict[str, Floats] = {
            name.removeprefix(prefix): arrays[name].astype(self._type) for name in own
        }
        if not all(np.isfinite(array).all() for array in self._arrays.values()):
            raise ValueError("a weight is not a number")
        self.members, _, self._units = self._arrays["memory.weight_hh_l0"].shape
        # Only an adapted network has weights from the inputs straight to the last layer.
        both_ways = "memory.weight_hh_l0_reverse" in self._arrays
        width = (1 + both_ways) * self._units
        width += self._arrays["second.bias"].shape[-1] + len(self._arrays["mean"])
        self._arrays["output.weight"] = widened(self._arrays["output.weight"], width)

    def initial_state(self, views: int) -> Floats:
        return np.zeros((self.members, views, self._units), self._type)

    def classify(self, evidence: Floats) -> Floats:
        """The last layer and the mean over the members: (epochs, views, stages)."""
        return softmax(self._linear("output.{}", evidence).astype(float)).mean(axis=0)

    def encode(self, inputs: Floats, state: Floats, restarts: Mask) -> tuple[Floats, Floats]:
        """What the last layer sees, and the state after these epochs.

        The state is cleared before each epoch that `restarts` marks.
        """
        scaled, present = self._dense(inputs)
        driven = self._linear("memory.{}_ih_l0", present)
        states = _recur(driven, *self._layer("memory.{}_hh_l0"), state, restarts[None])
        return np.concatenate([states, present, scaled], axis=-1), states[:, -1].copy()

    def encode_bidirectional(self, inputs: Floats, restarts: Mask) -> Floats:
        """Likewise for a whole night, if there is also a GRU that reads it from its end."""
        scaled, present = self._dense(inputs)
        directions = [
            (
                self._linear("memory.{}_ih_l0" + suffix, present)[:, ::step],
                *self._layer("memory.{}_hh_l0" + suffix),
                self.initial_state(inputs.shape[1]),
                np.tile(cleared, (len(present), 1)),
            )
            for suffix, step, cleared in (
                ("", 1, restarts),
                ("_reverse", -1, np.roll(restarts, -1)[::-1]),
            )
        ]
        # The two directions run in one loop, as further members would.
        forward, backward = np.split(_recur(*map(np.concatenate, zip(*directions, strict=True))), 2)
        return np.concatenate([forward, backward[:, ::-1], present, scaled], axis=-1)

    def _dense(self, inputs: Floats) -> tuple[Floats, Floats]:
        mean, scale = self._arrays["mean"], self._arrays["scale"]
        present = scaled = standardised(inputs[None, ..., : len(mean)], mean, scale).astype(
            self._type
        )
        for layer in ("first.{}", "second.{}"):
            present = np.maximum(self._linear(layer, present), 0)
        return np.broadcast_to(scaled, (len(present), *scaled.shape[1:])), present

    def _linear(self, name: str, values: Floats) -> Floats:
        weight, bias = self._layer(name)
        rows = values.reshape(len(values), -1, values.shape[-1]) @ weight
        rows += bias
        return rows.reshape(len(rows), *values.shape[1:-1], -1)

    def _layer(self, name: str) -> tuple[Floats, Floats]:
        weight, bias = self._arrays[name.format("weight")], self._arrays[name.format("bias")]
        return weight.swapaxes(1, 2), bias[:, None]


def standardised(inputs: Floats, mean: Floats, scale: Floats) -> Floats:
    """An input that is absent becomes 0."""
    scaled = np.clip((inputs - mean) / scale, -_INPUT_LIMIT, _INPUT_LIMIT)
    scaled[np.isnan(scaled)] = 0
    return scaled


def _recur(driven: Floats, weight: Floats, bias: Floats, state: Floats, restarts: Mask) -> Floats:
    """The GRU's state after each epoch. `restarts` is (members or 1, epochs)."""
    units, states, weight = state.shape[-1], [], np.ascontiguousarray(weight)
    drives = driven.swapaxes(0, 1)
    steps = zip(drives[..., : 2 * units], drives[..., 2 * units :], strict=True)
    cleared = set(np.flatnonzero(restarts.any(axis=0)).tolist())
    for epoch, (to_gates, to_candidate) in enumerate(steps):
        if epoch in cleared:
            state = state * ~restarts[:, epoch, None, None]
        recall = state @ weight + bias
        gates = expit(to_gates + recall[..., : 2 * units])
        candidate = np.tanh(to_candidate + gates[..., :units] * recall[..., 2 * units :])
        state = candidate + gates[..., units:] * (state - candidate)
        states.append(state)
    return np.stack(states, axis=1)


def widened(weight: Floats, width: int) -> Floats:
    """(members, outputs, inputs), with zeros for further inputs."""
    return np.pad(weight, ((0, 0), (0, 0), (0, width - weight.shape[-1])))
