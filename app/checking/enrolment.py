"""One person's enrolment, which is refused or held back where it would spoil their baseline."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from hypnostream.checking.attempt import Attempt
from hypnostream.checking.computer import computer_names
from hypnostream.checking.station import Station
from hypnostream.dashboards.check.wording import baseline_sentences
from hypnostream.dashboards.text.words import counted
from hypnostream.models.quality.answers import Answers
from hypnostream.models.quality.baseline import comparable, reviewed, summarise
from hypnostream.models.quality.enrolment import Enrolment, Setup
from hypnostream.models.quality.reaction import RestedSpeed
from hypnostream.models.quality.resting_eeg import DOZED
from hypnostream.people.names import suggestion
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.check_history import BaselineSummary, Entry

_UNTIL_SLEPT_H = 16  # a warning more recent than this has had no night's sleep after it
_REPEATED = "This is the same recording as an earlier enrolment. Record anew, on another day."
_AFTER_SLEEP = "Enrol on a day after good sleep."


@dataclass(frozen=True)
class Enrolled:
    person: str
    enrolment: Enrolment
    number: int | None  # None if it was not stored
    baseline: BaselineSummary  # as it is now
    query: str | None

    def as_json(self) -> dict[str, Any]:
        enrolment = self.enrolment
        return vars(enrolment.setup) | {
            "person": self.person,
            "recordings": self.baseline.recordings,
            "days": self.baseline.days,
            "complete": self.baseline.is_complete,
            "held_back": self.baseline.held_back,
            "clean_seconds": enrolment.clean_seconds,
            "number": self.number,
            "query": self.query,
            "reaction": enrolment.reaction,
            "simulated": enrolment.setup.is_simulated,
        }

    @property
    def sentences(self) -> list[str]:
        enrolment = self.enrolment
        setup = self.enrolment.setup
        if not setup.has_eeg:
            return [f"Enrolled the reaction test of {self.person}. No EEG was taken."]
        if self.number is None:
            outcome = f"Nothing was added for {self.person}."
        elif enrolment.is_held:
            outcome = f"Enrolment {self.number} of {self.person} is stored, but does not count yet."
        else:
            outcome = f"Enrolled {self.person} from {enrolment.clean_seconds} clean seconds."
        held = counted(self.baseline.recordings, "recording")
        state = f"The baseline for {setup.headset}, eyes {setup.eyes}, now has {held}."
        return [outcome, state, *baseline_sentences(self.baseline)]


def enrol(station: Station, person: str, answers: Answers) -> Enrolled:
    people = station.people
    people.prepare()
    if not (station.signal or station.tests_reaction):
        raise InputError("Without EEG, only the reaction test can be enrolled. Add --reaction.")
    earlier = people.enrolments(person)
    recent = {it: people.recent(person, _UNTIL_SLEPT_H, simulated=it) for it in (False, True)}
    _refuse_after_a_warning(recent[station.is_simulator])
    if warning := "" if earlier else suggestion(person, people.enrolled()):
        station.warn(warning := f"This enrols {person!r} as a new person.{warning}")
    station.welcome(f"Enrolment: {person}", warning)

    attempt = Attempt(people, person, answers, station.is_simulator, is_enrolment=True)
    with attempt.noting_a_failure():
        resting, _ = station.ask_and_record(attempt, earlier, _refuse_tired_answers)
        if resting and resting.dozed:
            raise InputError(f"Not enrolled. {DOZED} {_AFTER_SLEEP}")
        if resting and resting.obstacle:
            raise InputError(f"Not enrolled. {resting.obstacle}")
    if resting:
        enrolment = resting.enrolment()
    else:
        enrolment = Enrolment(Setup.without_eeg(simulated=station.is_simulator), {}, 0)
    _refuse_after_a_warning(recent[enrolment.setup.is_simulated])

    setup = enrolment.setup
    if any(enrolment.repeats(each) for each in earlier if not each.setup.difference(setup)):
        return Enrolled(person, enrolment, None, summarise(comparable(setup, earlier)), _REPEATED)
    enrolment = replace(enrolment, reaction=_rested_speed(station))
    enrolments = reviewed([*earlier, enrolment])
    enrolment = enrolments[-1]
    number = station.store(lambda: people.enrol(person, enrolment))
    query = f"This recording is {enrolment.held_because}." if enrolment.is_held else None
    return Enrolled(person, enrolment, number, summarise(comparable(setup, enrolments)), query)


def _refuse_tired_answers(answers: Answers) -> None:
    for line in answers.lines:
        if line.label != "good":
            raise InputError(f"Not enrolled. {line.reason} {_AFTER_SLEEP}")


def _refuse_after_a_warning(recent: Sequence[Entry]) -> None:
    for entry in reversed(recent):
        if entry.shows_tiredness:
            time = entry.time.astimezone()
            raise InputError(
                f"Not enrolled, after the signs of tiredness at {time:%H:%M}. {_AFTER_SLEEP}"
            )


def _rested_speed(station: Station) -> RestedSpeed | None:
    if not (responses := station.test_reaction()):
        return None
    if responses.obstacle and not station.signal:
        raise InputError(f"Not enrolled. {responses.obstacle} Take it again.")
    if responses.obstacle:
        station.warn(f"{responses.obstacle} It was left out of the enrolment.")
        return None
    return RestedSpeed(computer_names()[0], round(responses.speed, 3))
