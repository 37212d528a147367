"""The history as a page that an auditor can follow on paper."""

from collections.abc import Sequence
from datetime import datetime
from importlib.metadata import version

from hypnostream.dashboards.check.wording import result_lines, totals
from hypnostream.dashboards.text.escaping import harmless
from hypnostream.dashboards.text.templates import templates_of
from hypnostream.dashboards.text.words import counted
from hypnostream.streamer.messages import Policy
from hypnostream.streamer.results.check_history import (
    AuditEntry,
    Entry,
    Integrity,
    PastCheck,
    PersonSummary,
    checks_among,
)
from hypnostream.streamer.results.check_progress import (
    DAYS_TO_ENROL,
    DISCLAIMER,
    ENROLMENTS_WANTED,
    REPEATED_WITHIN_DAYS,
)

_TEMPLATES = templates_of(__package__)
_TEMPLATES.filters["plain"] = lambda text: harmless(text, 2000)
_TEMPLATES.filters["local"] = lambda time, form: time.astimezone().strftime(form)
_TEMPLATES.filters["counted"] = counted
_TEMPLATES.tests["check"] = lambda entry: isinstance(entry, PastCheck)


def audit_page(
    entries: Sequence[Entry],
    summaries: Sequence[PersonSummary],
    integrity: Integrity,
    *,
    person: str | None,
    period: str,
    damaged: Sequence[str],
) -> str:
    checks = checks_among(entries)
    poor = [it for it in checks if it.result.label == "poor" and not it.result.simulated]
    policies = dict.fromkeys(check.result.policy for check in checks if check.result.policy)
    return _TEMPLATES.get_template("audit.html").render(
        entries=entries,
        summaries=summaries,
        integrity=integrity,
        person=person,
        period=period,
        damaged=damaged,
        totals=totals(checks),
        unanswered=[check.number for check in poor if not check.actions],
        aborted=sum(isinstance(it, AuditEntry) and it.kind == "aborted check" for it in entries),
        policies={policy: number for number, policy in enumerate(policies, start=1)},
        result_lines=result_lines,
        rules=_rules,
        days_wanted=ENROLMENTS_WANTED,
        days_to_enrol=DAYS_TO_ENROL,
        repeated_within=REPEATED_WITHIN_DAYS,
        disclaimer=DISCLAIMER,
        now=datetime.now(),
        release=version("hypnostream"),
    )


def _rules(policy: Policy) -> str:
    retests = "any number of" if policy.most_retests is None else f"at most {policy.most_retests}"
    limit = policy.forecast_limit
    rules = [
        f"the EEG may refer {policy.eeg_referral_share:.0%} of rested people",
        f"required questions: {', '.join(policy.required_questions) or 'none'}",
        f"{retests} retests, after {policy.retest_wait_minutes:g} min",
        f"a retest {'can' if policy.retest_clears else 'cannot'} clear a warning",
        f"valid for {policy.valid_hours:g} h",
        "the forecast is advice only" if limit is None else f"a forecast of KSS {limit:g} warns",
    ]
    return "; ".join(rules)
