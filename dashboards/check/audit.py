"""The history as a page that an auditor can follow on paper."""

from collections.abc import Sequence
from datetime import datetime
from importlib.metadata import version

from hypnostream.dashboards.check.wording import evidence_lines, totals
from hypnostream.dashboards.text.escaping import harmless
from hypnostream.dashboards.text.templates import templates_of
from hypnostream.streamer.results.check_history import AuditEntry, Entry, PastCheck, checks_among
from hypnostream.streamer.results.check_progress import DISCLAIMER

_TEMPLATES = templates_of(__package__)
_TEMPLATES.filters["plain"] = lambda text: harmless(text, 2000)
_TEMPLATES.filters["local"] = lambda time, form: time.astimezone().strftime(form)
_TEMPLATES.tests["check"] = lambda entry: isinstance(entry, PastCheck)


def audit_page(
    entries: Sequence[Entry], person: str | None, period: str, damaged: Sequence[str]
) -> str:
    checks = checks_among(entries)
    poor = [it for it in checks if it.result.label == "poor" and not it.result.simulated]
    return _TEMPLATES.get_template("audit.html").render(
        entries=entries,
        person=person,
        period=period,
        damaged=damaged,
        totals=totals(checks),
        unanswered=[check.number for check in poor if not check.actions],
        aborted=sum(isinstance(it, AuditEntry) and it.kind == "aborted check" for it in entries),
        evidence_lines=evidence_lines,
        disclaimer=DISCLAIMER,
        now=datetime.now(),
        release=version("hypnostream"),
    )
