"""A shift's forecast as a chart in the terminal."""

from datetime import datetime

from rich.console import Group, RenderableType
from rich.text import Text

from hypnostream.dashboards.text.charts import batches, columns
from hypnostream.streamer.results.forecast import CAVEAT, Course, Forecast

_LEVELS = {9: "fighting sleep", 7: "sleepy", 5: "neither", 3: "alert", 1: "extremely alert"}
_COLOURS = {9: "red", 8: "red", 7: "yellow"}
_MARGIN = 20


def forecast_view(forecast: Forecast, width: int) -> RenderableType:
    course = forecast.course
    peak = f"Highest: {course.peak_kss:.1f} of 9, at {course.peak_time:%H:%M}."
    naps = [
        Text(
            f"With a nap from {nap.start.astimezone():%H:%M} to {nap.end.astimezone():%H:%M}: "
            f"{after.peak_kss:.1f}, at {after.peak_time:%H:%M}."
        )
        for nap, after in forecast.naps.items()
    ]
    return Group(
        Text(f"Sleepiness (KSS) through the shift, {forecast.shift}", "bold"),
        Text(),
        *_chart(course, max(min(width, 100) - _MARGIN - 5, 8)),
        Text(),
        Text(peak, "bold"),
        *(naps or [Text("There is no room for a nap between the last sleep and the shift.")]),
        Text(),
        Text(CAVEAT, "dim"),
    )


def _chart(course: Course, width: int) -> list[Text]:
    """A KSS of n reaches the middle of row n. A gap is a sleep."""
    repeats = max(width // len(course.times), 1)
    points = [point for point in zip(course.times, course.kss, strict=True) for _ in range(repeats)]
    groups = batches(points, width)
    peaks = [max((kss for _, kss in group if kss), default=None) for group in groups]
    rows = columns([kss and (kss - 0.5) / 9 for kss in peaks], height=9)
    lines = [
        Text.assemble(
            (f"{_LEVELS.get(level, '')} {level} │".rjust(_MARGIN), "dim"),
            (row, _COLOURS.get(level, "cyan")),
        )
        for level, row in zip(range(9, 0, -1), rows, strict=True)
    ]
    return [*lines, Text(" " * _MARGIN + _hours([group[0][0] for group in groups]), "dim")]


def _hours(times: list[datetime]) -> str:
    axis = ""
    for column, time in enumerate(times):
        is_new_hour = column == 0 or time.hour != times[column - 1].hour
        if is_new_hour and column >= len(axis):
            axis = f"{axis.ljust(column)}{time:%H:%M}  "
    return axis.rstrip()
