"""The stager's networks in NumPy: two dense layers and a GRU each, with averaged predictions.

Inputs are (epochs, views, inputs), and embeddings are (members, epochs, views, units).
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hypnostream.models.logistic import softmax
from hypnostream.streamer.arrays import Floats, Mask

_INPUT_LIMIT = 6.0  # standard deviations


class Network:
    """An ensemble of networks. Weights have PyTorch's names, with the members on the first axis."""

    def __init__(
        self, arrays: Mapping[str, Floats], prefix: str = "", *, quick: bool = False
    ) -> None:
        """Load the arrays whose names begin with `prefix`.

        A `quick` network works in single precision, and must not be given a night in chunks: its
        sixth decimal depends on how many epochs are multiplied at once.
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

    def classify(self, embeddings: Floats) -> Floats:
        """From embeddings to probabilities (epochs, views, stages), averaged over the members."""
        # Not with `@`: so narrow a product crashes the AVX-512 OpenBLAS of Windows, under Wine.
        weight = self._arrays["output.weight"]
        scores = np.einsum("mevi,msi->mevs", embeddings, weight)
        scores += self._arrays["output.bias"][:, None, None]
        return softmax(scores.astype(float)).mean(axis=0)

    def encode(self, inputs: Floats, state: Floats, restarts: Mask) -> tuple[Floats, Floats]:
        """Encode (epochs, views, inputs). Return the embeddings and the GRU's hidden state.

        The state is cleared before each epoch that `restarts` marks.
        """
        scaled, present = self._dense(inputs)
        driven = self._linear("memory.{}_ih_l0", present)
        states = _recur(driven, *self._layer("memory.{}_hh_l0"), state, restarts[None])
        return np.concatenate([states, present, scaled], axis=-1), states[:, -1].copy()

    def encode_bidirectional(self, inputs: Floats, restarts: Mask) -> Floats:
        """Like `encode` for a whole night, with a second GRU that reads it from its end."""
        scaled, present = self._dense(inputs)
        forward, backward = self._recur_both_ways(present, restarts)
        return np.concatenate([forward, backward[:, ::-1], present, scaled], axis=-1)

    def _recur_both_ways(self, present: Floats, restarts: Mask) -> list[Floats]:
        """The two directions run in one loop, as further members would."""
        driven = np.concatenate(
            [
                self._linear("memory.{}_ih_l0", present),
                self._linear("memory.{}_ih_l0_reverse", present)[:, ::-1],
            ]
        )
        layers = self._layer("memory.{}_hh_l0"), self._layer("memory.{}_hh_l0_reverse")
        weight, bias = map(np.concatenate, zip(*layers, strict=True))
        state = np.concatenate([self.initial_state(present.shape[2])] * 2)
        cleared = np.repeat([restarts, np.roll(restarts, -1)[::-1]], self.members, axis=0)
        return np.split(_recur(driven, weight, bias, state, cleared), 2)

    def _dense(self, inputs: Floats) -> tuple[Floats, Floats]:
        mean = self._arrays["mean"]
        scale = self._arrays["scale"]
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
        weight = self._arrays[name.format("weight")]
        bias = self._arrays[name.format("bias")]
        return weight.swapaxes(1, 2), bias[:, None]


def standardised(inputs: Floats, mean: Floats, scale: Floats) -> Floats:
    """Standardise and clip the inputs. An absent one becomes 0."""
    scaled = np.clip((inputs - mean) / scale, -_INPUT_LIMIT, _INPUT_LIMIT)
    scaled[np.isnan(scaled)] = 0
    return scaled


def _recur(driven: Floats, weight: Floats, bias: Floats, state: Floats, restarts: Mask) -> Floats:
    """Run the GRU, and return its state after each epoch. `restarts` is (members or 1, epochs).

    NumPy's overhead for each call dominates, so all that needs no state is done beforehand. With
    the sigmoid as (1 + tanh(x / 2)) / 2, the halves go into the weights.
    """
    units = state.shape[-1]
    gate_part = slice(2 * units)
    candidate_part = slice(2 * units, None)
    gate_weight = np.ascontiguousarray(weight[..., gate_part] / 2)
    candidate_weight = np.ascontiguousarray(weight[..., candidate_part] / 2)
    candidate_bias = bias[..., candidate_part] / 2
    by_epoch = driven.swapaxes(0, 1)
    gate_drives = np.add(by_epoch[..., gate_part], bias[..., gate_part], order="C")
    gate_drives /= 2
    states = np.array(by_epoch[..., candidate_part], order="C")  # each drive becomes its state
    cleared = set(np.flatnonzero(restarts.any(axis=0)).tolist())
    one = driven.dtype.type(1)
    half = driven.dtype.type(0.5)
    for epoch, (gates, candidate) in enumerate(zip(gate_drives, states, strict=True)):
        if epoch in cleared:
            state = state * ~restarts[:, epoch, None, None]
        gates += state @ gate_weight
        np.tanh(gates, out=gates)
        gates += one  # twice the reset gate, then twice the update gate
        recall = state @ candidate_weight
        recall += candidate_bias
        recall *= gates[..., :units]
        candidate += recall
        np.tanh(candidate, out=candidate)
        kept = state - candidate
        kept *= gates[..., units:]
        kept *= half
        candidate += kept
        state = candidate
    return states.swapaxes(0, 1)


def widened(weight: Floats, width: int) -> Floats:
    """Pad weights of (members, outputs, inputs) with zeros, up to `width` inputs."""
    return np.pad(weight, ((0, 0), (0, 0), (0, width - weight.shape[-1])))
