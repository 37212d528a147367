"""The stager's networks in NumPy: two dense layers and a GRU each, their answers averaged."""

from collections.abc import Mapping

import numpy as np
from scipy.special import expit, softmax

from hypnostream.streamer.arrays import Floats, Mask

INPUT_LIMIT = 6.0  # standard deviations


class Network:
    """Weights are named as PyTorch names them, and stacked over the members on the first axis."""

    def __init__(self, arrays: Mapping[str, Floats]) -> None:
        self._arrays = {name: array.astype(float) for name, array in arrays.items()}

    def initial_state(self) -> Floats:
        members, _, units = self._arrays["memory.weight_hh_l0"].shape
        return np.zeros((members, 1, units))

    def run(self, inputs: Floats, state: Floats, restarts: Mask) -> tuple[Floats, Floats]:
        """From (epochs, inputs) to probabilities as (epochs, stages), and the state after them.

        The state is cleared before each epoch that `restarts` marks.
        """
        scaled = (inputs - self._arrays["mean"]) / self._arrays["scale"]
        present = np.clip(scaled, -INPUT_LIMIT, INPUT_LIMIT)
        for layer in ("first.{}", "second.{}"):
            present = np.maximum(self._linear(layer, present), 0)

        driven = self._linear("memory.{}_ih_l0", present)
        gated = 2 * state.shape[-1]
        states = []
        for epoch, restart in enumerate(restarts):
            state = self.initial_state() if restart else state
            drive, recall = driven[:, epoch : epoch + 1], self._linear("memory.{}_hh_l0", state)
            gates = expit(drive[..., :gated] + recall[..., :gated])
            reset, keep = gates[..., : gated // 2], gates[..., gated // 2 :]
            candidate = np.tanh(drive[..., gated:] + reset * recall[..., gated:])
            state = candidate + keep * (state - candidate)
            states.append(state)
        both = np.concatenate([np.concatenate(states, axis=1), present], axis=-1)
        return softmax(self._linear("output.{}", both), axis=-1).mean(axis=0), state

    def _linear(self, layer: str, values: Floats) -> Floats:
        weight, bias = self._arrays[layer.format("weight")], self._arrays[layer.format("bias")]
        return values @ weight.swapaxes(1, 2) + bias[:, None]
