"""A trained classifier in the monitor. Its classes decide which kind of message it sends."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, Literal

import numpy as np

from hypnostream.models.classifier.classifier import LEAST_USABLE, Classifier
from hypnostream.models.evaluation.table import RATINGS, is_unclear
from hypnostream.models.features.feature_set import FeatureSet
from hypnostream.models.features.rows import BandRows, EpochRows, channels_of, column_names
from hypnostream.models.hmm import StageFilter
from hypnostream.models.model_file import ModelFile, damaged
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Basis, Eyes, Message, Prediction, SleepQuality, Stage
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, STAGES
from hypnostream.streamer.signal.seconds import Seconds
from hypnostream.streamer.stream import StreamInfo

_QUALITY_INTERVAL_S = 10
_UNFAMILIAR = "The signal is unlike what the model learned from. Check the headset and its unit."


class LiveClassifier:
    """A user's classifier as a model for the pipeline. One of sleep quality follows a stager."""

    def __init__(self, file: ModelFile, eyes: Eyes = "closed") -> None:
        self.name = file.name
        self.eyes = eyes
        self.classifier = Classifier.from_file(file)
        self.features = FeatureSet.parse(str(file.card.get("features")))
        self.basis: Basis = "personal" if file.card.get("basis") == "personal" else "population"
        listed = file.card.get("channels")
        self._channels = list(map(str, listed)) if isinstance(listed, list) else []
        if not set(self.classifier.columns) <= set(column_names(self.features, self._channels)):
            raise damaged(file.name)
        self.interval = self._checked_interval(file.card.get("interval"))
        method = file.card.get("method")
        is_backward = isinstance(method, dict) and method.get("backward")
        self.revise = self._look_back if is_backward and self.classifier.chain else None
        """Gives a whole night's (epochs, stages) anew, if the model can use later epochs."""

    def _checked_interval(self, stated: object) -> int:
        """The seconds between results. Each rests on the last 30 s, whatever the interval."""
        if stated is None:
            return _QUALITY_INTERVAL_S if self.kind == "sleep_quality" else EPOCH_SECONDS
        if not isinstance(stated, int) or stated < 1:
            raise damaged(self.name)
        if self.kind == "stage" or self.classifier.chain:
            raise InputError(
                "A stager, or a model with --correct, gives one result for each epoch. "
                "Leave out --interval."
            )
        if not self.features.is_by_channel and stated % EPOCH_SECONDS:
            raise InputError(
                f"The {self.features.name} features come every 30 s. Pass a multiple of that as "
                "--interval, or make the table with --set de or psd."
            )
        return stated

    def _look_back(self, probabilities: Floats) -> Floats:
        assert self.classifier.chain
        own = [STAGES.index(name) for name in self.classifier.classes]
        revised = probabilities.copy()
        revised[:, own] = self.classifier.chain.look_back(probabilities[:, own])
        return revised

    @property
    def kind(self) -> Literal["stage", "sleep_quality", "prediction"]:
        classes = set(self.classifier.classes)
        if classes <= set(STAGES):
            return "stage"
        return "sleep_quality" if classes <= set(RATINGS) else "prediction"

    def start(self, info: StreamInfo) -> "_Classifying":
        return _Classifying(self, self.rows_for(info), info.simulated)

    def rows_for(self, info: StreamInfo) -> BandRows | EpochRows:
        features = self.features
        if not features.is_by_channel:
            return EpochRows(features, info)
        needed = (
            self._channels if features.average_reference else channels_of(self.classifier.columns)
        )
        helping = info.channels if features.interpolate else ()
        channels = [name for name in self._channels if name in needed or name in helping]
        return BandRows(features, info, channels)


