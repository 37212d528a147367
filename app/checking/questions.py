"""Asks the questions about sleepiness and sleep on the screen."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace

from rich.console import Group, RenderableType

from hypnostream.dashboards.check.kiosk import Kiosk, page
from hypnostream.models.quality.answers import KSS_WORDS, Answers, hours_in
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Question

_HOURS = "Hours:", "Such as 7, 6.5 or 6:30."
_QUESTIONS: dict[Question, tuple[RenderableType, str, str]] = {
    "kss": (
        page(
            "How sleepy have you felt in the last five minutes?",
            *(f"{number}  {words}" for number, words in KSS_WORDS.items()),
        ),
        "Sleepiness, 1 to 9:",
        "Then press Enter.",
    ),
    "slept": (page("How long did you sleep in the last 24 hours?", "Count naps too."), *_HOURS),
    "slept_48": (
        page("How long did you sleep in the last 48 hours?", "Add up both nights, and any naps."),
        *_HOURS,
    ),
    "awake": (page("How long have you been awake?", "Count from your last proper sleep."), *_HOURS),
}


def ask(
    kiosk: Kiosk,
    answers: Answers,
    name: Question,
    required: Collection[Question],
    below: Callable[[], RenderableType],
) -> Answers:
    """Add one answer, unless it is skipped. `below` is drawn anew under the question."""
    question, prompt, hint = _QUESTIONS[name]

    def with_answer(typed: str) -> Answers:
        if not typed and name in required:
            raise InputError("This site needs an answer to that question.")
        if not typed:
            return answers
        if re.fullmatch(r"\d{3,}", typed):  # or the badge 0007 would pass for 7
            raise InputError("That looks like a badge. Type the answer.")
        if name != "kss":
            return replace(answers, **{name: hours_in(typed)})  # type: ignore[arg-type]
        if not typed.isdecimal():
            raise InputError("Give a whole number from 1 to 9.")
        return replace(answers, kss=int(typed))

    hint += " Esc stops." if name in required else " Enter alone skips it, and Esc stops."
    return kiosk.ask(lambda _: Group(question, below()), prompt, with_answer, hint)
