"""Scores a person's reported sleepiness (KSS) and prior sleep.

The prior-sleep rule is after Dawson and McCulloch, Sleep Med Rev 9, 2005.
"""

import re
from dataclasses import dataclass
from typing import get_args

from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Label, PriorSleep, Question, Sleepiness

KSS_WORDS = {
    1: "extremely alert",
    2: "very alert",
    3: "alert",
    4: "rather alert",
    5: "neither alert nor sleepy",
    6: "some signs of sleepiness",
    7: "sleepy, but no effort to stay awake",
    8: "sleepy, and some effort to stay awake",
    9: "very sleepy, fighting sleep",
}
_KSS_UNCERTAIN = 7
_KSS_POOR = 8
_NEEDED_IN_24 = 5
_NEEDED_IN_48 = 12
_POOR_POINTS = 5
USUAL_NIGHT_H = 8
_NAP_H = 2
_MOST_HOURS = {"slept": 24, "slept_48": 48, "awake": 240}


def hours_in(text: str) -> float:
    """Parse hours as people write them: 7, 6.5, 6,5, 6:30 or 6h30."""
    if found := re.fullmatch(
        r"(\d{1,4}) ?[:h] ?([0-5]\d)( ?m| ?min)?", text := text.strip().lower()
    ):
        return round(int(found[1]) + int(found[2]) / 60, 2)
    if found := re.fullmatch(r"(\d{1,4}([.,]\d+)?|[.,]\d+) ?(h|hours?)?", text):
        return float(found[1].replace(",", "."))
    raise InputError(f"{text[:20]!r} is not a number of hours. Write it as 7, 6.5 or 6:30.")


@dataclass(frozen=True)
class Answers:
    """Each field but the last is the flag of the same name, and None where it was not given."""

    kss: int | None = None
    slept: float | None = None
    slept_48: float | None = None
    awake: float | None = None
    from_night: bool = False

    def __post_init__(self) -> None:
        if self.kss is not None and self.kss not in KSS_WORDS:
            raise InputError(f"Sleepiness is {self.kss}. Give a whole number from 1 to 9.")
        for name, most in _MOST_HOURS.items():
            if (hours := getattr(self, name)) is not None and not 0 <= hours <= most:
                what = "awake" if name == "awake" else f"of sleep in {most}"
                raise InputError(f"Nobody has {hours:g} hours {what}. Give 0 to {most}.")
        slept = self.slept
        if slept is not None and self.slept_48 is not None and not 0 <= self.slept_48 - slept <= 24:
            raise InputError(
                f"The sleep of 48 hours includes that of the last 24. "
                f"Give {slept:g} to {slept + 24:g}."
            )
        self._require_room_for_the_time_awake()

    def _require_room_for_the_time_awake(self) -> None:
        """A small excess may be a nap, and stands if it warns: a second answer might not."""
        if self.awake is None:
            return
        is_warning = self.prior_sleep is not None and self.prior_sleep.label != "good"
        for span, slept in ((24, self.slept), (48, self.slept_48)):
            if slept and slept + min(self.awake, span) > span + (_NAP_H if is_warning else 0):
                raise InputError(
                    f"{slept:g} h asleep and {self.awake:g} h awake do not fit in {span} hours. "
                    "Correct one of them."
                )

    @property
    def unanswered(self) -> list[Question]:
        return [name for name in get_args(Question) if getattr(self, name) is None]

    @property
    def lines(self) -> list[Sleepiness | PriorSleep]:
        return [line for line in (self.sleepiness, self.prior_sleep) if line]

    @property
    def sleepiness(self) -> Sleepiness | None:
        if (kss := self.kss) is None:
            return None
        label = _by_size(kss >= _KSS_UNCERTAIN, kss >= _KSS_POOR)
        return Sleepiness(label, f"Says {kss} of 9: {KSS_WORDS[kss]}.", kss)

    @property
    def prior_sleep(self) -> PriorSleep | None:
        """4, 2 and 1 points for each hour by which the rule's three parts are missed."""
        slept = self.slept
        slept_48 = self.slept_48
        awake = self.awake
        said = []
        points = 0.0
        # The last day cannot hold more sleep than the last two.
        if (in_24 := slept_48 if slept is None else slept) is not None:
            points += 4 * max(_NEEDED_IN_24 - in_24, 0)
        if slept is not None:
            how = "Recorded" if self.from_night else "Slept"
            said.append(f"{how} {slept:g} h in the last 24{_short_of(_NEEDED_IN_24, slept)}")
        if slept_48 is not None:
            points += 2 * max(_NEEDED_IN_48 - slept_48, 0)
            said.append(f"{slept_48:g} h in the last 48{_short_of(_NEEDED_IN_48, slept_48)}")
        if awake is not None:
            assumed = USUAL_NIGHT_H + (USUAL_NIGHT_H if slept is None else slept)
            allowed = assumed if slept_48 is None else slept_48
            points += max(awake - allowed, 0)
            excess = f" (that sleep allows {allowed:g})" if awake > allowed else ""
            said.append(f"awake for {awake:g} h{excess}")
        if not said:
            return None
        text = "; ".join(said)
        label = _by_size(points > 0, points >= _POOR_POINTS)
        reason = f"{text[0].upper()}{text[1:]}."
        return PriorSleep(label, reason, round(points, 2), slept, slept_48, awake, self.from_night)


def _short_of(needed: int, hours: float) -> str:
    return f" ({needed} are needed)" if hours < needed else ""


def _by_size(is_uncertain: bool, is_poor: bool) -> Label:
    return "poor" if is_poor else "uncertain" if is_uncertain else "good"
