"""A check station: perhaps a headset, perhaps a screen, and the steps that gather evidence."""

from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from threading import Event
from typing import TypeVar

from rich.console import RenderableType

from hypnostream.checking.acquisition import acquire, plan_resting_eeg, staging_pipeline
from hypnostream.checking.attempt import Attempt
from hypnostream.checking.policy import require_answers
from hypnostream.checking.questions import ask
from hypnostream.dashboards.check.guide import Guide
from hypnostream.dashboards.check.kiosk import Kiosk, Stopped, page
from hypnostream.dashboards.check.reaction_screen import reaction_times
from hypnostream.models.quality.answers import Answers
from hypnostream.models.quality.custom_model import CustomModel
from hypnostream.models.quality.enrolment import Enrolment
from hypnostream.models.quality.reaction import Responses
from hypnostream.models.quality.rested_range import LIMITS_BY_SHARE
from hypnostream.models.quality.resting_eeg import RestingEeg
from hypnostream.people.database import People
from hypnostream.streamer.errors import HypnostreamError, InputError
from hypnostream.streamer.messages import Eyes, Info, Message, Policy, Status
from hypnostream.streamer.pipeline import Pipeline
from hypnostream.streamer.stream import Source

_T = TypeVar("_T")
_GLANCE_S = 0.1


@dataclass(frozen=True, kw_only=True)
class Station:
    """The steps of a check or an enrolment. Each raises `Stopped` if the user cancels."""

    people: People
    signal: Callable[[], Source] | None  # from now on; None with --no-eeg
    name: str
    is_simulator: bool
    is_live: bool
    eyes: Eyes
    duration: float | None
    mains: int | None
    kiosk: Kiosk | None
    is_guided: bool
    asks: bool
    tests_reaction: bool
    is_quick: bool = False
    policy: Policy = field(default_factory=Policy)
    own_model: CustomModel | None = None
    publish: Callable[[Message], object] = lambda _: None
    warn: Callable[[str], object]
    should_stop: Callable[[], bool]

    def welcome(self, title: str, warning: str = "") -> None:
        if self.kiosk:
            self.kiosk.title = title
            self.kiosk.warning = warning

    def ask_and_record(
        self,
        attempt: Attempt,
        enrolments: list[Enrolment] | None,
        vet: Callable[[Answers], object] = lambda _: None,
    ) -> tuple[RestingEeg | None, Pipeline]:
        """Ask the open questions, and record the EEG. `vet` may refuse the answers first."""
        if not self.asks:
            require_answers(self.policy, attempt.answers)
        if self.signal is None:
            self._ask(attempt)
            vet(attempt.answers)
            return None, Pipeline(self.name)

        # Only the shipped model's label can be foreseen, and an enrolment is always whole.
        is_quick = self.is_quick and not (self.own_model or attempt.is_enrolment)
        progress = plan_resting_eeg(self.duration, guided=self.is_guided, quick=is_quick)
        limits = LIMITS_BY_SHARE[self.policy.eeg_referral_share]
        resting = RestingEeg(self.eyes, enrolments, progress, limits)
        own = [self.own_model] if self.own_model else []
        pipeline = staging_pipeline(self.name, self.mains, resting, *own)
        guide = Guide(self.kiosk, self.eyes, progress) if self.kiosk and self.is_guided else None
        is_cancelled = Event()

        def should_stop() -> bool:
            return is_cancelled.is_set() if progress.is_waiting else self._is_stopped()

        with closing(self._messages(pipeline, resting, guide, should_stop)) as messages:
            if guide and self.is_live and self.asks:
                self._ask_while_contact_settles(attempt, messages, guide, is_cancelled)
            else:
                self._ask(attempt)
            vet(attempt.answers)
            for message in messages:
                if pipeline.stream and not attempt.resting:
                    attempt.recording(resting)
                if guide:
                    guide.show(message)
        if self.should_stop() or not pipeline.stream:
            raise Stopped
        if self.kiosk and guide:
            self.kiosk.console.bell()
        return resting, pipeline

    def test_reaction(self) -> Responses | None:
        if not (self.kiosk and self.tests_reaction):
            return None
        return Responses.of(reaction_times(self.kiosk))

    def store(self, write: Callable[[], _T]) -> _T:
        """Write to the database. If that fails, someone at the keyboard can have it tried again."""
        while True:
            try:
                return write()
            except InputError:
                raise
            except HypnostreamError as error:
                if not (self.kiosk and self.kiosk.keyboard):
                    raise
                view = page("This has not been stored yet", str(error))
                try:
                    self.kiosk.ask(view, "Press Enter to try again.", str, "Esc gives up.")
                except Stopped:
                    raise error from None

    def _ask(self, attempt: Attempt, below: Callable[[], RenderableType] = str) -> None:
        if self.kiosk and self.asks:
            required = self.policy.required_questions
            for name in attempt.answers.unanswered:
                attempt.answered(ask(self.kiosk, attempt.answers, name, required, below))

    def _ask_while_contact_settles(
        self, attempt: Attempt, messages: Iterator[Message], guide: Guide, is_cancelled: Event
    ) -> None:
        """A thread follows the headset meanwhile. Nothing is recorded until it hands back."""
        assert self.kiosk
        is_answered = Event()

        def follow() -> None:
            while not is_answered.is_set() and next(messages, None):
                pass

        guide.progress.is_waiting = True
        with ThreadPoolExecutor(1, "settling") as pool:
            following = pool.submit(follow)
            try:
                self._ask(attempt, guide.contact_line)
                is_answered.set()
                while not following.done():
                    self.kiosk.show(guide.contact_line())
                    self.kiosk.key(_GLANCE_S)
            except BaseException:
                is_cancelled.set()
                raise
        guide.progress.is_waiting = False
        following.result()

    def _messages(
        self,
        pipeline: Pipeline,
        resting: RestingEeg,
        guide: Guide | None,
        should_stop: Callable[[], bool],
    ) -> Generator[Message, None, None]:
        """Open the source when first asked, and publish each message."""
        assert self.signal
        with closing(
            acquire(self.signal(), pipeline, resting, should_stop=should_stop)
        ) as messages:
            for message in messages:
                if isinstance(message, Info):  # these give their result after the recording
                    message.models += [it.name for it in (resting, self.own_model) if it]
                self.publish(message)
                if guide:
                    guide.update(message)
                elif isinstance(message, Status) and message.detail and message.state != "ended":
                    self.warn(message.detail)
                yield message

    def _is_stopped(self) -> bool:
        while self.kiosk and self.kiosk.key(0):  # which raises on Escape
            pass
        return self.should_stop()
