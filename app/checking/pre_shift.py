"""One person's check, from the questions to the stored result."""

from contextlib import suppress
from dataclasses import dataclass

from hypnostream.checking.computer import this_computer
from hypnostream.checking.station import Station
from hypnostream.dashboards.check.kiosk import Stopped
from hypnostream.models.quality.answers import Answers
from hypnostream.models.quality.enrolment import rested_speeds
from hypnostream.models.quality.resting_eeg import RestingEeg
from hypnostream.models.quality.verdict import combined
from hypnostream.people.database import People
from hypnostream.streamer.errors import HypnostreamError
from hypnostream.streamer.messages import NightSummary, SleepQuality


@dataclass(frozen=True)
class Checked:
    result: SleepQuality
    headset: str
    number: int | None  # in the history, if it could be stored


def check(
    station: Station, person: str | None, answers: Answers, night: NightSummary | None = None
) -> Checked:
    people = station.people
    people.prepare()
    enrolments = None if person is None else people.enrolments(person)
    if warning := person and people.warning_about(person):
        station.warn(warning := f"{warning} This check has no baseline.")
    station.welcome(f"Pre-shift check: {person or 'no name given'}", warning or "")

    attempt = _Attempt(people, person, answers, station.is_simulator)
    try:
        answers = station.ask(answers, attempt.answered)
        resting, pipeline = station.record(enrolments, attempt.recording)
        responses = station.test_reaction()
    except (Stopped, HypnostreamError) as error:
        attempt.ended(str(error) or "It was stopped by the user.")
        raise

    own = station.own_model
    setup = resting.comparison.setup
    speeds = rested_speeds(enrolments or [], this_computer(), simulated=setup.is_simulated)
    of_the_eeg = resting.result(pipeline.t, own.opinion if own else None)
    reaction = responses.against(speeds) if responses else None
    result = pipeline.stamp(combined(of_the_eeg, answers.sleepiness, answers.prior_sleep, reaction))
    result.person = person
    result.night = night
    result.stored = True
    try:
        number = people.record(result, setup.headset, replacing=attempt.number)
    except HypnostreamError as error:
        result.stored = False
        number = None
        station.warn(f"The result was not stored. {error}")
    station.publish(result)
    station.publish(pipeline.status("ended", "The check is over."))
    return Checked(result, setup.headset, number)


@dataclass
class _Attempt:
    """Keeps an audit entry of a check in progress, so that even a power cut leaves one.

    It holds the answers so far, or a person could stop a check to give better ones in the next.
    """

    people: People
    person: str | None
    answers: Answers
    is_simulated: bool
    number: int | None = None

    def answered(self, answers: Answers) -> None:
        self.answers = answers
        self._note()

    def recording(self, resting: RestingEeg) -> None:
        self.is_simulated = resting.comparison.setup.is_simulated
        self._note()

    def ended(self, cause: str) -> None:
        if self.number:
            self._note(cause)

    def _note(self, cause: str = "It was cut off, or is still running.") -> None:
        detail = " ".join([cause, *(line.reason for line in self.answers.lines)])
        with suppress(HypnostreamError):  # the result will say that nothing can be stored
            self.number = self.people.note_attempt(
                self.person, detail, replacing=self.number, simulated=self.is_simulated
            )
