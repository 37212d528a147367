"""Fits one member of the stager's ensemble. The only module of training that needs PyTorch."""

from itertools import islice

import numpy as np
import torch
from torch import nn

from hypnostream.models.staging.training.sequences import Batch, Sequences, Task
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.results.hypnogram import STAGES

_DENSE_UNITS = 128
_MEMORY_UNITS = 64
_LEARNING_RATE = 8e-3
_WEIGHT_DECAY = 0.2
_DROPOUT = 0.15
_STAGE_WEIGHTS = [1.2, 1.0, 1.0, 1.5, 1.1]  # Sleep-EDF's people are old, and short of N3
_COLD_WEIGHT = 0.25


class Member(nn.Module):
    """From (epochs, sequences, inputs) to logits."""

    def __init__(self, n_inputs: int, *, look_ahead: bool = False) -> None:
        super().__init__()
        self.first = nn.Linear(n_inputs, _DENSE_UNITS)
        self.second = nn.Linear(_DENSE_UNITS, _DENSE_UNITS)
        self.memory = nn.GRU(_DENSE_UNITS, _MEMORY_UNITS, bidirectional=look_ahead)
        self.output = nn.Linear((1 + look_ahead) * _MEMORY_UNITS + _DENSE_UNITS, len(STAGES))

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        # A sequence loses the same units throughout, as a wearer's oddities last all night.
        kept = nn.functional.dropout(
            torch.ones(inputs.shape[1], _DENSE_UNITS), _DROPOUT, self.training
        )
        present = self.second(self.first(inputs).relu() * kept).relu()
        return self.output(torch.cat([self.memory(present)[0], present], dim=-1))


def fit_member(task: Task, steps: int, seed: int) -> dict[str, Floats]:
    """The weights after a fixed number of steps."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)  # for the same sums on any number of cores
    torch.set_flush_denormal(True)  # decayed weights would otherwise halve the speed
    member = Member(len(task.mean), look_ahead=task.look_ahead)
    optimiser = torch.optim.AdamW(
        member.parameters(), _LEARNING_RATE, weight_decay=_WEIGHT_DECAY, fused=True
    )
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _LEARNING_RATE, steps, pct_start=0.1)
    cross_entropy = nn.CrossEntropyLoss(torch.tensor(_STAGE_WEIGHTS), ignore_index=-1)

    def loss(batch: Batch) -> torch.Tensor:
        inputs, stages = map(torch.from_numpy, batch)
        return cross_entropy(member(inputs).flatten(0, 1), stages.flatten())

    for parts, cold in islice(Sequences(task, np.random.default_rng(seed)), steps):
        optimiser.zero_grad()
        torch.autograd.backward((1 - _COLD_WEIGHT) * loss(parts) + _COLD_WEIGHT * loss(cold))
        nn.utils.clip_grad_norm_(member.parameters(), 1.0)
        optimiser.step()
        schedule.step()
    torch.set_flush_denormal(False)
    return {name: weights.numpy() for name, weights in member.state_dict().items()}
