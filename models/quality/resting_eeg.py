"""The resting-state recording of a check or an enrolment, with detection of dozing."""

from collections import Counter
from collections.abc import Callable, Sequence
from datetime import date
from typing import TypeAlias

import numpy as np

from hypnostream.models.quality.baseline import BaselineComparison
from hypnostream.models.quality.clean_seconds import LEAST_CLEAN_S, CleanSeconds, Second
from hypnostream.models.quality.early_stopping import BLOCK_S, is_settled, mean_spectra
from hypnostream.models.quality.enrolment import Enrolment
from hypnostream.models.quality.model import REFIT, Verdict
from hypnostream.models.quality.rested_range import LIMITS, Limits
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.messages import Eeg, Evidence, Eyes, Message, SleepQuality, Stage
from hypnostream.streamer.results.check_progress import Progress
from hypnostream.streamer.results.hypnogram import StageName
from hypnostream.streamer.signal.check import Signal
from hypnostream.streamer.signal.seconds import Seconds
from hypnostream.streamer.stream import StreamInfo, has_date

DOZED = "The wearer dozed off during the recording."
_WAKE_BESIDE_N3 = 0.2
_CUT_OFF = "The headset stopped sending."
_LINK = "Check its battery, and that it is on and in reach."

Opinion: TypeAlias = Callable[["RestingEeg", SleepQuality, Verdict], SleepQuality]


class RestingEeg:
    """An observer that averages the spectra of clean seconds, until its `progress` is complete."""

    def __init__(
        self,
        eyes: Eyes,
        enrolments: Sequence[Enrolment] | None,
        progress: Progress,
        limits: Limits = LIMITS,
    ) -> None:
        self.progress = progress
        self._eyes = eyes
        self._enrolments = enrolments
        self._limits = limits

    def start(self, info: StreamInfo) -> None:
        """Begin, or begin again if the headset came back with other channels."""
        self.comparison = BaselineComparison(info, self._eyes, self._enrolments, self._limits)
        self.name = self.comparison.model.name
        self.progress.start_again()
        is_dated = info.start and has_date(info.start) and not info.simulated
        self._day = info.start.date() if info.start and is_dated else date.today()
        self._seconds = CleanSeconds(self.comparison.model, info.channels)
        self.clean_spectra: list[Floats] = []
        self._counts = np.zeros(len(self.comparison.model.channels), dtype=int)
        self._faults: Counter[tuple[str, Signal]] = Counter()
        self._without_contact = 0
        self._asleep: list[StageName] = []  # the latest unbroken run
        self._unstaged = ""
        self._staged = self.dozed = self.is_cut_off = False
        self.clean_ends: set[int] = set()

    def observe(self, seconds: Seconds, results: Sequence[Message]) -> None:
        stages = {message.t: message for message in results if isinstance(message, Stage)}
        progress = self.progress
        for second in self._seconds.push(seconds):
            if progress.is_complete:
                break
            if not progress.is_waiting:
                self._faults.update(second.faults.items())
                self._without_contact += not second.has_contact
            progress.faults = {name: str(fault) for name, fault in second.faults.items()}
            if not progress.is_recording:
                progress.settle(has_contact=second.has_contact)
                continue
            self._record(second)
            if stage := stages.get(second.end):
                self._note(stage)
            if progress.may_stop_early and second.spectra is not None:
                progress.is_settled = self._is_settled()

    def _is_settled(self) -> bool:
        """Someone who may be falling asleep is recorded until that is clear."""
        if self.progress.clean % BLOCK_S or self.obstacle or self._asleep or self._unstaged:
            return False
        seconds = np.array(self.clean_spectra)
        return is_settled(seconds, self.progress.wanted, self.comparison.verdict)

    def _record(self, second: Second) -> None:
        self.progress.recorded += 1
        if second.spectra is not None:
            self.progress.clean += 1
            self.clean_ends.add(second.end)
            self.clean_spectra.append(second.spectra)
            self._counts += ~np.isnan(second.spectra[:, 0])

    def _note(self, message: Stage) -> None:
        if message.stage is None:
            self._unstaged = message.reason or ""
            return
        self._staged = True
        self._unstaged = ""
        # The stager allows for a start in deep sleep, which a person who just sat down is not in.
        p_wake = (message.probabilities or {}).get("W", 0)
        is_awake = message.stage == "W" or (message.stage == "N3" and p_wake > _WAKE_BESIDE_N3)
        self._asleep = [] if is_awake else [*self._asleep[-2:], message.stage]
        # N1 alone is easily mistaken, so it takes a minute and a half; other sleep takes a minute.
        beyond_drowsy = sum(stage != "N1" for stage in self._asleep)
        self.dozed |= len(self._asleep) == 3 or beyond_drowsy == 2

    @property
    def obstacle(self) -> str | None:
        """Why there can be no result, and what to do about it."""
        clean = self.progress.clean
        recorded = self.progress.recorded
        if clean >= LEAST_CLEAN_S and self._counts.max() >= LEAST_CLEAN_S:
            return None if self._staged else self._unstaged
        shortfall = f"Only {clean} clean seconds, and {LEAST_CLEAN_S} are needed."
        if self.is_cut_off:
            return f"{_CUT_OFF} {shortfall} {_LINK}"
        spoilt = recorded - clean
        if self._without_contact >= max(spoilt / 2, 5):
            worst = self._faults.most_common(3)
            if all(fault == Signal.MISSING for (_, fault), _ in worst) and len(worst) > 1:
                return f"The headset's signal kept dropping out. {shortfall} {_LINK}"
            named = [f"{name} ({fault})" for (name, fault), n in worst if n > worst[0][1] / 2]
            return f"{shortfall} Fix the electrode at {', '.join(named)}."
        if recorded >= LEAST_CLEAN_S:
            return f"{shortfall} Sit still, and blink as little as you can."
        return f"{shortfall} Record for longer."

    def result(self, t: float, opinion: Opinion | None = None) -> SleepQuality:
        """The result from the EEG alone. An `opinion` replaces the shipped model's verdict."""
        comparison = self.comparison
        distance = None
        if obstacle := self.obstacle:
            message = comparison.no_verdict(t, obstacle)
        else:
            found = comparison.verdict(self.spectra)
            message = comparison.message(t, found)
            distance = found.distance
            if opinion:
                message = opinion(self, message, found)
            if self.is_cut_off:
                message.reason += f" {_CUT_OFF} {_LINK}"
        if self.dozed:
            message.reason = f"{DOZED} {'' if message.label == 'good' else message.reason}".strip()
            message.label = "uncertain" if message.label == "good" else message.label
        label = "uncertain" if message.label == "normal" else message.label
        eeg = Eeg(
            label,
            message.reason,
            message.p_poor,
            message.changes_db,
            comparison.summary.recordings,
            distance,
            days=comparison.summary.days,
            held_back=list(comparison.summary.held_back),
            refit=REFIT in message.reason,
        )
        message.label = label
        message.evidence = Evidence(eeg)
        message.dozed = self.dozed
        message.clean_seconds = self.progress.clean
        message.seconds = self.progress.recorded
        return message

    def enrolment(self) -> Enrolment:
        spectra = zip(self.comparison.model.channels, self.spectra, strict=True)
        usable = {name: spectrum for name, spectrum in spectra if not np.isnan(spectrum).any()}
        return Enrolment(self.comparison.setup, usable, self.progress.clean, day=self._day)

    @property
    def spectra(self) -> Floats:
        """The mean (channels, Hz), with NaN for a channel that was too seldom good."""
        return mean_spectra(np.array(self.clean_spectra))
