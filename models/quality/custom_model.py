"""A user's own sleep-quality classifier in the check, adapted to the wearer where possible."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from msgspec.structs import replace

from hypnostream.models.classifier.classifier import KIND
from hypnostream.models.classifier.live import LiveClassifier
from hypnostream.models.classifier.method import METHODS
from hypnostream.models.classifier.refitting import can_refit, refitted
from hypnostream.models.evaluation.table import is_unclear
from hypnostream.models.features.rows import Rows, channel_and_band, channels_of
from hypnostream.models.model_file import ModelFile
from hypnostream.models.quality.clean_seconds import LEAST_CLEAN_S
from hypnostream.models.quality.model import REFIT, Verdict
from hypnostream.models.quality.resting_eeg import RestingEeg
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Message, SleepQuality
from hypnostream.streamer.signal.seconds import Seconds
from hypnostream.streamer.signal.spectrum import BANDS
from hypnostream.streamer.stream import StreamInfo

_UNFAMILIAR = "The signal is unlike what the model learned from. Check the headset and its unit."


class CustomModel:
    """Collects feature rows during a `RestingEeg` recording, and rates them at its end."""

    def __init__(self, file: ModelFile) -> None:
        if file.kind != KIND or (model := LiveClassifier(file)).kind != "sleep_quality":
            raise InputError(
                f"{file.name} does not rate sleep. Name a model that was trained on the labels "
                "poor, normal and good, or leave out --model."
            )
        self.name = file.name
        self._file = file
        self._model = model

    def start(self, info: StreamInfo) -> None:
        self._maker = self._model.rows_for(info)
        self._parts: list[Rows] = []

    def observe(self, seconds: Seconds, results: Sequence[Message]) -> None:
        if rows := self._maker.push(seconds):
            self._parts.append(rows)

    def opinion(self, resting: RestingEeg, shipped: SleepQuality, found: Verdict) -> SleepQuality:
        """Replace the `shipped` model's result. A `good` must still lie within the rested range."""
        rows = self._rows_of(resting)
        classifier = self._model.classifier
        basis = self._model.basis
        rested, remark = self._as_at_enrolment(rows, resting)
        if rested is not None and len(rows):
            classifier = refitted(self._file, rested)
            basis = "personal"
        answers = classifier.probabilities(rows)
        answers = answers[~np.isnan(answers[:, 0])]
        result = replace(shipped, model=self.name, basis=basis)
        least = max(LEAST_CLEAN_S / self._maker.seconds_per_row, len(rows) / 2)
        if len(answers) < least:
            return replace(result, label=None, p_poor=None, reason=_UNFAMILIAR)

        mean = answers.mean(axis=0).round(6)
        named: dict[Any, float] = dict(zip(classifier.classes, mean.tolist(), strict=True))
        label: Any = max(named, key=named.__getitem__)
        reason = f"Most like the recordings labelled {label} ({named[label]:.0%})."
        if found.needs_refit and found.p_poor is None:
            return replace(result, label="uncertain", p_poor=None, reason=REFIT)
        if is_unclear(mean):
            label = "uncertain"
            reason = "No rating is clearly likelier than the others."
        elif label == "good" and (found.distance or 0) > 1:
            label = "uncertain"
            reason = REFIT
        reason = f"{resting.comparison.caveat}{reason} {remark}".strip()
        return replace(
            result, label=label, p_poor=named.get("poor"), probabilities=named, reason=reason
        )

    def _rows_of(self, resting: RestingEeg) -> Floats:
        """The rows whose windows consist mostly of clean seconds."""
        span = self._maker.seconds_per_row
        clean = resting.clean_ends
        columns = [self._maker.columns.index(name) for name in self._model.classifier.columns]
        rows = [
            row[columns]
            for part in self._parts
            for end, row in zip(part.ends.tolist(), part.values, strict=True)
            if 2 * len(clean.intersection(range(end - span + 1, end + 1))) > span
        ]
        found = np.reshape(rows, (len(rows), len(columns)))
        return found[~np.isnan(found).any(axis=1)]

    def _as_at_enrolment(self, rows: Floats, resting: RestingEeg) -> tuple[Floats | None, str]:
        """Synthesise rows for the enrolments if the method adapts, with a note for the user.

        An enrolment keeps only its mean spectra. So these rows are shared out among the enrolments,
        and moved by as much as each one's bands differ from this recording's.
        """
        enrolments = resting.comparison.matching
        method = self._file.card.get("method", {})
        entry = METHODS.get(str(method.get("name"))) if isinstance(method, dict) else None
        if not (enrolments and entry and entry.adapts_to != "nobody"):
            return None, ""
        if not can_refit(self._file):
            return None, "To adapt to this person, it must be trained again on de or psd features."
        columns = self._model.classifier.columns
        channels = channels_of(columns)
        now, *before = (
            self._power(each.spectra_of(channels), channels)
            for each in (resting.enrolment(), *enrolments)
        )
        ratios = np.array([each / now for each in before if not np.isnan(each / now).any()])
        if not len(ratios):
            return None, "It was not adapted, since the enrolments lack some of its electrodes."
        ratios = ratios[np.arange(len(rows)) % len(ratios)]
        moved = rows + np.log(ratios) / 2 if self._model.features.name == "de" else rows * ratios
        return moved, "It was adapted to this person's enrolments."

    def _power(self, spectra: Floats, channels: Sequence[str]) -> Floats:
        """The band power for each of the model's columns."""
        places = map(channel_and_band, self._model.classifier.columns)
        bins = ((channels.index(channel), *BANDS[band]) for channel, band in places)
        return np.array([spectra[row, low : high + 1].sum() + 1e-12 for row, low, high in bins])
