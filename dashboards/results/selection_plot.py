"""The choice of electrodes as a picture."""

import io

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon

from hypnostream.dashboards.results.selection import Selection


def selection_plot(selection: Selection, file_format: str) -> bytes:
    figure = Figure((11, 7.5 if selection.bands else 5), layout="constrained")
    grid = figure.add_gridspec(3 if selection.bands else 2, 1)
    top = grid[:2].subgridspec(1, 2)
    scalp = figure.add_subplot(top[0])
    curve = figure.add_subplot(top[1])
    maps = grid[2].subgridspec(1, len(selection.bands)) if selection.bands else grid
    for column, band in enumerate(selection.bands):
        _draw_energy(figure, figure.add_subplot(maps[column]), selection, band)
    _draw_scalp(figure, scalp, selection)
    _draw_curve(curve, selection)
    figure.savefig(picture := io.BytesIO(), format=file_format, dpi=150)
    return picture.getvalue()


def _draw_head(axes: Axes, title: str) -> None:
    axes.add_patch(Circle((0, 0), 1, fill=False, color="grey"))
    axes.add_patch(
        Polygon([(-0.1, 0.995), (0, 1.12), (0.1, 0.995)], closed=False, fill=False, color="grey")
    )
    axes.set(title=title, aspect=1, xlim=(-1.1, 1.1), ylim=(-1.1, 1.2))
    axes.set_axis_off()


def _draw_energy(figure: Figure, axes: Axes, selection: Selection, band: str) -> None:
    """Each band has its own scale, as their energies differ a thousandfold."""
    _draw_head(axes, f"{band}: accuracy {selection.bands[band]['accuracy']:.2f}")
    scores = selection.energy[band]
    placed = {
        name: place for name, place in selection.positions.items() if place and name in scores
    }
    reach = max((abs(scores[name]) for name in placed), default=0) or 1
    dots = axes.scatter(
        [x for x, _ in placed.values()],
        [y for _, y in placed.values()],
        s=60,
        c=[scores[name] for name in placed],
        cmap="RdBu_r",
        vmin=-reach,
        vmax=reach,
        edgecolors="lightgrey",
    )
    figure.colorbar(dots, location="bottom", shrink=0.8, label="change of energy")


def _draw_scalp(figure: Figure, axes: Axes, selection: Selection) -> None:
    _draw_head(axes, "Electrodes (ringed: chosen on everyone)")
    placed = {name: place for name, place in selection.positions.items() if place}
    dots = axes.scatter(
        [x for x, _ in placed.values()],
        [y for _, y in placed.values()],
        s=300,
        c=[selection.shares[name] for name in placed],
        cmap="Wistia",
        vmin=0,
        vmax=1,
        edgecolors=["black" if name in selection.channels else "lightgrey" for name in placed],
        linewidths=[2 if name in selection.channels else 0.5 for name in placed],
    )
    dots.set_cmap(dots.get_cmap().with_extremes(under="white"))
    dots.set_clim(1e-6, 1)
    for name, place in placed.items():
        axes.annotate(name, place, ha="center", va="center", fontsize=6.5)
    figure.colorbar(dots, label="share of splits that chose it", shrink=0.7)


def _draw_curve(axes: Axes, selection: Selection) -> None:
    counts = list(selection.curve)
    metrics = list(selection.curve.values())
    ends = [each["intervals"]["accuracy"] or [each["accuracy"]] * 2 for each in metrics]
    axes.fill_between(
        counts,
        [low for low, _ in ends],
        [high for _, high in ends],
        alpha=0.2,
        label="95% interval",
    )
    axes.plot(counts, [each["accuracy"] for each in metrics], "o-", label="accuracy")
    commonest = max(map(sum, metrics[0]["confusion"])) / metrics[0]["epochs"]
    axes.axhline(commonest, color="grey", linestyle=":", label="always the commonest class")
    axes.set(xscale="log", xlabel="electrodes", ylim=(0, 1.02))
    axes.set_title(selection.protocol, parse_math=False)
    axes.set_xticks(counts, list(map(str, counts)))
    axes.minorticks_off()
    axes.legend(loc="lower right", frameon=False)
    axes.spines[["top", "right"]].set_visible(False)
