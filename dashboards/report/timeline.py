"""The report's figure: every panel over one axis of time."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from hypnostream.dashboards.report.figures import COLOURS, INK, drawing, inline_svg, saved
from hypnostream.dashboards.text.escaping import harmless
from hypnostream.dashboards.text.words import POSITION_WORDS, TOP_TO_BOTTOM
from hypnostream.streamer.arrays import Floats, Mask
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, STAGES, StageName, stage_numbers
from hypnostream.streamer.results.scored_night import SPECTRUM_TOP_HZ, ScoredNight

_UNSCORED = "#dcdfe3"
_CONTACT = LinearSegmentedColormap.from_list("contact", ["#b3261e", "#f0b45b", "#d9ecdc"])
_TICK_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 10080)
_MOST_NAMED_CHANNELS = 12


def timeline(night: ScoredNight, marked: Sequence[int]) -> str:
    """An SVG element. The `marked` epochs are numbered above the hypnogram."""
    return inline_svg(picture(night, "svg", marked))


def picture(night: ScoredNight, form: str, marked: Sequence[int] = ()) -> bytes:
    """The content of an svg or a png file."""
    heights = {"stages": 1.5, "reference": 1.2}
    ticks = {"Markers": night.markers, "Up-states": night.upstates.found if night.upstates else ()}
    times = {title: [each.at for each in found] for title, found in ticks.items() if found}
    heights |= dict.fromkeys(times, 0.25) | {"spectrogram": 1.7, "probabilities": 1.0}
    sensors = night.sensors
    positions = [it for it in POSITION_WORDS if sensors and it in sensors.position]
    if positions:
        heights |= {"movement": 0.5, "position": 0.15 + 0.15 * len(positions)}
    if sensors and not np.isnan(sensors.battery).all():
        heights["battery"] = 0.4
    heights["contacts"] = 0.15 + 0.15 * min(len(night.contacts), _MOST_NAMED_CHANNELS)
    if not night.reference:
        del heights["reference"]
    if night.scorer:
        del heights["probabilities"]
    with drawing():
        figure = Figure((9, 0.4 + sum(heights.values()) + 0.3 * len(heights)), layout="constrained")
        axes = figure.subplot_mosaic(
            [[name] for name in heights], sharex=True, height_ratios=list(heights.values())
        )
        if night.reference:
            _draw_stages(axes["reference"], night.reference.stages, "Reference")
        title = f"Hypnogram from {harmless(night.scorer, 90)}" if night.scorer else "Hypnogram"
        _draw_stages(
            axes["stages"], night.stages, f"{title}, SIMULATED" if night.stream.simulated else title
        )
        _mark(axes["stages"], marked)
        if night.disputes:
            _draw_disputes(axes["stages"], list(night.disputes))
        for title, seconds in times.items():
            _draw_ticks(axes[title], seconds, title)
        _draw_spectrogram(figure, axes["spectrogram"], night)
        if not night.scorer:
            _draw_probabilities(axes["probabilities"], night)
        if sensors and positions:
            _draw_movement(axes["movement"], sensors.movement)
            _draw_position(axes["position"], sensors.position, positions)
        if sensors and "battery" in axes:
            _draw_battery(axes["battery"], sensors.battery)
        _draw_contacts(axes["contacts"], night)
        _draw_time(axes["contacts"], night)
        return saved(figure, form)


def _draw_stages(axes: Axes, stages: Sequence[StageName | None], title: str) -> None:
    numbers = stage_numbers(stages)
    edges = np.flatnonzero(np.diff(numbers, prepend=-2, append=-2))
    runs = numbers[edges[:-1]]
    levels = np.array([*map(TOP_TO_BOTTOM.index, STAGES), np.nan])
    axes.plot(
        edges.repeat(2)[1:-1], levels[runs].repeat(2), color="#aab1ba", linewidth=0.6, zorder=1
    )
    spans = np.c_[edges[:-1], np.diff(edges)]
    for number, stage in enumerate(STAGES):
        axes.broken_barh(
            spans[runs == number].tolist(),
            (levels[number] - 0.3, 0.6),
            color=COLOURS[stage],
            linewidth=0,
            zorder=2,
        )
    axes.broken_barh(spans[runs < 0].tolist(), (-0.5, 5), color=_UNSCORED, linewidth=0, zorder=0)
    axes.set_yticks(range(len(STAGES)), TOP_TO_BOTTOM)
    axes.set(title=title, ylim=(4.6, -0.6))


def _mark(axes: Axes, epochs: Sequence[int]) -> None:
    ring = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "edgecolor": INK, "linewidth": 0.6}
    for number, epoch in enumerate(epochs, 1):
        axes.annotate(
            str(number), (epoch + 0.5, -0.95), ha="center", va="center", size=7, bbox=ring
        )
    axes.set_ylim(top=-1.45 if epochs else -0.6)


def _draw_disputes(axes: Axes, epochs: Sequence[int]) -> None:
    """A row of its own, under the stages."""
    row = len(STAGES)
    axes.broken_barh([(epoch, 1) for epoch in epochs], (row - 0.3, 0.6), color=INK, linewidth=0.3)
    axes.set_yticks(range(row + 1), [*TOP_TO_BOTTOM, "Differ"])
    axes.set_ylim(bottom=row + 0.6)


def _draw_ticks(axes: Axes, seconds: Sequence[float], title: str) -> None:
    """The more there are, the fainter each is, so that their density shows."""
    alpha = min(max(300 / len(seconds), 0.1), 1)
    epochs = np.divide(seconds, EPOCH_SECONDS)
    axes.vlines(epochs, 0, 1, color=INK, linewidth=0.7, alpha=alpha, rasterized=alpha < 1)
    axes.set(title=title, yticks=[], ylim=(0, 1))


def _draw_spectrogram(figure: Figure, axes: Axes, night: ScoredNight) -> None:
    decibels = 10 * np.log10(np.maximum(night.spectrogram[:, 1:].T, 1e-6))
    known = decibels[np.isfinite(decibels)]
    low, high = np.percentile(known, [2, 98]) if known.size else (0, 1)
    extent = (0, len(night.stages), 0.25, SPECTRUM_TOP_HZ + 0.25)
    image = axes.imshow(
        decibels, "magma", aspect="auto", vmin=low, vmax=high, origin="lower", extent=extent
    )
    figure.colorbar(image, axes.inset_axes((1.012, 0, 0.012, 1)), label="dB re 1 µV²/Hz")
    counts = {name: own.sum() for name, own in night.spectrogram_epochs.items() if own.any()}
    main = harmless(max(counts, key=counts.__getitem__, default=""), 40)
    source = main and (f", mainly {main}" if len(counts) > 1 else f", {main}")
    axes.set(title=f"Spectrogram{source}", ylabel="Hz", facecolor=_UNSCORED)


def _draw_probabilities(axes: Axes, night: ScoredNight) -> None:
    order = [STAGES.index(stage) for stage in reversed(TOP_TO_BOTTOM)]
    shares = np.nan_to_num(night.probabilities)[:, order]
    colours = [COLOURS[STAGES[index]] for index in order]
    held = np.vstack([shares, shares[-1:]]).T
    axes.stackplot(
        np.arange(len(shares) + 1), held, colors=colours, step="post", linewidth=0, rasterized=True
    )
    axes.set_yticks([0, 0.5, 1], ["0", "50%", "100%"])
    axes.set(title="Probability of each stage", ylim=(0, 1), facecolor=_UNSCORED)


def _draw_movement(axes: Axes, movement: Floats) -> None:
    axes.stairs(np.nan_to_num(movement), fill=True, color=INK, linewidth=0)
    _shade_unknown(axes, np.isnan(movement))
    axes.set(title="Movement", ylabel="g", ylim=(0, max(np.nanmax(movement), 0.1)))


def _draw_position(axes: Axes, positions: Sequence[str | None], seen: Sequence[str]) -> None:
    for row, name in enumerate(seen):
        runs = _runs(np.array([position == name for position in positions]))
        axes.broken_barh(runs, (row - 0.35, 0.7), color="#5f8f7b", linewidth=0)
    _shade_unknown(axes, np.array([position is None for position in positions]))
    axes.set_yticks(range(len(seen)), seen)
    axes.set(title="Head position", ylim=(len(seen) - 0.5, -0.5))


def _draw_battery(axes: Axes, battery: Floats) -> None:
    axes.plot(np.arange(len(battery)) + 0.5, battery, color=INK, linewidth=1)
    _shade_unknown(axes, np.isnan(battery))
    axes.set_yticks([0, 100], ["0", "100%"])
    axes.set(title="Battery", ylim=(0, 105))


def _shade_unknown(axes: Axes, is_unknown: Mask) -> None:
    full_height = axes.get_xaxis_transform()
    axes.broken_barh(_runs(is_unknown), (0, 1), color=_UNSCORED, linewidth=0, transform=full_height)


def _runs(mask: Mask) -> list[tuple[int, int]]:
    """The start and the length of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).tolist()
    return [(start, stop - start) for start, stop in edges]


