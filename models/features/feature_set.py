"""Says how a table's features were made, so that the monitor can make the same ones."""

import re
from dataclasses import dataclass
from typing import Literal, Self, TypeAlias, get_args

from hypnostream.streamer.errors import InputError

SetName: TypeAlias = Literal["staging", "wen", "zhang", "de", "psd"]
Smoothing: TypeAlias = Literal["lds", "lds-both", "mean", "none"]
_CLEANING = ("interpolate", "ica", "average-reference")
_WITH_A_RATIO = "format=2"  # of tables; a release without it refuses it, and asks for an upgrade


@dataclass(frozen=True)
class FeatureSet:
    """The fields after `name` concern only the sets by channel."""

    name: SetName = "staging"
    smoothing: Smoothing = "none"
    interpolate: bool = False
    ica: bool = False
    average_reference: bool = False
    ratio: float | None = None  # the LDS's Q/R, unless it is the usual one

    def __post_init__(self) -> None:
        if self.ratio is not None and not (0 < self.ratio < 1e6 and "lds" in self.smoothing):
            raise InputError("--lds-ratio takes a number above 0, and --smoothing lds or lds-both.")
        if not self.is_by_channel and str(self) != self.name:
            raise InputError(
                f"The {self.name} features come from one derivation, with no choice of smoothing "
                "or cleaning. Leave out those flags, or pass --set de or --set psd."
            )

    @property
    def is_by_channel(self) -> bool:
        """Whether it has a row a second with five bands of each channel, not a row an epoch."""
        return self.name in ("de", "psd")

    @property
    def offline_steps(self) -> list[str]:
        """The steps that need later samples, and so cannot run live."""
        steps = []
        if self.smoothing == "lds-both":
            steps.append("the backward pass of the LDS")
        if self.ica:
            steps.append("ICA")
        return steps

    def __str__(self) -> str:
        chosen = (self.interpolate, self.ica, self.average_reference)
        cleaning = [word for word, is_on in zip(_CLEANING, chosen, strict=True) if is_on]
        words = [self.name] if self.smoothing == "none" else [self.name, self.smoothing]
        if self.ratio is not None:
            cleaning += [_WITH_A_RATIO, f"ratio={self.ratio:g}"]
        return " ".join([*words, *cleaning])

    @classmethod
    def parse(cls, text: str) -> Self:
        """The reverse of `str`."""
        stated = re.fullmatch(rf"(.*) {_WITH_A_RATIO} ratio=(\d+(?:[.,]\d+)?(?:e-\d+)?)", text)
        words = (stated[1] if stated else text).split()
        ratio = float(stated[2].replace(",", ".")) if stated else None
        names = [name for name in get_args(SetName) if name in words]
        smoothing = [each for each in get_args(Smoothing) if each in words] or ["none"]
        if len(names) != 1 or set(words) - {*names, smoothing[0], *_CLEANING}:
            raise InputError(
                f"The feature set {text[:60]!r} is unknown. Make the table again with "
                "`hypnostream features`, or upgrade Hypnostream."
            )
        interpolate, ica, average_reference = (word in words for word in _CLEANING)
        return cls(names[0], smoothing[0], interpolate, ica, average_reference, ratio)
