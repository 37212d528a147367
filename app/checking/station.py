"""A check station: one headset, perhaps a screen, and the steps that gather evidence."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from hypnostream.checking.acquisition import acquire, plan_resting_eeg, staging_pipeline
from hypnostream.dashboards.check.guide import Guide
from hypnostream.dashboards.check.kiosk import Kiosk, Stopped, page
from hypnostream.dashboards.check.reaction_screen import reaction_times
from hypnostream.models.quality.answers import KSS_WORDS, Answers, hours_in
from hypnostream.models.quality.custom_model import CustomModel
from hypnostream.models.quality.enrolment import Enrolment
from hypnostream.models.quality.reaction import Responses
from hypnostream.models.quality.resting_eeg import RestingEeg
from hypnostream.people.database import People
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Eyes, Info, Message, Status
from hypnostream.streamer.pipeline import Pipeline
from hypnostream.streamer.stream import Source

_HOURS = "Hours:", "Such as 7, 6.5 or 6:30. Enter alone skips it, and Esc stops."
_QUESTIONS = {
    "kss": (
        page(
            "How sleepy have you felt in the last five minutes?",
            *(f"{number}  {words}" for number, words in KSS_WORDS.items()),
        ),
        "Sleepiness, 1 to 9:",
        "Then press Enter. Enter alone skips it, and Esc stops.",
    ),
    "slept": (page("How long did you sleep in the last 24 hours?", "Count naps too."), *_HOURS),
    "slept_48": (
        page("How long did you sleep in the last 48 hours?", "Add up both nights, and any naps."),
        *_HOURS,
    ),
    "awake": (page("How long have you been awake?", "Count from your last proper sleep."), *_HOURS),
}


@dataclass(frozen=True, kw_only=True)
class Station:
    """The steps of a check or an enrolment. Each raises `Stopped` if the user cancels."""

    people: People
    signal: Callable[[], Source]  # from now on
    name: str
    is_simulator: bool
    eyes: Eyes
    duration: float | None
    mains: int | None
    kiosk: Kiosk | None
    is_guided: bool
    asks: bool
    tests_reaction: bool
    own_model: CustomModel | None = None
    publish: Callable[[Message], object] = lambda _: None
    warn: Callable[[str], object]
    should_stop: Callable[[], bool]

    def welcome(self, title: str, warning: str = "") -> None:
        if self.kiosk:
            self.kiosk.title = title
            self.kiosk.warning = warning

    def ask(self, answers: Answers, note: Callable[[Answers], object] = lambda _: None) -> Answers:
        """Ask the open questions. `note` is called after each answer."""
        if self.kiosk and self.asks:
            for name in _unanswered(answers):
                note(answers := _ask(self.kiosk, answers, name))
        return answers

    def record(
        self, enrolments: list[Enrolment] | None, on_signal: Callable[[RestingEeg], object]
    ) -> tuple[RestingEeg, Pipeline]:
        """Record the resting EEG. `on_signal` is called once, when the source has connected."""
        resting = RestingEeg(
            self.eyes, enrolments, plan_resting_eeg(self.duration, guided=self.is_guided)
        )
        own = [self.own_model] if self.own_model else []
        pipeline = staging_pipeline(self.name, self.mains, resting, *own)
        guide = Guide(self.kiosk, self.eyes) if self.kiosk else None
        has_begun = False
        for message in acquire(self.signal(), pipeline, resting, should_stop=self._is_stopped):
            if pipeline.stream and not has_begun:
                has_begun = True
                on_signal(resting)
            if isinstance(message, Info):  # these give their result after the recording
                message.models += [resting.name, *(model.name for model in own)]
            self.publish(message)
            if guide and self.is_guided:
                guide.show(message, resting.progress)
            elif isinstance(message, Status) and message.detail and message.state != "ended":
                self.warn(message.detail)
        if self.should_stop() or not pipeline.stream:
            raise Stopped
        if self.kiosk and self.is_guided:
            self.kiosk.console.bell()
        return resting, pipeline

    def test_reaction(self) -> Responses | None:
        if not (self.kiosk and self.tests_reaction):
            return None
        return Responses.of(reaction_times(self.kiosk))

    def _is_stopped(self) -> bool:
        while self.kiosk and self.kiosk.key(0):  # which raises on Escape
            pass
        return self.should_stop()


def _unanswered(answers: Answers) -> list[str]:
    return [name for name in _QUESTIONS if getattr(answers, name) is None]


def _ask(kiosk: Kiosk, answers: Answers, name: str) -> Answers:
    question, prompt, hint = _QUESTIONS[name]
    return kiosk.ask(question, prompt, partial(_with_answer, answers, name), hint)


def _with_answer(answers: Answers, name: str, typed: str) -> Answers:
    if not typed:
        return answers
    if name != "kss":
        return replace(answers, **{name: hours_in(typed)})  # type: ignore[arg-type]
    if not typed.isdecimal():
        raise InputError("Give a whole number from 1 to 9.")
    return replace(answers, kss=int(typed))
