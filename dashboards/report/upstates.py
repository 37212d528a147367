"""The report's figure of up-states: the phases that were hit, and the mean wave."""

import numpy as np
from matplotlib.figure import Figure

from hypnostream.dashboards.report.figures import INK, drawing, inline_svg, saved
from hypnostream.streamer.results.scored_night import WAVE_TIMES, NightUpstates

_BLUE = "#4a90c8"


def upstates_figure(upstates: NightUpstates) -> str:
    """An SVG element."""
    with drawing():
        figure = Figure((9, 2.4), layout="constrained")
        phases, wave = figure.subplots(1, 2)
        phases.axvspan(-90, 90, color="#e6eff7", linewidth=0)
        phases.hist(upstates.phases, np.arange(-180, 181, 15).tolist(), color=_BLUE, rwidth=0.9)
        phases.set_xticks([-180, -90, 0, 90, 180], ["trough", "−90°", "peak", "90°", "trough"])
        phases.set(title="True phase at each foretold peak", ylabel="Count", xlim=(-180, 180))
        wave.axhline(0, color="#aab1ba", linewidth=0.6)
        wave.axvline(0, color=INK, linewidth=0.8, linestyle=":")
        wave.plot(WAVE_TIMES, upstates.mean_wave, color=_BLUE)
        title = "Mean wave, inverted" if upstates.is_inverted else "Mean wave"
        wave.set(title=title, xlabel="Seconds from the foretold peak", ylabel="µV", xlim=(-2, 2))
        return inline_svg(saved(figure, "svg"))
