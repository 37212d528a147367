"""The audit entry of a check or an enrolment in progress, which even a power cut leaves behind."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from hypnostream.dashboards.check.kiosk import Stopped
from hypnostream.models.quality.answers import Answers
from hypnostream.models.quality.resting_eeg import DOZED, RestingEeg
from hypnostream.models.quality.verdict import worst
from hypnostream.people.database import People
from hypnostream.streamer.errors import HypnostreamError
from hypnostream.streamer.messages import Label
from hypnostream.streamer.results.check_history import aborted


@dataclass
class Attempt:
    """Holds the warnings so far, or a person could stop and give better answers the next time.

    An enrolment is logged only if it has given a warning.
    """

    people: People
    person: str | None
    answers: Answers
    is_simulated: bool
    is_enrolment: bool = False
    number: int | None = None
    resting: RestingEeg | None = None

    def answered(self, answers: Answers) -> None:
        self.answers = answers
        self._note()

    def recording(self, resting: RestingEeg) -> None:
        self.resting = resting
        self.is_simulated = resting.comparison.setup.is_simulated
        self._note()

    @contextmanager
    def noting_a_failure(self) -> Iterator[None]:
        try:
            yield
        except (Stopped, HypnostreamError) as error:
            if self.number or self._label:
                self._note(str(error) or "It was stopped by the user.")
            raise

    @property
    def _has_dozed(self) -> bool:
        return bool(self.resting and self.resting.dozed)

    @property
    def _label(self) -> Label | None:
        label = worst(
            ["uncertain" if self._has_dozed else "good", *(it.label for it in self.answers.lines)]
        )
        return None if label == "good" else label

    def _note(self, cause: str = "It was cut off, or is still running.") -> None:
        if self.is_enrolment and not self._label:
            return
        reasons = [line.reason for line in self.answers.lines]
        if self._has_dozed:
            reasons.append(DOZED)
        detail = " ".join([*(reason for reason in reasons if reason not in cause), cause])
        kind = aborted(simulated=self.is_simulated, enrolment=self.is_enrolment)
        with suppress(HypnostreamError):  # the result will say that nothing can be stored
            self.number = self.people.note_attempt(
                self.person, detail, replacing=self.number, kind=kind, label=self._label
            )
