"""The user's options for reading a source or a hypnogram."""

import math
import re
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from hypnostream.streamer.errors import InputError

if TYPE_CHECKING:
    from hypnostream.streamer.stream import HighPass


@dataclass(frozen=True, kw_only=True)
class SourceOptions:
    """Each field but the last two is the command-line flag of the same name."""

    speed: float | None = None  # times real time; infinite for as fast as possible
    rate: float | None = None
    unit: str | None = None
    scale: float | None = None
    labels: Sequence[str] = ()
    montage: str | None = None
    channels: Sequence[str] = ()
    stream: str | None = None  # of an XDF file
    sample_bits: int | None = None  # of a CNT file
    board_options: Mapping[str, str] = field(default_factory=dict)
    wait: float | None = None  # for a headset to appear; None waits for ever
    seed: int = 0
    start: str | float | None = None  # seconds, a clock time or lights-off
    end: str | float | None = None
    highpass: str | float | None = None  # that the headset has applied: HZ or HZ:ORDER
    pull_interval: float = 0  # seconds for which a headset's packets gather, to save processor time
    # Where another thread puts the text and the local LSL time of markers, for an LSL source.
    lsl_markers: deque[tuple[str, float]] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.speed is not None and not self.speed > 0:
            raise InputError(f"--speed is {self.speed:g}. Pass a number above 0, or max.")
        for flag, value in (("--rate", self.rate), ("--scale", self.scale)):
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"{flag} is {value:g}. Pass a number above 0.")
        if self.unit and self.scale:
            raise InputError("--unit and --scale both set the scale. Pass only one.")
        if self.labels and self.montage:
            raise InputError("--labels and --montage both name the channels. Pass only one.")
        if self.sample_bits not in (None, 16, 32):
            raise InputError(f"--sample-bits is {self.sample_bits}. Pass 16 or 32.")
        if self.seed < 0:
            raise InputError(f"--seed is {self.seed}. Pass 0 or more.")
        self.stated_highpass()

    def stated_highpass(self) -> "HighPass | None":
        if self.highpass is None:
            return None
        # It brings in NumPy, which --help does without.
        from hypnostream.streamer.stream import MAX_HIGH_PASS_HZ, HighPass

        found = re.fullmatch(r"(\d*\.?\d+) ?(?:hz)?(?::([1-8]))?", str(self.highpass), re.I)
        if not found or float(found[1]) > MAX_HIGH_PASS_HZ:
            raise InputError(
                f"--highpass is {self.highpass!r}. Pass the corner of the headset's filter, from 0 "
                f"to {MAX_HIGH_PASS_HZ} Hz, and perhaps its order from 1 to 8, as in 2 or 2:4."
            )
        return HighPass(float(found[1]), int(found[2]) if found[2] else None, "--highpass")


@dataclass(frozen=True)
class HypnogramOptions:
    """Each field is the command-line flag of the same name."""

    scoring: str | None = None  # aasm, rk, or what labels mean, as in 1=W,Light=N2
    column: str | None = None
    epoch_length: float | None = None

    def __post_init__(self) -> None:
        if self.epoch_length is not None and not 0 < self.epoch_length < math.inf:
            raise InputError(f"--epoch-length is {self.epoch_length:g}. Pass seconds above 0.")

    def refusal_without(self, hypnogram: object, what: str) -> str | None:
        """An error message if these flags are given without a hypnogram."""
        if hypnogram or self == HypnogramOptions():
            return None
        return f"--scoring, --column and --epoch-length need {what}. Leave them out."

    def refuse_without(self, hypnogram: object, what: str) -> None:
        if refusal := self.refusal_without(hypnogram, what):
            raise InputError(refusal)
