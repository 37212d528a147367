"""The part of the history that --since, --until and --last choose."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Self

from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.check_history import Entry, PastCheck

_DAYS_AGO = {"today": 0, "yesterday": 1}


@dataclass(frozen=True)
class Period:
    since: datetime | None = None
    until: datetime | None = None
    last: int | None = None

    @classmethod
    def parse(cls, since: str | None, until: str | None, last: int | None) -> Self:
        """Parse the flags.

        Times are local unless they say otherwise, and a bare day is taken whole.
        """
        start = None if since is None else _moment("--since", since, time.min)
        end = None if until is None else _moment("--until", until, time.max)
        if start and end and start > end:
            raise InputError("--since is later than --until. Swap them.")
        return cls(start, end, last)

    def of(self, history: Sequence[Entry]) -> list[Entry]:
        found = [
            it for it in history if (self.since or it.time) <= it.time <= (self.until or it.time)
        ]
        checks = [place for place, entry in enumerate(found) if isinstance(entry, PastCheck)]
        return found[checks[-self.last] :] if self.last and self.last < len(checks) else found

    def __str__(self) -> str:
        ends = (("from", self.since), ("to", self.until))
        parts = [f"{word} {moment:%Y-%m-%d %H:%M}" for word, moment in ends if moment]
        if self.last:
            parts.append(f"(the last {self.last})")
        return " ".join(parts)


def _moment(flag: str, text: str, within_a_day: time) -> datetime:
    text = text.strip()
    with suppress(ValueError, OverflowError, OSError):
        if (days := _DAYS_AGO.get(text.lower())) is not None:
            text = str(date.today() - timedelta(days))
        if re.fullmatch(r"\d{4}-?\d\d-?\d\d", text):
            return datetime.combine(date.fromisoformat(text), within_a_day).astimezone()
        return datetime.fromisoformat(text).astimezone()
    raise InputError(f"{flag} is {text!r}. Write it as 2026-03-31, 2026-03-31T06:00 or today.")
