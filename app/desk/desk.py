"""The desk's main loop: pick a person, check or enrol them, and note what was done."""

import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from rich.console import RenderableType

from hypnostream.checking.computer import this_computer
from hypnostream.checking.enrolment import enrol
from hypnostream.checking.pre_shift import check
from hypnostream.checking.station import Station
from hypnostream.dashboards.check.board import Banner, board, menu
from hypnostream.dashboards.check.kiosk import Kiosk, Stopped, page
from hypnostream.dashboards.check.result_card import result_card
from hypnostream.desk.feed import HeadsetFeed, RehearsalFeed
from hypnostream.desk.roster import Member, Roster
from hypnostream.desk.roster_status import roster_statuses
from hypnostream.desk.settings import Settings
from hypnostream.devices.source_spec import SourceSpec
from hypnostream.models.loading import for_checking
from hypnostream.models.quality.answers import Answers
from hypnostream.models.quality.enrolment import Setup
from hypnostream.models.quality.model import choose_model
from hypnostream.people.database import People
from hypnostream.people.names import suggestion
from hypnostream.streamer.errors import HypnostreamError, InputError
from hypnostream.streamer.messages import Message
from hypnostream.streamer.results.check_history import PastCheck, RosterStatus
from hypnostream.streamer.results.check_progress import ENROLMENTS_WANTED
from hypnostream.streamer.sources import checked_duration

_REREAD_S = 15  # the roster may be edited, and checks made elsewhere, while the desk is open


class Desk:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._people = settings, People(self.tell)
        self._roster = Roster.read(Path(settings.roster))
        self._own_model = for_checking(None if settings.model == "off" else settings.model)
        self._notices: list[str] = []  # since the last person was picked
        self._scanned: Member | None = None  # where a note was expected
        self._is_remembered = False
        checked_duration(settings.duration)
        self._people.prepare()

    def tell(self, text: str) -> None:
        if text not in self._notices:
            self._notices.append(text)

    def run(
        self, kiosk: Kiosk, publish: Callable[[Message], object], should_stop: Callable[[], bool]
    ) -> None:
        settings = self._settings
        source = SourceSpec.parse(settings.source, settings.options)
        self._feed = HeadsetFeed(source) if source.is_live else RehearsalFeed(source)
        self._kiosk = kiosk
        self._station = Station(
            people=self._people,
            signal=self._feed.signal,
            name=source.name,
            is_simulator=source.is_simulated,
            eyes=settings.eyes,
            duration=settings.duration,
            mains=settings.mains,
            kiosk=kiosk,
            is_guided=source.kind != "file",
            asks=True,
            tests_reaction=settings.reaction,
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
            self._serve(self._statuses[member], is_sure=is_sure)
        except HypnostreamError as error:
            self.tell(f"{member.name}: {error}")

    def _read(self) -> None:
        try:
            self._roster = Roster.read(Path(self._settings.roster))
        except InputError as error:
            self.tell(f"The roster's change was not taken. {error}")
        if self._feed.info and not self._is_remembered:  # now that the settings have worked
            self._settings.remember()
            self._is_remembered = True
        info = self._info = self._feed.info
        setup = Setup.of(info, choose_model(info.channels, self._station.eyes)) if info else None
        computer = this_computer() if self._settings.reaction else None
        self._statuses = roster_statuses(self._people, self._roster, setup, computer)
        self._read_at = time.monotonic()

    def _pick(self) -> tuple[Member, bool]:
        """Ask who is next. Return them, and whether their whole name or badge was given."""
        member = self._scanned
        self._scanned = None
        if member in self._statuses and member:
            return member, True
        hint = "Type a name or part of it, or scan a badge. Ctrl-C closes the desk."
        return self._kiosk.ask(self._board, "Who is next?", self._meant_by, hint)

    def _board(self, typed: str) -> RenderableType:
        if self._feed.info != self._info or time.monotonic() - self._read_at > _REREAD_S:
            self._read()
        station = self._station
        is_simulated = bool(self._info and self._info.simulated)
        banner = Banner(station.name, self._feed.outage, is_simulated, station.tests_reaction)
        shown = [self._statuses[member] for member in self._roster.like(typed)]
        notices = [*filter(None, [self._feed.outage or self._feed.warning]), *self._notices[-2:]]
        return board(self._kiosk.console, banner, notices, [*self._statuses.values()], shown)

    def _meant_by(self, typed: str) -> tuple[Member, bool]:
        found = self._roster.like(typed)
        if typed and len(found) == 1:
            return found[0], found[0].answers_to(typed)
        if found:
            raise InputError(f"That could be {len(found)} people. Type more of the name.")
        near = suggestion(typed, [member.name for member in self._roster.members])
        raise InputError(f"{typed[:20]!r} is not on the roster.{near}")

    def _serve(self, status: RosterStatus, *, is_sure: bool) -> None:
        if is_sure and status.enrolments >= ENROLMENTS_WANTED and not status.checks:
            self._check(status)
            return
        choices: dict[str, Callable[[RosterStatus], None]] = {"1": self._check, "2": self._enrol}
        if status.checks:
            choices["3"] = lambda it: self._ask_what_was_done(it.checks[-1])
        usual = "3" if status.checks else "1" if status.enrolments else "2"

        def chosen(typed: str) -> Callable[[RosterStatus], None]:
            if (typed or usual) not in choices:
                raise InputError(f"Type {' or '.join(choices)}, or press Esc to go back.")
            return choices[typed or usual]

        hint = f"Enter alone takes {usual}. Esc goes back."
        self._kiosk.ask(menu(status), "Which?", chosen, hint)(status)

    def _check(self, status: RosterStatus) -> None:
        done = check(self._station, status.stored_as, Answers())
        if done.number is None:
            self._wait(result_card(done.result, done.headset, brief=True))
        else:
            self._ask_what_was_done(PastCheck(done.number, done.headset, done.result))

    def _ask_what_was_done(self, past: PastCheck) -> None:
        card = result_card(past.result, past.headset, brief=True)
        hint = "Type a note for the record, or press Enter for none."
        self._station.welcome("")
        self._kiosk.forget_keys()
        note = self._kiosk.ask(card, "What was done about it?", str, hint)
        self._scanned = self._roster.exactly(note)
        if note and not self._scanned:
            self._people.add_action(past.number, note)

    def _enrol(self, status: RosterStatus) -> None:
        done = enrol(self._station, status.stored_as, Answers())
        self._kiosk.forget_keys()
        if done.number is None or not done.query:
            self._wait(page("Enrolment", *filter(None, [done.query]), *done.sentences))
            return
        warning = page("Is this enrolment right?", done.query, "", *done.sentences[:2])
        hint = "Type yes only if it was this person, well rested, with the headset on properly."
        if self._kiosk.ask(warning, "Count it all the same?", str, hint).lower() == "yes":
            self._people.accept_enrolment(done.person, done.number)

    def _wait(self, view: RenderableType) -> None:
        self._station.welcome("")
        self._scanned = self._kiosk.ask(view, "Press Enter to go on.", self._roster.exactly)
