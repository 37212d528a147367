"""Says how a table's features were made, so that the monitor can make the same ones."""

from dataclasses import dataclass
from typing import Literal, Self, TypeAlias, get_args

from hypnostream.streamer.errors import InputError

SetName: TypeAlias = Literal["staging", "wen", "zhang", "de", "psd"]
Smoothing: TypeAlias = Literal["lds", "lds-both", "mean", "none"]
_CLEANING = ("interpolate", "ica", "average-reference")


@dataclass(frozen=True)
class FeatureSet:
    """The fields after `name` concern only the sets by channel."""

    name: SetName = "staging"
    smoothing: Smoothing = "none"
    interpolate: bool = False
    ica: bool = False
    average_reference: bool = False

    def __post_init__(self) -> None:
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
        """What cannot be done live, as it needs later samples."""
        return ["the backward pass of the LDS"] * (self.smoothing == "lds-both") + [
            "ICA"
        ] * self.ica

    def __str__(self) -> str:
        chosen = (self.interpolate, self.ica, self.average_reference)
        cleaning = [word for word, is_on in zip(_CLEANING, chosen, strict=True) if is_on]
        return " ".join([self.name, *[self.smoothing] * (self.smoothing != "none"), *cleaning])

    @classmethod
    def parse(cls, text: str) -> Self:
        """The reverse of `str`."""
        words = text.split()
        names = [name for name in get_args(SetName) if name in words]
        smoothing = [each for each in get_args(Smoothing) if each in words] or ["none"]
        if len(names) != 1 or set(words) - {*names, smoothing[0], *_CLEANING}:
            raise InputError(
                f"The feature set {text[:60]!r} is unknown. Make the table again with "
                "`hypnostream features`, or upgrade Hypnostream."
            )
        return cls(names[0], smoothing[0], *(word in words for word in _CLEANING))
