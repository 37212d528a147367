"""The report's figures of spectra, cycles and events, which come with `--tables`."""

from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hypnostream.dashboards.report.figures import COLOURS, INK, drawing, inline_svg, saved
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.results.cycles import CYCLE_RULE, Cycle, sleep_cycles
from hypnostream.streamer.results.event_figures import (
    FAST_SPINDLE_HZ,
    counted,
    coupling_phases,
    densities,
    event_figures,
)
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS
from hypnostream.streamer.results.scored_night import (
    FREQUENCIES,
    DerivationAnalysis,
    NightEvents,
    ScoredNight,
)
from hypnostream.streamer.results.spectra import (
    delta_in_nrem,
    main_analysis,
    slow_wave_activity,
    stage_spectra,
)

_EPOCH_H = EPOCH_SECONDS / 3600
_MOST_DERIVATIONS = 12


def spectra_section(night: ScoredNight) -> dict[str, Any] | None:
    """What the template shows of spectra and cycles."""
    if not (name := main_analysis(night)):
        return None
    cycles = sleep_cycles(night.stages)
    delta = delta_in_nrem(night, night.analyses[name])
    with drawing():
        figure = Figure((9, 2.7), layout="constrained")
        spectra, course = figure.subplots(1, 2, width_ratios=[2, 3])
        _draw_spectra(spectra, night, night.analyses[name])
        _draw_slow_wave_activity(course, delta, cycles)
        picture = Markup(inline_svg(saved(figure, "svg")))
    rows = [
        (
            cycle,
            night.stages[cycle.epochs.start : cycle.epochs.stop],
            slow_wave_activity(delta, cycle.nrem),
        )
        for cycle in cycles
    ]
    return {"derivation": name, "figure": picture, "cycles": rows, "rule": CYCLE_RULE}


def events_section(night: ScoredNight) -> dict[str, Any] | None:
    """What the template shows of spindles and slow waves, with the main derivation first."""
    if not (night.analyses and night.events):
        return None
    main = night.events.derivation
    events = {main: night.events} | {
        name: analysis.events for name, analysis in night.analyses.items() if name != main
    }
    rows = {
        name: densities(night, own) | event_figures(night, own)
        for name, own in list(events.items())[:_MOST_DERIVATIONS]
    }
    return {"derivation": main, "figure": Markup(_events_figure(night, night.events)), "rows": rows}


def _draw_spectra(axes: Axes, night: ScoredNight, analysis: DerivationAnalysis) -> None:
    spectra = stage_spectra(night, analysis)
    for stage, spectrum in spectra.items():
        label = f"{stage} ({spectrum.epochs})"
        axes.plot(FREQUENCIES, 10 * np.log10(spectrum.density), color=COLOURS[stage], label=label)
    if spectra:
        axes.legend(frameon=False, ncols=2, handlelength=1, title="Stage (clean epochs)")
    axes.set(title="Mean spectrum", xlabel="Hz", ylabel="dB re 1 µV²/Hz", xlim=(0, FREQUENCIES[-1]))


def _draw_slow_wave_activity(axes: Axes, delta: Floats, cycles: list[Cycle]) -> None:
    hours = (np.arange(len(delta)) + 0.5) * _EPOCH_H
    axes.plot(hours, delta, ".", color=COLOURS["N2"], markersize=2.5, rasterized=True)
    for number, cycle in enumerate(cycles, 1):
        start, middle, stop = np.multiply(
            [cycle.nrem.start, cycle.rem.start, cycle.rem.stop], _EPOCH_H
        )
        axes.axvspan(middle, stop, color=COLOURS["REM"], alpha=0.18, linewidth=0)
        axes.axvline(start, color="#aab1ba", linewidth=0.6)
        axes.text(start, 0.98, f" {number}", transform=axes.get_xaxis_transform(), va="top")
        if activity := slow_wave_activity(delta, cycle.nrem):
            axes.hlines(activity.power, start, middle, color=INK, linewidth=2)
    axes.set(
        title="Slow-wave activity, by epoch and by cycle",
        xlabel="Hours from the start",
        ylabel="µV²",
        xlim=(0, len(delta) * _EPOCH_H),
        ylim=(0, None),
    )


def _events_figure(night: ScoredNight, events: NightEvents) -> str:
    frequencies = [it.frequency for _, it in counted(night, events, "spindle")]
    slopes = [it.slope or 0 for _, it in counted(night, events, "slow_wave")]
    with drawing():
        figure = Figure((9, 2.1), layout="constrained")
        spindles, waves, coupling = figure.subplots(1, 3)
        spindles.hist(frequencies, np.arange(10.5, 16.6, 0.25).tolist(), color=COLOURS["N2"])
        spindles.axvline(FAST_SPINDLE_HZ, color=INK, linewidth=0.8, linestyle=":")
        spindles.set(title="Spindles, slow and fast", xlabel="Hz", ylabel="Count")
        waves.hist(slopes, 24, color=COLOURS["N3"])
        waves.set(title="Slow waves' slope", xlabel="µV/s")
        edges = np.arange(-180, 181, 30).tolist()
        coupling.hist(coupling_phases(night, events), edges, color=COLOURS["REM"], rwidth=0.9)
        coupling.set_xticks([-180, -90, 0, 90, 180], ["trough", "−90°", "peak", "90°", "trough"])
        coupling.set(title="Coupling", xlabel="Slow wave's phase at the spindle's peak")
        return inline_svg(saved(figure, "svg"))
