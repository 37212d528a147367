"""Sleep stages, and their sequence through a night."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Literal, TypeAlias, get_args

if TYPE_CHECKING:
    from hypnostream.streamer.arrays import Integers

StageName: TypeAlias = Literal["W", "N1", "N2", "N3", "REM"]
STAGES: tuple[StageName, ...] = get_args(StageName)
EPOCH_SECONDS = 30
MAX_EPOCHS = 24 * 120

_LETTERS: dict[StageName | None, str] = {
    "W": "W", "N1": "1", "N2": "2", "N3": "3", "REM": "R", None: "?"
}  # fmt: skip
_FROM_LETTER = {letter: stage for stage, letter in _LETTERS.items()}


def stage_numbers(labels: Iterable[str | None]) -> "Integers":
    """Each one's index in `STAGES`, or -1."""
    import numpy as np  # which a subscriber need not wait for

    numbers: dict[str | None, int] = {stage: number for number, stage in enumerate(STAGES)}
    return np.array([numbers.get(label, -1) for label in labels], dtype=np.intp)


def annotation_text(stage: StageName | None) -> str:
    """As the EDF+ standard spells it."""
    return f"Sleep stage {'R' if stage == 'REM' else stage or '?'}"


class Hypnogram:
    """The stages of the latest 24 hours, with None for an epoch that was not scored."""

    def __init__(self, letters: str = "", first_epoch: int = 0) -> None:
        self._stages = deque((_FROM_LETTER.get(letter) for letter in letters), MAX_EPOCHS)
        self._end = first_epoch + len(letters)

    def __len__(self) -> int:
        return len(self._stages)

    def __iter__(self) -> Iterator[StageName | None]:
        return iter(self._stages)

    @property
    def first_epoch(self) -> int:
        return self._end - len(self)

    @property
    def letters(self) -> str:
        """One of `W123R?` an epoch."""
        return "".join(_LETTERS[stage] for stage in self)

    def add(self, epoch: int, stage: StageName | None) -> None:
        """Append an epoch, leaving any that were skipped unscored. Earlier epochs are ignored."""
        if epoch >= self._end:
            self._stages.extend([None] * min(epoch - self._end, MAX_EPOCHS))
            self._stages.append(stage)
            self._end = epoch + 1

    def seconds_in(self, stage: StageName | None) -> int:
        return self._stages.count(stage) * EPOCH_SECONDS

    @property
    def seconds_asleep(self) -> int:
        return sum(self.seconds_in(stage) for stage in STAGES if stage != "W")
