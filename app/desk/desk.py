"""The desk's main loop: pick a person, check or enrol them, and note what was done."""

import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

from rich.console import RenderableType

from hypnostream.checking.computer import computer_names
from hypnostream.checking.enrolment import enrol
from hypnostream.checking.policy import read_policy
from hypnostream.checking.pre_shift import check
from hypnostream.checking.station import Station
from hypnostream.dashboards.check.board import Banner, board, menu
from hypnostream.dashboards.check.kiosk import Kiosk, Stopped, page
from hypnostream.dashboards.check.result_card import result_card
from hypnostream.desk.decision import Decided, ask_for_a_decision, scanned
from hypnostream.desk.feed import HeadsetFeed, NoFeed, RehearsalFeed
from hypnostream.desk.roster import Member, Roster
from hypnostream.desk.roster_status import roster_statuses, rostered_shifts, shift_ahead
from hypnostream.desk.settings import Settings
from hypnostream.devices.source_spec import SourceSpec
from hypnostream.models.loading import for_checking
from hypnostream.models.quality.answers import Answers
from hypnostream.models.quality.enrolment import Setup
from hypnostream.models.quality.model import choose_model
from hypnostream.people.database import People
from hypnostream.people.home import desk_settings_path
from hypnostream.people.names import suggestion
from hypnostream.people.schema import DatabaseLocked
from hypnostream.streamer.errors import HypnostreamError, InputError
from hypnostream.streamer.messages import Message, Policy
from hypnostream.streamer.results.check_history import PastCheck, RosteredShift, RosterStatus
from hypnostream.streamer.results.check_progress import ENROLMENTS_WANTED
from hypnostream.streamer.sources import checked_duration

_REREAD_S = 15  # the roster may be edited, and checks made elsewhere, while the desk is open
_BUSY_S = 2  # the screen stands still while a locked database is waited for


