"""Pseudo-labels for an unlabelled night, from how the predictions cluster in its features."""

import numpy as np
from scipy.special import softmax

from hypnostream.models.hmm import StageFilter, StageHmm
from hypnostream.models.staging.derivation_state import is_usable
from hypnostream.models.staging.inputs import of_the_epoch
from hypnostream.models.staging.stager import Stager
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.results.hypnogram import STAGES

LEAST_UNLABELLED = 480  # epochs: four hours, in which every stage is likely to occur
_RIDGE, _DAMPING = 0.1, 0.3  # the features are too correlated to be taken at their word
_OWN_SHARE = 0.3  # of the stager's answer in the guess
_STICKY = StageHmm(np.full(len(STAGES), 0.2), 0.02 + 0.9 * np.eye(len(STAGES)))


def pseudo_labels(stager: Stager, features: Floats) -> Floats:
    """From (epochs, 24) to probabilities. For a short night they are the stager's own."""
    guesses = stager.probabilities(features)
    usable = is_usable(features)
    if usable.sum() >= LEAST_UNLABELLED:
        rows = np.hstack(of_the_epoch(features[usable]))
        rows = rows[:, ~np.isnan(rows[0])]
        alone = softmax(_DAMPING * _discriminant(rows, guesses[usable]), axis=1) + 1e-4
        in_sequence = _STICKY.look_back(StageFilter(_STICKY).push(alone))
        guesses[usable] = _OWN_SHARE * guesses[usable] + (1 - _OWN_SHARE) * in_sequence
    return guesses


def _discriminant(rows: Floats, memberships: Floats) -> Floats:
    """Each stage's linear discriminant score, fitted to soft class memberships."""
    rows = (rows - rows.mean(axis=0)) / (rows.std(axis=0) + 1e-9)
    sizes = memberships.sum(axis=0)
    means = memberships.T @ rows / (sizes[:, None] + 1e-6)
    scatter = (rows.T @ rows - means.T * sizes @ means) / len(rows)
    directions = np.linalg.solve(scatter + _RIDGE * np.eye(len(scatter)), means.T)
    return rows @ directions - (means * directions.T).sum(axis=1) / 2
