"""A rested recording, and which others may be compared with it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Self

import numpy as np

from hypnostream.models.quality.levels import TOP_HZ
from hypnostream.models.quality.model import QualityModel
from hypnostream.models.quality.reaction import RestedSpeed
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.messages import Eyes
from hypnostream.streamer.stream import SIMULATOR, StreamInfo

_RATE_TOLERANCE = 0.05  # a Muse's timestamps can imply 250 Hz for its 256
_SECONDS_SCATTER_DB = 4.34  # of one second's power in one bin
_ALIKE = 0.55  # of the difference that chance leaves between two recordings


@dataclass(frozen=True)
class Setup:
    """The headset, electrodes, rate and eye state, which must match between two recordings."""

    headset: str  # as in "LSL Muse at 256 Hz"
    montage: tuple[str, ...]  # sorted
    reference: str
    eyes: Eyes
    serial: str = ""  # such as "serial number 1A2B", if the source gave one

    @classmethod
    def of(cls, info: StreamInfo, model: QualityModel) -> Self:
        device = info.device or info.format
        if info.simulated and device != SIMULATOR:
            device = f"{SIMULATOR} ({device})"
        headset = f"{device} at {info.rate:.0f} Hz"
        montage = tuple(sorted(model.channels))
        return cls(headset, montage, model.reference, model.eyes, info.serial)

    @classmethod
    def without_eeg(cls, *, simulated: bool) -> Self:
        return cls(f"{SIMULATOR} (no EEG)" if simulated else "no EEG", (), "", "closed")

    @property
    def has_eeg(self) -> bool:
        return bool(self.montage)

    @property
    def is_simulated(self) -> bool:
        return self.headset.startswith(SIMULATOR)

    def difference(self, other: "Setup") -> str | None:
        """Describe how `other` differs, if it cannot be compared with this one."""
        (device, rate) = self._device_and_rate
        (other_device, other_rate) = other._device_and_rate
        if device != other_device or abs(rate - other_rate) > _RATE_TOLERANCE * rate:
            return f"another headset ({other.headset})"
        # A unit that was named by its address one day and by its number the next may be the same.
        if self.serial != other.serial and self.serial[:6] == other.serial[:6]:
            return f"another unit of this headset ({other.serial})"
        if self.eyes != other.eyes:
            return f"a recording with eyes {other.eyes}"
        if (self.montage, self.reference) != (other.montage, other.reference):
            return "another montage"
        return None

    @property
    def _device_and_rate(self) -> tuple[str, int]:
        device, _, rate = self.headset.removesuffix(" Hz").rpartition(" at ")
        return (device, int(rate)) if rate.isdecimal() else (self.headset, 0)


@dataclass(frozen=True, eq=False)
class Enrolment:
    """A rested recording, or a rested reaction test alone."""

    setup: Setup
    spectra: dict[str, Floats]  # the mean of each usable channel, by Hz from 0
    clean_seconds: int
    reaction: RestedSpeed | None = None
    day: date = field(default_factory=date.today)
    is_accepted: bool = False  # by a supervisor, so that it counts whatever the others are like
    held_because: str = ""  # why it is out of the baseline, which follows from the others

    @property
    def is_held(self) -> bool:
        return bool(self.held_because)

    def __str__(self) -> str:
        setup = self.setup
        parts = [setup.headset, setup.serial]
        if setup.has_eeg:
            parts += [f"eyes {setup.eyes}", f"{self.clean_seconds} s"]
        if self.reaction:
            parts.append("reaction test")
        if self.is_held:
            parts.append(f"HELD BACK: {self.held_because}")
        elif self.is_accepted:
            parts.append("accepted")
        return ", ".join(filter(None, parts))

    def spectra_of(self, channels: Sequence[str]) -> Floats:
        """(channels, Hz), with NaN for one that it lacks."""
        return np.array([self.spectra.get(name, np.full(TOP_HZ + 1, np.nan)) for name in channels])

    def repeats(self, other: "Enrolment") -> bool:
        """Whether both were made from the same samples, at whatever gain."""
        if not (shared := sorted(set(self.spectra) & set(other.spectra))):
            return False
        ours, theirs = (each.spectra_of(shared)[:, 4:31] + 1e-12 for each in (self, other))
        by_chance = _SECONDS_SCATTER_DB * np.sqrt(1 / self.clean_seconds + 1 / other.clean_seconds)
        return bool(np.std(10 * np.log10(ours / theirs)) < _ALIKE * by_chance)


def with_reaction_test(
    enrolments: Sequence[Enrolment], computer: Collection[str], *, simulated: bool
) -> list[Enrolment]:
    """The enrolments whose reaction test was on the computer that has these names."""
    return [
        each
        for each in enrolments
        if each.setup.is_simulated == simulated
        and each.reaction
        and each.reaction.computer in computer
    ]


def rested_speeds(
    enrolments: Sequence[Enrolment], computer: Collection[str], *, simulated: bool
) -> list[float]:
    tested = with_reaction_test(enrolments, computer, simulated=simulated)
    return [each.reaction.speed for each in tested if each.reaction and not each.is_held]