class Desk:
    def __init__(self, settings: Settings, *, takes_eeg: bool, is_rehearsal: bool) -> None:
        """`is_rehearsal` matters only without EEG, since a signal says whether it is simulated."""
        self._notices: list[str] = []  # since the last person was picked
        self._troubles: list[str] = []  # at the latest reading of the files
        self._settings = settings
        self._takes_eeg = takes_eeg
        self._is_rehearsal = is_rehearsal
        self._people = People(self.tell, busy_s=_BUSY_S)
        self._roster = Roster.read(Path(settings.roster))
        self._policy = self._read_policy()
        self._own_model = for_checking(None if settings.model == "off" else settings.model)
        self._statuses: dict[Member, RosterStatus] = {}
        self._shifts: list[RosteredShift] | None = None  # as last stored
        self._scanned: Member | None = None  # where a note was expected
        self._supervisor = ""
        self._has_database = desk_settings_path().exists()
        self._is_remembered = not takes_eeg and bool(Settings.remembered().roster)
        checked_duration(settings.duration)
        self._notice_a_lost_database()
        with suppress(DatabaseLocked):  # the board will say so
            self._people.prepare()

    def tell(self, text: str) -> None:
        if text not in self._notices:
            self._notices.append(text)

    def run(
        self, kiosk: Kiosk, publish: Callable[[Message], object], should_stop: Callable[[], bool]
    ) -> None:
        settings = self._settings
        source = SourceSpec.parse(settings.source, settings.options)
        feed = HeadsetFeed if source.is_live else RehearsalFeed
        self._feed = feed(source) if self._takes_eeg else NoFeed()
        self._kiosk = kiosk
        self._station = Station(
            people=self._people,
            signal=self._feed.signal,
            name=source.name if self._takes_eeg else "no-eeg",
            is_simulator=self._is_rehearsal,
            is_live=source.is_live,
            eyes=settings.eyes,
            duration=settings.duration,
            mains=settings.mains,
            kiosk=kiosk,
            is_guided=source.kind != "file",
            asks=True,
            tests_reaction=settings.reaction,
            is_quick=settings.quick,
            own_model=self._own_model,
            publish=publish,
            warn=self.tell,
            should_stop=should_stop,
        )
        with closing(self._feed):
            while not should_stop():
                with suppress(Stopped):
                    self._next_person()

    def _next_person(self) -> None:
        self._station.welcome("")
        self._read()
        member, is_sure = self._pick()
        self._notices.clear()
        try:
            self._serve(member, is_sure=is_sure)
        except HypnostreamError as error:
            self.tell(f"{member.name}: {error}")

    def _read(self) -> None:
        """Take in the files' changes. If one cannot be read, the desk keeps what it had."""
        self._troubles = []
        try:
            self._roster = Roster.read(Path(self._settings.roster))
            self._troubles += self._roster.warnings[:1]
        except InputError as error:
            self._troubles.append(f"The roster's change was not taken. {error}")
        try:
            self._policy = self._read_policy()
        except InputError as error:
            self._troubles.append(f"The policy's change was not taken. {error}")
        self._info = self._feed.info
        is_simulated = self._info.simulated if self._info else self._is_rehearsal
        self._station = replace(self._station, policy=self._policy, is_simulator=is_simulated)
        try:
            self._read_database()
        except HypnostreamError as error:
            self._troubles.append(f"This list may be out of date. {error}")
        if (self._info or not self._takes_eeg) and not self._is_remembered:  # they have worked
            self._is_remembered = True
            try:
                self._settings.remember()
            except (HypnostreamError, OSError) as error:
                self.tell(f"The flags will not be remembered. {error}")
        self._read_at = time.monotonic()

    def _read_policy(self) -> Policy:
        path = self._settings.policy
        return read_policy(None if path == "off" else Path(path), self.tell)

    def _read_database(self) -> None:
        self._notice_a_lost_database()
        station = self._station
        hours = self._policy.valid_hours
        setup = None
        if self._info:
            setup = Setup.of(self._info, choose_model(self._info.channels, station.eyes))
        elif not self._takes_eeg:
            setup = Setup.without_eeg(simulated=station.is_simulator)
        computer = computer_names() if station.tests_reaction else ()
        self._statuses = roster_statuses(self._people, self._roster, hours, setup, computer)
        shifts = rostered_shifts(self._statuses, hours, simulated=station.is_simulator)
        is_in_use = not self._takes_eeg or (self._info and station.is_guided)  # and not on a file
        if is_in_use and shifts != self._shifts:
            self._people.expect_checks(
                self._settings.roster, shifts, simulated=station.is_simulator
            )
            self._shifts = shifts

    def _notice_a_lost_database(self) -> None:
        exists = self._people.path.exists()
        if self._has_database and not exists:
            self.tell(f"{self._people.path} is gone, so the records begin anew. Restore a backup.")
        self._has_database = exists

    def _pick(self) -> tuple[Member, bool]:
        """Ask who is next. Return them, and whether their whole name or badge was given."""
        member = self._scanned
        self._scanned = None
        if member and (member := self._roster.exactly(member.name)):
            return member, True
        hint = "Type a name or part of it, or scan a badge. Ctrl-C closes the desk."
        return self._kiosk.ask(self._board, "Who is next?", self._meant_by, hint)

    def _board(self, typed: str) -> RenderableType:
        if self._feed.info != self._info or time.monotonic() - self._read_at > _REREAD_S:
            self._read()
        station = self._station
        headset = station.name if self._takes_eeg else None
        banner = Banner(headset, self._feed.outage, station.is_simulator, station.tests_reaction)
        shown = [self._statuses[it] for it in self._roster.like(typed) if it in self._statuses]
        of_the_feed = filter(None, [self._feed.outage or self._feed.warning])
        notices = [*of_the_feed, *self._troubles, *self._notices[-2:]]
        return board(self._kiosk.console, banner, notices, [*self._statuses.values()], shown)

    def _meant_by(self, typed: str) -> tuple[Member, bool]:
        found = self._roster.like(typed)
        if typed and len(found) == 1:
            return found[0], found[0].answers_to(typed)
        if found:
            raise InputError(f"That could be {len(found)} people. Type more, or scan the badge.")
        near = suggestion(typed, [member.name for member in self._roster.members])
        raise InputError(f"{typed[:20]!r} is not on the roster.{near}")

    def _serve(self, member: Member, *, is_sure: bool) -> None:
        self._read_database()  # another desk may just have seen them
        if (status := self._statuses.get(member)) is None:
            raise InputError("This person has just been taken off the roster.")
        if is_sure and not status.checks and not _is_due_to_enrol(status):
            self._check(member, status)
            return
        choices = {"1": partial(self._check, member, status)}
        if status.baseline:
            choices["2"] = partial(self._enrol, status)
        if status.checks:
            choices["3"] = partial(self._ask_what_was_done, status.checks[-1])
        has_no_baseline = status.baseline and not status.baseline.recordings
        usual = "2" if has_no_baseline else "1"
        if status.checks and not _needs_a_retest(status.checks[-1]):
            usual = "3"

        def chosen(typed: str) -> Callable[[], None]:
            if (typed or usual) not in choices:
                raise InputError(f"Type {' or '.join(choices)}, or press Esc to go back.")
            return choices[typed or usual]

        hint = f"Enter alone takes {usual}. Esc goes back."
        self._kiosk.ask(menu(status), "Which?", chosen, hint)()

    def _check(self, member: Member, status: RosterStatus) -> None:
        done = check(self._station, status.stored_as, Answers(), shift=shift_ahead(member, 24))
        if done.number is None:
            self._wait(result_card(done.result, done.headset, brief=True))
        else:
            self._ask_what_was_done(PastCheck(done.number, done.headset, done.result))

    def _ask_what_was_done(self, past: PastCheck) -> None:
        card = result_card(past.result, past.headset, brief=True, actions=past.actions)
        self._station.welcome("")
        self._kiosk.forget_keys()
        answer = ask_for_a_decision(self._kiosk, card, self._roster, self._supervisor)
        if not isinstance(answer, Decided):
            self._scanned = answer
            return
        self._supervisor = answer.supervisor
        add = self._people.add_action
        self._station.store(partial(add, past, answer.text, answer.kind, answer.supervisor))

    def _enrol(self, status: RosterStatus) -> None:
        done = enrol(self._station, status.stored_as, Answers())
        self._kiosk.forget_keys()
        if done.number is None or not done.query:
            self._wait(page("Enrolment", *filter(None, [done.query]), *done.sentences))
            return
        warning = page("Is this enrolment right?", done.query, "", *done.sentences[:2])
        hint = "Enter leaves it to later enrolments. Type yes only if you are sure of it."
        if self._kiosk.ask(warning, "Count it all the same?", str, hint).lower() == "yes":
            self._station.store(partial(self._people.accept_enrolment, done.person, done.number))

    def _wait(self, view: RenderableType) -> None:
        self._station.welcome("")
        self._scanned = self._kiosk.ask(
            view, "Press Enter to go on.", partial(scanned, self._roster)
        )


def _is_due_to_enrol(status: RosterStatus) -> bool:
    if not (baseline := status.baseline) or baseline.is_complete:
        return False
    return baseline.recordings < ENROLMENTS_WANTED or baseline.latest != date.today()


def _needs_a_retest(check: PastCheck) -> bool:
    evidence = check.result.evidence
    return check.result.label is None or bool(evidence and evidence.eeg.refit)
