"""A person's rested recordings, and which of them may be compared with a new one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hypnostream.models.quality.model import QualityModel, choose_model
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.messages import Basis, Eyes, SleepQuality
from hypnostream.streamer.stream import SIMULATOR, StreamInfo


@dataclass(frozen=True)
class Setup:
    """What must be the same in two recordings for their difference to mean anything."""

    headset: str
    montage: tuple[str, ...]  # sorted
    reference: str
    eyes: Eyes


@dataclass(frozen=True, eq=False)
class Enrolment:
    setup: Setup
    spectra: dict[str, Floats]  # the mean of each usable channel, by Hz from 0
    clean_seconds: int


class Judge:
    """The model for a stream, with the baseline that belongs to it if the person has one."""

    def __init__(
        self, info: StreamInfo, eyes: Eyes, enrolments: Sequence[Enrolment] | None
    ) -> None:
        """`enrolments` is None for a wearer who gave no ID."""
        self.model: QualityModel = choose_model(info.channels, eyes)
        device = info.device or info.format
        if info.simulated and device != SIMULATOR:
            device = f"{SIMULATOR} ({device})"
        headset = f"{device} at {info.rate:.0f} Hz"
        self.setup = Setup(headset, tuple(sorted(self.model.channels)), self.model.reference, eyes)
        self.matching = [e for e in enrolments or [] if e.setup == self.setup]
        self._baseline = self._combine() if self.matching else None
        self._caveat = "" if enrolments is None or self.matching else self._mismatch(enrolments)

    def verdict(self, t: float, spectra: Floats) -> SleepQuality:
        found = self.model.judge(spectra, self._baseline)
        message = self.no_verdict(t, self._caveat + found.reason)
        message.label, message.p_poor = found.label, found.p_poor
        message.changes_db = found.changes_db
        return message

    def no_verdict(self, t: float, reason: str) -> SleepQuality:
        basis: Basis = "personal" if self.matching else "population"
        return SleepQuality(
            t=t,
            label=None,
            p_poor=None,
            basis=basis,
            reason=reason,
            eyes=self.setup.eyes,
            model=self.model.name,
        )

    def _combine(self) -> Floats:
        """The geometric mean of the recordings, channel by channel."""
        unknown = np.nan * next(iter(self.matching[0].spectra.values()))
        rows = []
        for name in self.model.channels:
            spectra = [e.spectra[name] for e in self.matching if name in e.spectra] or [unknown]
            rows.append(np.exp(np.log(np.maximum(spectra, 1e-12)).mean(axis=0)))
        return np.array(rows)

    def _mismatch(self, enrolments: Sequence[Enrolment]) -> str:
        if not enrolments:
            return "This person has no baseline. "
        other = enrolments[-1].setup
        if other.headset != self.setup.headset:
            difference = f"another headset ({other.headset})"
        elif other.eyes != self.setup.eyes:
            difference = f"a recording with eyes {other.eyes}"
        else:
            difference = "another montage"
        return f"The baseline is from {difference}, and was not used. "
