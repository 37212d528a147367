"""One person's enrolment, which is refused or queried where it would spoil their baseline."""

from dataclasses import dataclass, replace
from typing import Any

from hypnostream.checking.computer import this_computer
from hypnostream.checking.station import Station
from hypnostream.dashboards.text.words import counted
from hypnostream.models.quality.answers import Answers
from hypnostream.models.quality.enrolment import Enrolment
from hypnostream.models.quality.reaction import RestedSpeed
from hypnostream.models.quality.resting_eeg import DOZED, RestingEeg
from hypnostream.people.names import suggestion
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.check_progress import ENROLMENTS_WANTED

_FAR = 1.5  # times the rested range
_REPEATED = "This is the same recording as an earlier enrolment. Record anew, on another day."


@dataclass(frozen=True)
class Enrolled:
    person: str
    enrolment: Enrolment
    number: int | None  # None if it was not stored
    recordings: int  # that count in the baseline now
    query: str | None

    def as_json(self) -> dict[str, Any]:
        enrolment = self.enrolment
        return vars(enrolment.setup) | {
            "person": self.person,
            "recordings": self.recordings,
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
        if self.number is None:
            outcome = f"Nothing was added for {self.person}."
        elif enrolment.is_held:
            outcome = f"Enrolment {self.number} of {self.person} is stored, but does not count yet."
        else:
            outcome = f"Enrolled {self.person} from {enrolment.clean_seconds} clean seconds."
        held = counted(self.recordings, "recording")
        lines = [outcome, f"The baseline for {setup.headset}, eyes {setup.eyes}, now has {held}."]
        if (missing := ENROLMENTS_WANTED - self.recordings) > 0:
            lines.append(
                f"It should have {ENROLMENTS_WANTED}: enrol {missing} more, on different days and "
                "after good sleep."
            )
        return lines


def enrol(station: Station, person: str, answers: Answers) -> Enrolled:
    people = station.people
    people.prepare()
    earlier = people.enrolments(person)
    if warning := "" if earlier else suggestion(person, people.enrolled()):
        station.warn(warning := f"This enrols {person!r} as a new person.{warning}")
    station.welcome(f"Enrolment: {person}", warning)

    for line in station.ask(answers).lines:
        if line.label != "good":
            raise InputError(f"Not enrolled. {line.reason} Enrol on a day after good sleep.")
    resting, _ = station.record(earlier, lambda _: None)
    if problem := (f"{DOZED} Record again when awake." if resting.dozed else resting.obstacle):
        raise InputError(f"Not enrolled. {problem}")

    enrolment = resting.enrolment()
    count = len(resting.comparison.matching)
    if any(
        enrolment.repeats(each) for each in earlier if not each.setup.difference(enrolment.setup)
    ):
        return Enrolled(person, enrolment, None, count, _REPEATED)
    query = _query(resting)
    enrolment = replace(enrolment, reaction=_rested_speed(station), is_held=bool(query))
    return Enrolled(person, enrolment, people.enrol(person, enrolment), count + (not query), query)


def _query(resting: RestingEeg) -> str | None:
    if not resting.comparison.matching:
        return None
    found = resting.comparison.verdict(resting.spectra)
    if found.label == "poor":
        return "Beside this person's other enrolments, this one looks like a night without sleep."
    if found.distance is None or found.distance > _FAR:
        return (
            "This recording is far from the person's other enrolments. "
            "Check the headset's fit, the eyes, and who wore it."
        )
    return None


def _rested_speed(station: Station) -> RestedSpeed | None:
    if not (responses := station.test_reaction()):
        return None
    if responses.obstacle:
        station.warn(f"{responses.obstacle} It was left out of the enrolment.")
        return None
    return RestedSpeed(this_computer(), round(responses.speed, 3))
