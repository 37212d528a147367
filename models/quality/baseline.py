"""Chooses the model for a stream, and those of a person's enrolments that make its baseline."""

from collections.abc import Sequence

import numpy as np

from hypnostream.models.quality.enrolment import Enrolment, Setup
from hypnostream.models.quality.levels import channel_levels
from hypnostream.models.quality.model import QualityModel, Verdict, choose_model
from hypnostream.models.quality.rested_range import RestedRange
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.messages import Basis, Eyes, SleepQuality
from hypnostream.streamer.stream import StreamInfo


class BaselineComparison:
    """Compares resting spectra with a person's baseline, or with the population."""

    def __init__(
        self, info: StreamInfo, eyes: Eyes, enrolments: Sequence[Enrolment] | None
    ) -> None:
        """`enrolments` is None for a wearer who gave no ID."""
        self.model: QualityModel = choose_model(info.channels, eyes)
        self.setup = Setup.of(info, self.model)
        self.matching = baseline_for(self.setup, enrolments or [])
        self._rested = None
        if self.matching:
            spectra = np.array([each.spectra_of(self.model.channels) for each in self.matching])
            self._rested = RestedRange(channel_levels(spectra), is_cap=bool(self.model.reference))
        self.caveat = "" if enrolments is None or self.matching else self._mismatch(enrolments)

    def verdict(self, spectra: Floats) -> Verdict:
        return self.model.judge(spectra, self._rested)

    def message(self, t: float, found: Verdict) -> SleepQuality:
        message = self.no_verdict(t, self.caveat + found.reason)
        message.label = found.label
        message.p_poor = found.p_poor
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
            simulated=self.setup.is_simulated,
        )

    def _mismatch(self, enrolments: Sequence[Enrolment]) -> str:
        if not (counted := [each for each in enrolments if not each.is_held]):
            return "This person has no baseline. "
        difference = self.setup.difference(counted[-1].setup)
        return f"The baseline is from {difference}, and was not used. "


def baseline_for(setup: Setup, enrolments: Sequence[Enrolment]) -> list[Enrolment]:
    """The enrolments that match a setup. A source without a serial gets the latest unit's."""
    found = [each for each in enrolments if not (each.is_held or setup.difference(each.setup))]
    latest = next((each.setup for each in reversed(found) if each.setup.serial), setup)
    return [each for each in found if each.setup.serial in ("", setup.serial, latest.serial)]
