"""Past checks as a spreadsheet, and all about one person as JSON."""

import csv
import io
from collections.abc import Iterable
from typing import Any

from hypnostream.output import inert
from hypnostream.people.database import People
from hypnostream.streamer.results.check_history import PastCheck

_COLUMNS = (
    "time person label p_poor basis eyes headset theta_db alpha_db beta_db clean_seconds seconds "
    "dozed total_sleep_min efficiency_percent reason simulated eeg sleepiness kss prior_sleep "
    "slept slept_48 awake reaction speed slower_percent false_starts action "
    "eeg_taken skipped earlier_warnings peak_kss decision supervisor policy_name"
)


def checks_as_csv(checks: Iterable[PastCheck]) -> bytes:
    """CSV in UTF-8 with a byte-order mark, without which Excel garbles names."""
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS.split(), extrasaction="ignore", quoting=csv.QUOTE_ALL)
    writer.writeheader()
    for check in checks:
        fields = check.as_json()
        result = check.result
        row: dict[str, Any] = {
            "action": "; ".join(each.text for each in check.actions if each.text)
        }
        for name, line in (fields["evidence"] or {}).items():
            row |= line | {name: line["label"]}
        row |= {f"{band}_db": change for band, change in (fields["changes_db"] or {}).items()}
        row |= fields | (fields["night"] or {})
        row |= {
            "eeg_taken": result.has_eeg,
            "skipped": " ".join(result.skipped),
            "earlier_warnings": " ".join(each.label for each in result.earlier_warnings),
            "peak_kss": result.forecast and result.forecast.peak_kss,
            "decision": "; ".join(each.kind for each in check.actions),
            "supervisor": "; ".join(each.supervisor for each in check.actions),
            "policy_name": result.policy and result.policy.name,
        }
        writer.writerow({column: inert(value) for column, value in row.items()})
    return text.getvalue().encode("utf-8-sig")


def all_about(people: People, name: str) -> dict[str, Any]:
    return {
        "person": name,
        "baselines": [each.as_json() for each in people.baselines(name)],
        "checks": [each.as_json() for each in people.checks(name)],
        "traces": people.audit_entries(name),
        "shifts": people.shifts(name),
    }
