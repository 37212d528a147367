"""`hypnostream history`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from hypnostream.commands.flags.shared import OverwriteOption
from hypnostream.commands.terminal import print_json, say, show, warn
from hypnostream.output import Outputs
from hypnostream.streamer.storage.atomic import write_atomically


def history(
    person: Annotated[str | None, Option(metavar="ID", help="Only this person's.")] = None,
    since: Annotated[
        str | None, Option(metavar="WHEN", help="Such as 2026-03-31, 2026-03-31T06:00 or today.")
    ] = None,
    until: Annotated[str | None, Option(metavar="WHEN", help="A day counts to its end.")] = None,
    last: Annotated[int | None, Option(min=1, metavar="N", help="Only the last N checks.")] = None,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Write a spreadsheet.")] = None,
    report: Annotated[Path | None, Option(metavar="FILE", help="Write a page to print.")] = None,
    overwrite: OverwriteOption = False,
    json: Annotated[bool, Option("--json", help="Print the checks as JSON Lines.")] = False,
) -> None:
    """Show past checks, and a person's trend."""
    from hypnostream.dashboards.check.audit import audit_page
    from hypnostream.dashboards.check.history import history_view
    from hypnostream.people.database import People
    from hypnostream.people.export import checks_as_csv
    from hypnostream.people.period import Period
    from hypnostream.people.summary import summaries
    from hypnostream.streamer.results.check_history import checks_among

    people = People(warn)
    period = Period.parse(since, until, last)
    outputs = Outputs(overwrite=overwrite)
    name = None if person is None else people.known(person)
    for path in (files := [path for path in (csv, report) if path]):
        outputs.claim(path)
    entries = period.of(people.history(name))
    integrity = people.integrity(period.since, period.until)
    if problems := integrity.problems:
        more = f" There are {len(problems) - 3} more such changes." if len(problems) > 3 else ""
        warn(f"The records were changed outside Hypnostream. {' '.join(problems[:3])}{more}")
    if csv:
        write_atomically(csv, checks_as_csv(checks_among(entries)))
    if report:
        summary = summaries(people, name, period)
        page = audit_page(
            entries, summary, integrity, person=name, period=str(period), damaged=people.damaged
        )
        write_atomically(report, page.encode())
    if json:
        for check in checks_among(entries):
            print_json(check.as_json())
    elif files:
        say(f"Wrote {' and '.join(map(str, files))}.")
    elif not entries and str(period):
        say(f"No checks {period}.")
    else:
        show(history_view(entries, trend=name is not None))