def _draw_contacts(axes: Axes, night: ScoredNight) -> None:
    names = list(night.contacts)
    good = [contact.good for contact in night.contacts.values()]
    extent = (0, len(night.stages), len(names) - 0.5, -0.5)
    axes.imshow(good, _CONTACT, aspect="auto", interpolation="none", vmin=0, vmax=1, extent=extent)
    step = math.ceil(len(names) / _MOST_NAMED_CHANNELS)
    axes.set_yticks(range(0, len(names), step), [harmless(name, 12) for name in names[::step]])
    axes.set(title="Signal quality, from green (good) to red (bad)", facecolor=_UNSCORED)


def _draw_time(axes: Axes, night: ScoredNight) -> None:
    """Ticks on round times of day if the start is known, and otherwise from the start."""
    start = night.stream.start
    length = len(night.stages) * EPOCH_SECONDS / 60
    first = start.hour * 60 + start.minute + start.second / 60 if start else 0
    step = next((step for step in _TICK_MINUTES if length / step <= 11), _TICK_MINUTES[-1])
    ticks = range(math.ceil(first / step) * step, int(first + length) + 1, step)
    labels = [
        f"{t // 60 % 24:02}:{t % 60:02}" if start else f"{t // 60}:{t % 60:02}" for t in ticks
    ]
    axes.set_xticks([(tick - first) * 60 / EPOCH_SECONDS for tick in ticks], labels)
    axes.set(xlim=(0, len(night.stages)), xlabel="Time of day" if start else "Hours from the start")
