"""One person's check, from the questions to the stored result."""

from dataclasses import dataclass

from hypnostream.checking.attempt import Attempt
from hypnostream.checking.computer import computer_names
from hypnostream.checking.policy import applied, refuse_an_early_retest, shift_forecast
from hypnostream.checking.station import Station
from hypnostream.models.quality.answers import Answers
from hypnostream.models.quality.enrolment import Setup, rested_speeds
from hypnostream.models.quality.verdict import combined, without_eeg
from hypnostream.streamer.errors import HypnostreamError
from hypnostream.streamer.messages import NightSummary, SleepQuality
from hypnostream.streamer.results.check_history import Entry, warnings_among
from hypnostream.streamer.results.forecast import Interval


@dataclass(frozen=True)
class Checked:
    result: SleepQuality
    headset: str
    number: int | None  # in the history, if it could be stored


def check(
    station: Station,
    person: str | None,
    answers: Answers,
    night: NightSummary | None = None,
    shift: Interval | None = None,
) -> Checked:
    people = station.people
    policy = station.policy
    people.prepare()
    enrolments = None if person is None else people.enrolments(person)
    # Whether a source is simulated may show only once it is open.
    recent = {each: _valid_entries(station, person, simulated=each) for each in (False, True)}
    refuse_an_early_retest(policy, recent[station.is_simulator])
    needs_a_baseline = station.signal or station.tests_reaction
    if warning := needs_a_baseline and person and people.warning_about(person):
        station.warn(warning := f"{warning} This check has no baseline.")
    station.welcome(f"Pre-shift check: {person or 'no name given'}", warning or "")

    attempt = Attempt(people, person, answers, station.is_simulator)
    with attempt.noting_a_failure():
        resting, pipeline = station.ask_and_record(attempt, enrolments)
        responses = station.test_reaction()

    answers = attempt.answers
    if resting:
        setup = resting.comparison.setup
        own = station.own_model
        result = resting.result(pipeline.t, own.opinion if own else None)
    else:
        setup = Setup.without_eeg(simulated=station.is_simulator)
        result = without_eeg(simulated=station.is_simulator)
    speeds = rested_speeds(enrolments or [], computer_names(), simulated=setup.is_simulated)
    reaction = responses.against(speeds) if responses else None
    result = combined(result, answers.sleepiness, answers.prior_sleep, reaction)
    result.person = person
    result.night = night
    result.skipped = answers.unanswered if station.asks else []
    result.earlier_warnings = warnings_among(recent[setup.is_simulated])
    result.forecast = shift_forecast(policy, answers, shift) if shift else None
    result = pipeline.stamp(applied(policy, result, recent[setup.is_simulated]))

    result.stored = True
    try:
        number = station.store(lambda: people.record(result, setup.headset, attempt.number))
    except HypnostreamError as error:
        result.stored = False
        number = None
        whose = f" of {person}" if person else ""
        station.warn(f"The result{whose}, {result.label or 'no verdict'}, was not stored. {error}")
    station.publish(result)
    station.publish(pipeline.status("ended", "The check is over."))
    return Checked(result, setup.headset, number)


def _valid_entries(station: Station, person: str | None, *, simulated: bool) -> list[Entry]:
    if person is None:
        return []
    return station.people.recent(person, station.policy.valid_hours, simulated=simulated)
