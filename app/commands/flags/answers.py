"""The flags of a check that give or ask for evidence beyond the EEG."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from hypnostream.commands.flags.shared import flag_group

if TYPE_CHECKING:
    from hypnostream.models.quality.answers import Answers


@dataclass(frozen=True)
class EvidenceFlags:
    answers: "Answers"
    slept_is_the_nights: bool
    ask: bool
    reaction: bool


def _hours(text: str, metavar: str = "HOURS") -> Any:
    return Option(metavar=metavar, help=text)


def _parse(
    kss: Annotated[
        int | None, Option(metavar="1..9", help="Sleepiness, from alert to fighting sleep.")
    ] = None,
    slept: Annotated[
        str | None, _hours("Sleep in the last 24 hours; `night` takes --night's.", "HOURS|night")
    ] = None,
    slept_48: Annotated[str | None, _hours("Sleep in the last 48 hours.")] = None,
    awake: Annotated[str | None, _hours("Time since the last proper sleep.")] = None,
    ask: Annotated[bool, Option("--ask", help="Ask for those on the screen.")] = False,
    reaction: Annotated[bool, Option("--reaction", help="Add a 3-minute reaction test.")] = False,
) -> EvidenceFlags:
    from hypnostream.models.quality.answers import Answers, hours_in

    is_the_nights = (slept or "").lower() == "night"
    given = None if is_the_nights else slept, slept_48, awake
    slept_h, slept_48_h, awake_h = (None if text is None else hours_in(text) for text in given)
    return EvidenceFlags(Answers(kss, slept_h, slept_48_h, awake_h), is_the_nights, ask, reaction)


with_evidence_flags = flag_group("evidence", _parse)
