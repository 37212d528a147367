"""Asks the supervisor what was done about a result."""

from dataclasses import dataclass

from rich.console import RenderableType

from hypnostream.dashboards.check.kiosk import Kiosk
from hypnostream.desk.roster import Member, Roster, looks_like_a_code
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.check_history import Decision

# Letters, since a digit could be a badge.
_KINDS: dict[str, Decision] = {
    "w": "works",
    "r": "rests first",
    "o": "other duties",
    "h": "sent home",
}
_HINT = "w works, r rests first, o other duties, h home, and/or a note. Enter: none."


@dataclass(frozen=True)
class Decided:
    kind: Decision
    text: str
    supervisor: str


def ask_for_a_decision(
    kiosk: Kiosk, card: RenderableType, roster: Roster, supervisor: str
) -> Decided | Member | None:
    """Return the decision, or the next person if their badge was scanned instead.

    `supervisor` is the name to offer.
    """

    def decision(typed: str) -> Member | str:
        return scanned(roster, typed) or typed

    def signature(typed: str) -> str:
        if looks_like_a_code(typed):
            raise InputError("That looks like a badge. Type the supervisor's name.")
        if not (typed or supervisor):
            raise InputError("A decision needs the supervisor's name.")
        return typed or supervisor

    answer = kiosk.ask(card, "What was done about it?", decision, _HINT)
    if isinstance(answer, Member) or not answer:
        return answer or None
    letter, _, rest = answer.partition(" ")
    kind = _KINDS.get(letter.lower(), "note")
    hint = f"Enter alone keeps {supervisor}." if supervisor else "Your name goes on the record."
    name = kiosk.ask(card, f"{kind.capitalize()}. Supervisor's name:", signature, hint)
    return Decided(kind, answer if kind == "note" else rest.strip(), name)


def scanned(roster: Roster, typed: str) -> Member | None:
    """The person whose badge or name was given at a prompt for something else."""
    member = roster.exactly(typed)
    if not member and looks_like_a_code(typed):
        raise InputError(f"{typed[:20]!r} looks like a badge, but is not on the roster.")
    return member
