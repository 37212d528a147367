"""`hypnostream people` and its subcommands."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option, Typer, confirm

from hypnostream.commands.flags.shared import OverwriteOption
from hypnostream.commands.terminal import print_json, say, warn
from hypnostream.dashboards.text.escaping import harmless
from hypnostream.output import Outputs
from hypnostream.streamer.errors import InputError

if TYPE_CHECKING:
    from hypnostream.people.database import People

people = Typer(rich_markup_mode=None)
_Id = Annotated[str, Argument(metavar="ID")]
_Number = Annotated[int, Argument(metavar="NUMBER", help="As `people enrolments` gives it.")]
_File = Annotated[Path, Argument(metavar="FILE")]
_Json = Annotated[bool, Option("--json", help="Print JSON Lines.")]
_Yes = Annotated[bool, Option("--yes", help="Do not ask.")]


@people.callback(invoke_without_command=True)
def _list(context: Context, json: _Json = False) -> None:
    """List the people on record, and look after their data."""
    if context.invoked_subcommand:
        return
    from hypnostream.dashboards.check.history import person_lines
    from hypnostream.people.summary import everyone

    rows = everyone(_stored())
    for row in rows:
        if json:
            print_json(row)
        else:
            for line in person_lines(**row):
                say(line)
    if not rows and not json:
        say("Nobody is on record. Start with: hypnostream enroll SOURCE --person ID")


@people.command()
def enrolments(person: _Id, json: _Json = False) -> None:
    """List a person's enrolments, with their numbers."""
    stored = _stored()
    found = stored.baselines(name := stored.known(person))
    for each in found:
        if json:
            print_json(each.as_json())
        else:
            say(f"{each.number:>4}  {each.time.astimezone():%Y-%m-%d %H:%M}  {each.enrolment}")
    if not found and not json:
        say(f"{name} has no enrolments.")


@people.command()
def accept(person: _Id, number: _Number) -> None:
    """Let an enrolment that is held back count in the baseline."""
    stored = _stored()
    stored.accept_enrolment(name := stored.known(person), number)
    say(f"Enrolment {number} of {name} now counts.")


@people.command()
def remove(person: _Id, number: _Number) -> None:
    """Remove one enrolment."""
    stored = _stored()
    stored.remove_enrolment(name := stored.known(person), number)
    say(f"Removed enrolment {number} of {name}.")


@people.command()
def rename(person: _Id, new: Annotated[str, Argument(metavar="NEW_ID")]) -> None:
    """Give a person another ID, with all their enrolments and checks."""
    stored = _stored()
    name = stored.known(person)
    say(f"{name} is now {stored.rename(name, new)}.")


@people.command()
def export(person: _Id) -> None:
    """Print all that is stored about a person, as JSON."""
    from hypnostream.people.export import all_about

    stored = _stored()
    print_json(all_about(stored, stored.known(person)))


@people.command()
def erase(person: _Id, yes: _Yes = False) -> None:
    """Erase a person's baselines and results for good."""
    from hypnostream.people.backup import erase_everywhere

    stored = _stored()
    name = stored.known(person)
    if yes or _agreed(f"Erase all about {name} for good?", "Erasing cannot be undone."):
        erase_everywhere(stored, name, warn)
        say(f"Erased {name}. Any backups, exports and reports that you made still hold them.")


@people.command()
def backup(file: _File, overwrite: OverwriteOption = False) -> None:
    """Copy the database to a file."""
    from hypnostream.people.backup import back_up

    Outputs(overwrite=overwrite).claim(file)
    back_up(_stored(), file)
    say(f"Wrote {file}. It holds health data, and is not encrypted.")


@people.command()
def restore(file: _File, yes: _Yes = False) -> None:
    """Go back to a backup. The present database is kept beside it."""
    from hypnostream.people import backup

    stored = _stored()
    question = f"Replace all records with those in {file}?"
    if yes or not stored.path.exists() or _agreed(question, "This replaces all records."):
        kept = backup.restore(stored, file, warn)
        say(f"Restored {file}." + (f" The database that it replaced is {kept}." if kept else ""))


def _stored() -> "People":
    from hypnostream.people.database import People

    return People(warn)


def _agreed(question: str, stake: str) -> bool:
    if not sys.stdin.isatty():
        raise InputError(f"{stake} Pass --yes to confirm it.")
    return confirm(harmless(question))
