"""Reads a site's policy file, and applies its retest rule and its limit on the forecast."""

import math
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, get_args

import msgspec

from hypnostream.devices.parsing.toml import TomlFile
from hypnostream.models.quality.answers import Answers
from hypnostream.models.quality.rested_range import LIMITS_BY_SHARE
from hypnostream.models.quality.three_process import forecast, sleeps_of
from hypnostream.models.quality.verdict import with_warning
from hypnostream.people.names import suggestion
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import (
    EarlierWarning,
    Policy,
    Question,
    ShiftForecast,
    SleepQuality,
)
from hypnostream.streamer.results.check_history import Entry, PastCheck, checks_among
from hypnostream.streamer.results.forecast import Interval

_SLEEPY = 7  # the KSS from which a nap is mentioned


def _between(least: float, most: float) -> Callable[[Any], bool]:
    return lambda value: type(value) in (int, float) and least <= value <= most


_KEYS: dict[str, tuple[Callable[[Any], bool], str]] = {
    "name": (lambda it: isinstance(it, str) and len(it) <= 80, "up to 80 characters in quotes"),
    "eeg_referral_share": (
        lambda it: it in list(LIMITS_BY_SHARE),
        f"one of {', '.join(map(str, LIMITS_BY_SHARE))}",
    ),
    "required_questions": (
        lambda it: isinstance(it, list) and all(each in get_args(Question) for each in it),
        'a list out of ["kss", "slept", "slept_48", "awake"]',
    ),
    "most_retests": (lambda it: type(it) is int and 0 <= it <= 99, "a whole number from 0 to 99"),
    "retest_wait_minutes": (_between(0, 720), "a number from 0 to 720"),
    "retest_clears": (lambda it: isinstance(it, bool), "true or false"),
    "valid_hours": (_between(0.25, 24), "a number from 0.25 to 24"),
    "forecast_limit": (_between(1, 9), "a KSS from 1 to 9"),
}


def read_policy(path: Path | None, warn: Callable[[str], object]) -> Policy:
    if path is None:
        return Policy()
    file = TomlFile.read(path, "a policy file")
    table = file.table
    for key, value in table.items():
        place = file.place_of(key)
        if key not in _KEYS:
            way_out = suggestion(key, _KEYS) or f" The keys are {', '.join(_KEYS)}."
            raise InputError(f"{place}: {key[:40]!r} is not a key of a policy.{way_out}")
        is_valid, wanted = _KEYS[key]
        if not is_valid(value):
            raise InputError(f"{place}: {key} is {value!r:.60}. Give {wanted}.")
    if not table:
        warn(f"{path.name} sets nothing, so the default policy applies.")
    return msgspec.convert({"name": path.stem} | table, Policy)


def require_answers(policy: Policy, answers: Answers) -> None:
    if missing := [it for it in answers.unanswered if it in policy.required_questions]:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in missing)
        raise InputError(f"The policy requires {flags}. Add that, or --ask.")


def refuse_an_early_retest(policy: Policy, recent: Sequence[Entry]) -> None:
    """`recent` are the person's entries that are still valid."""
    warned = [check for check in checks_among(recent) if _binding_warning(check)]
    if not warned:
        return
    retests = [
        check
        for check in checks_among(recent)
        if check.time > warned[0].time
        and check.result.label
        and not check.result.needs_only_a_refit
    ]
    if policy.most_retests is not None and len(retests) >= policy.most_retests:
        raise InputError(
            f"The policy allows no further retest after the warning at "
            f"{warned[0].time.astimezone():%H:%M}. The supervisor decides."
        )
    wait = warned[-1].time + timedelta(minutes=policy.retest_wait_minutes) - datetime.now(UTC)
    if policy.retest_wait_minutes and wait > timedelta(0):
        minutes = math.ceil(wait / timedelta(minutes=1))
        raise InputError(f"The policy asks for a rest before a retest. Come back in {minutes} min.")


def applied(policy: Policy, result: SleepQuality, recent: Sequence[Entry]) -> SleepQuality:
    """Add the warnings that follow from the policy alone."""
    if result.forecast and result.forecast.warns:
        result = with_warning(result, "uncertain", result.forecast.reason)
    labels = {warning.label for warning in map(_binding_warning, recent) if warning}
    if labels and not policy.retest_clears:
        reason = "By the policy, a retest does not clear an earlier warning."
        result = with_warning(result, "poor" if "poor" in labels else "uncertain", reason)
    return msgspec.structs.replace(result, policy=policy)


def shift_forecast(policy: Policy, answers: Answers, shift: Interval) -> ShiftForecast:
    """Forecast what is left of a shift. Under a limit, skipping a question is no way round it."""
    now = datetime.now(UTC)
    is_valid_for_it = shift.start - now <= timedelta(hours=policy.valid_hours)
    limit = policy.forecast_limit if is_valid_for_it else None
    if shift.end <= now:
        return ShiftForecast("No forecast, since the shift is over.")
    try:
        if not (sleeps := sleeps_of(answers, now)):
            raise InputError("It needs the hours slept in the last 24, and the hours awake.")
        found = forecast(sleeps, Interval(max(shift.start, now), shift.end))
    except InputError as error:
        return ShiftForecast(f"No forecast. {error}", warns=limit is not None)

    peak = round(found.course.peak_kss, 1)
    reason = f"Sleepiness is forecast to reach {peak} of 9 at {found.course.peak_time:%H:%M}."
    warns = limit is not None and peak >= limit
    if not is_valid_for_it:
        reason += f" That assumes no sleep before {shift.start.astimezone():%H:%M}."
    if warns:
        reason += f" The site's limit is {limit:g}."
    if found.naps and (warns or peak >= _SLEEPY):
        nap = max(found.naps, key=lambda it: it.hours)
        after = found.naps[nap].peak_kss
        reason += f" With a {60 * nap.hours:.0f}-min nap before the shift: {after:.1f}."
    return ShiftForecast(reason, peak, found.course.peak_time, warns)


def _binding_warning(entry: Entry) -> EarlierWarning | None:
    """A refit is always followed by a retest, whatever the rule."""
    return (
        None if isinstance(entry, PastCheck) and entry.result.needs_only_a_refit else entry.warning
    )