class _Classifying:
    def __init__(self, model: LiveClassifier, rows: BandRows | EpochRows, simulated: bool) -> None:
        self.name = model.name
        self._simulated = simulated
        self._model = model
        self._rows = rows
        self._columns = [rows.columns.index(name) for name in model.classifier.columns]
        self._filter = StageFilter(chain) if (chain := model.classifier.chain) else None
        # The probabilities of the rows of the last 30 s, and what was wrong with each.
        self._recent: deque[tuple[Floats, str]] = deque(
            maxlen=EPOCH_SECONDS // rows.seconds_per_row
        )
        self._stage: Stage | None = None

    def push(self, seconds: Seconds, earlier: Sequence[Message]) -> list[Message]:
        arrivals = dict(self._judged_rows(seconds))
        stages = {message.t: message for message in earlier if isinstance(message, Stage)}
        results: list[Message] = []
        for t in range(seconds.start + 1, seconds.start + len(seconds) + 1):
            if t in arrivals:
                self._recent.append(arrivals[t])
            self._stage = stages.get(t, self._stage)
            is_due = t % self._model.interval == 0
            if self._model.kind != "sleep_quality":
                if is_due:
                    results.append(self._of_epoch(t))
            elif self._stage and self._stage.stage not in ("W", None):
                self._recent.clear()
            elif is_due:
                results.append(self._quality(t))
        return results

    def _judged_rows(self, seconds: Seconds) -> Iterator[tuple[int, tuple[Floats, str]]]:
        if rows := self._rows.push(seconds):
            values = rows.values[:, self._columns]
            judged = zip(
                values, self._model.classifier.probabilities(values), rows.faults, strict=True
            )
            for end, (row, probabilities, fault) in zip(rows.ends.tolist(), judged, strict=True):
                yield end, (probabilities, (np.isnan(row).any() and fault) or _UNFAMILIAR)

    def _opinion(self) -> tuple[Floats, str | None]:
        """The mean probabilities of the last 30 s, or NaN and a reason."""
        usable = [each for each, _ in self._recent if not np.isnan(each[0])]
        if len(usable) * self._rows.seconds_per_row >= LEAST_USABLE * EPOCH_SECONDS:
            return np.mean(usable, axis=0), None
        faults = [fault for each, fault in self._recent if np.isnan(each[0])]
        nothing = np.full(len(self._model.classifier.classes), np.nan)
        return nothing, max(faults, key=faults.count, default="Collecting the first half minute.")

    def _named(self, probabilities: Floats) -> tuple[Any, dict[Any, float]]:
        # Rounding drops the last bits, which depend on how many rows were multiplied at once.
        named = dict(
            zip(self._model.classifier.classes, probabilities.round(6).tolist(), strict=True)
        )
        return max(named, key=named.__getitem__), named

    def _of_epoch(self, t: int) -> Stage | Prediction:
        opinion, reason = self._opinion()
        if self._filter:
            [opinion] = self._filter.push(opinion[None])
        label, named = (None, None) if reason else self._named(opinion)
        if self._model.kind == "prediction":
            return Prediction(
                t=float(t), model=self.name, label=label, probabilities=named, reason=reason
            )
        return Stage(
            t=float(t),
            epoch=t // EPOCH_SECONDS - 1,
            stage=label,
            probabilities=named and dict.fromkeys(STAGES, 0.0) | named,
            reason=reason,
            derivations=[] if reason else self._rows.derivations,
        )

    def _quality(self, t: int) -> SleepQuality:
        opinion, reason = self._opinion()
        if not reason and self._stage and self._stage.stage is None:
            reason = f"Not known to be awake. {self._stage.reason}"
        label, named = (None, None) if reason else self._named(opinion)
        if named:
            reason = f"Most like the recordings labelled {label} ({named[label]:.0%})."
            if is_unclear(opinion.round(6)):
                label = "uncertain"
                reason = "No rating is clearly likelier than the others."
        return SleepQuality(
            t=float(t),
            label=label,
            p_poor=named.get("poor") if named else None,
            basis=self._model.basis,
            reason=reason or "",
            eyes=self._model.eyes,
            model=self.name,
            probabilities=named,
            simulated=self._simulated,
        )
