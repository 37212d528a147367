"""From a listing to scored intervals, without the events that lie among them."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from hypnostream.devices.formats.edf.header import MAX_DAYS
from hypnostream.devices.hypnograms.labels import Legend, is_blank, is_event, meanings
from hypnostream.devices.hypnograms.limits import too_large
from hypnostream.devices.hypnograms.listing import Listing, no_stages
from hypnostream.devices.options import HypnogramOptions
from hypnostream.streamer.arrays import Floats, Integers, Mask
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, STAGES

UNSCORED = len(STAGES)
MAX_SECONDS = MAX_DAYS * 24 * 3600
_SHORTEST_MEAN_RUN_S = 10
_LEAST_SECONDS_LISTED = 2400  # rows, which as epochs would be 20 hours
_SLACK_S = 1.0


@dataclass(frozen=True, eq=False)
class Intervals:
    """Scored intervals, sorted by onset. One may lie within another, which resumes after it."""

    onsets: Floats
    ends: Floats
    stages: Integers  # an index of STAGES, or UNSCORED


def scored_intervals(listing: Listing, options: HypnogramOptions, name: str) -> Intervals:
    """Convert a listing. Each decision is added to its notes or warnings."""
    legend = meanings(listing, options.scoring, name)
    if not any(legend.values()):
        raise no_stages(name)
    numbers = {label: STAGES.index(stage) for label, stage in legend.items() if stage}
    stages = np.array([numbers.get(label, UNSCORED) for label in listing.labels])
    if listing.onsets is None:
        intervals = _in_a_row(listing, stages, legend, options, name)
    else:
        intervals = _at_their_onsets(listing, listing.onsets, stages, legend, options, name)
    if blank := [label for label in listing.labels if is_blank(label)]:
        listing.warnings.append(f"{len(blank)} rows of {name} have no label, and score nothing.")
    _check(intervals, options, name)
    return intervals


def _in_a_row(
    listing: Listing, stages: Integers, legend: Legend, options: HypnogramOptions, name: str
) -> Intervals:
    """Intervals from rows without times. An unknown label is refused, as it may not be an epoch."""
    if unknown := list(dict.fromkeys(label for label in listing.labels if label not in legend)):
        raise InputError(
            f"{name} has {_quoted(unknown)} among its stages. Remove such rows, or say what they "
            f"are, as in --scoring {unknown[0][:20]}=N2, with ? for unscored."
        )
    durations = listing.durations
    if durations is None:
        repeats = np.ones(len(stages), int) if listing.repeats is None else listing.repeats
        durations = (repeats * _row_length(listing, stages, repeats, options, name)).astype(float)
    elif not np.all(durations >= 0):
        row = listing.labels[int(np.argmin(durations >= 0))]
        raise InputError(f"{name} has a row of {row[:20]!r} without a duration. Mend it.")
    ends = np.cumsum(durations)
    return Intervals(ends - durations, ends, stages)


def _row_length(
    listing: Listing, stages: Integers, repeats: Integers, options: HypnogramOptions, name: str
) -> float:
    if stated := options.epoch_length or listing.epoch_length:
        listing.notes.append(f"Each row is {stated:g} s, as stated.")
        return stated
    changes = np.cumsum(repeats)[np.flatnonzero(np.diff(stages))]
    block = int(np.gcd.reduce(changes)) if len(changes) >= 3 else 1
    if repeats.sum() >= _LEAST_SECONDS_LISTED and (block in (20, 30) or block % 30 == 0):
        length = 1.0 if block < 3000 else EPOCH_SECONDS / block
        listing.warnings.append(
            f"In {name} the stage changes only every {block} rows, so each row is taken as "
            f"{length:.3g} s. --epoch-length sets another."
        )
        return length
    if repeats.sum() * EPOCH_SECONDS > MAX_SECONDS:
        raise too_large(name, f"{repeats.sum():,} lines")
    listing.notes.append("It gives no times, so each row is 30 s. --epoch-length sets another.")
    return EPOCH_SECONDS


def _at_their_onsets(
    listing: Listing,
    onsets: Floats,
    stages: Integers,
    legend: Legend,
    options: HypnogramOptions,
    name: str,
) -> Intervals:
    order = np.argsort(onsets, kind="stable")
    labels = [listing.labels[row] for row in order]
    onsets = onsets[order]
    stages = stages[order]
    durations = np.full(len(order), np.nan) if listing.durations is None else listing.durations
    durations = np.where(durations[order] > 0, durations[order], np.nan)
    is_staged = stages != UNSCORED
    step = epoch_step(onsets[is_staged], stages[is_staged])
    length = step or options.epoch_length or listing.epoch_length or EPOCH_SECONDS
    if step and options.epoch_length and abs(step - options.epoch_length) > _SLACK_S / 2:
        raise InputError(f"The rows of {name} are {step:g} s apart. Leave out --epoch-length.")
    if step:
        listing.notes.append(f"By their times, its epochs are {step:g} s.")

    is_kept = is_staged | _stands_for_a_stage(onsets, durations, is_staged, length)
    is_kept &= [label in legend or not is_event(label) for label in labels]
    following = np.r_[onsets[is_kept], np.inf][np.searchsorted(onsets[is_kept], onsets, "right")]
    open_ends = np.where(np.isinf(following), onsets + length, following)
    if step:  # so an epoch that has no row is unscored
        open_ends = np.where(open_ends > onsets + 1.5 * step, onsets + step, open_ends)
    ends = np.where(np.isnan(durations), open_ends, onsets + durations)

    _account_for_the_rest(listing, labels, is_kept, legend, name)
    return Intervals(onsets[is_kept], ends[is_kept], stages[is_kept])


def epoch_step(onsets: Floats, stages: Integers) -> float | None:
    """The time from row to row, if there is one for each epoch and not just for each change."""
    steps = np.diff(onsets)
    is_later = steps > 0
    if is_later.sum() < 3 or np.mean(np.diff(stages)[is_later] == 0) < 0.1:
        return None
    step = float(np.median(steps[is_later]))
    is_usual = np.abs(steps[is_later] - step) <= 0.04 * step
    return round(step, 6) if is_usual.mean() > 0.6 and step <= 2 * EPOCH_SECONDS else None


def _stands_for_a_stage(onsets: Floats, durations: Floats, is_staged: Mask, length: float) -> Mask:
    """Which rows are epochs. An event is short, or begins within an epoch or a stage."""
    starts = onsets[is_staged]
    ends = onsets[is_staged] + np.nan_to_num(durations[is_staged])
    reach = np.r_[-np.inf, np.maximum.accumulate(np.maximum(ends, starts + length))]
    slack = min(_SLACK_S, length / 4)
    is_inside = onsets + slack < reach[np.searchsorted(starts, onsets + slack, "right")]
    is_on_the_grid = (onsets - starts[0] + slack) % length <= 2 * slack
    return ~is_inside & np.where(np.isnan(durations), is_on_the_grid, durations >= length / 2)


def _account_for_the_rest(
    listing: Listing, labels: list[str], is_kept: Mask, legend: Legend, name: str
) -> None:
    events = Counter(label for label, kept in zip(labels, is_kept, strict=True) if not kept)
    unknown = Counter(
        label for label, kept in zip(labels, is_kept, strict=True) if kept and label not in legend
    )
    if events:
        commonest = _quoted([label for label, _ in events.most_common()])
        listing.notes.append(f"{events.total()} rows are events and change no stage: {commonest}.")
    if unknown:
        named = [label for label, _ in unknown.most_common()]
        listing.warnings.append(
            f"{unknown.total()} rows of {name} have a label that is no stage, and are unscored: "
            f"{_quoted(named)}. Say what it means, as in --scoring {named[0][:20]}=N2."
        )


def _check(intervals: Intervals, options: HypnogramOptions, name: str) -> None:
    onsets = intervals.onsets
    ends = intervals.ends
    stages = intervals.stages
    is_wrong = ~((np.abs(onsets) < MAX_SECONDS) & (ends <= MAX_SECONDS))
    if is_wrong.any() or np.sum(ends - onsets) > 4 * MAX_SECONDS:
        raise InputError(
            f"{name} has a stage from {onsets[is_wrong.argmax()]:.0f} s that goes beyond the limit "
            f"of {MAX_DAYS} days. Give its times in seconds."
        )
    staged = stages != UNSCORED
    clashes = (np.diff(onsets[staged]) == 0) & (np.diff(stages[staged]) != 0)
    if np.any(clashes & (np.diff(ends[staged]) == 0)):
        raise InputError(
            f"{name} gives two stages at {onsets[staged][clashes.argmax()]:.0f} s. If it holds two "
            "scorings, name each row's scorer in a column, and choose one with --column."
        )
    runs = np.count_nonzero(np.diff(stages)) + 1
    if (
        runs > 2
        and ends.max() - onsets[0] < _SHORTEST_MEAN_RUN_S * runs
        and not options.epoch_length
    ):
        raise InputError(
            f"As seconds, the times in {name} change stage {runs} times in {ends.max():.0f} s. "
            "If they count epochs, pass --epoch-length 30, or 60 if they are minutes."
        )


def _quoted(labels: list[str], most: int = 5) -> str:
    more = f" and {len(labels) - most} more" if labels[most:] else ""
    return ", ".join(repr(label[:30]) for label in labels[:most]) + more
