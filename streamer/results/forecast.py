"""Periods of sleep and work, and the sleepiness that is forecast for a shift."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

CAVEAT = (
    "This is advice from a group model. It knows nothing of this person's body clock, caffeine or "
    "work, and was not tested here at night."
)


@dataclass(frozen=True, order=True)
class Interval:
    """A stretch of time. Both ends have a time zone."""

    start: datetime
    end: datetime

    @property
    def hours(self) -> float:
        return (self.end - self.start) / timedelta(hours=1)

    def __str__(self) -> str:
        return f"{self.start.astimezone():%a %d %b %H:%M} to {self.end.astimezone():%H:%M}"


@dataclass(frozen=True)
class Course:
    """The KSS, from 1 to 9, at times through a shift. It is None while the person is asleep."""

    times: Sequence[datetime]
    kss: Sequence[float | None]

    @property
    def peak_kss(self) -> float:
        return max(kss for kss in self.kss if kss is not None)

    @property
    def peak_time(self) -> datetime:
        return self.times[self.kss.index(self.peak_kss)]

    def as_json(self) -> dict[str, Any]:
        return {"peak_kss": round(self.peak_kss, 2), "peak_time": self.peak_time}


@dataclass(frozen=True)
class Forecast:
    shift: Interval
    course: Course
    naps: dict[Interval, Course]  # the course after each nap that there is room for
    warnings: Sequence[str]

    def as_json(self) -> dict[str, Any]:
        points = zip(self.course.times, self.course.kss, strict=True)
        return self.course.as_json() | {
            "course": [{"time": time, "kss": kss and round(kss, 2)} for time, kss in points],
            "naps": [vars(nap) | course.as_json() for nap, course in self.naps.items()],
            "warnings": self.warnings,
        }
