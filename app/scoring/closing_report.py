"""The report that the monitor writes when it ends."""

from dataclasses import replace
from datetime import timedelta
from importlib import import_module
from pathlib import Path
from typing import Self

from hypnostream.models.events.log import EventLog
from hypnostream.models.staging.night_log import NightLog
from hypnostream.scoring.exports import as_report, check_page
from hypnostream.scoring.recording import compared
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Info, Message, Status
from hypnostream.streamer.results.hypnogram import StageName
from hypnostream.streamer.storage.atomic import write_atomically


class ClosingReport:
    """Plug `log` into the pipeline, and `note` each message. Leaving the block writes the page."""

    def __init__(self, path: Path, *, is_live: bool) -> None:
        check_page(path)
        self.log = NightLog()
        self._path, self._is_live = path, is_live
        self._first: Info | None = None
        self._reference: tuple[str, list[StageName | None]] | None = None
        self._event_log: EventLog | None = None
        self._notices: dict[str, None] = {}

    def compare_with(self, name: str, stages: list[StageName | None]) -> None:
        self._reference = name, stages

    def count_events(self) -> EventLog:
        self._event_log = EventLog()
        return self._event_log

    def note(self, message: Message) -> None:
        if isinstance(message, Info):
            self._first = self._first or message
        elif isinstance(message, Status) and message.is_warning:
            self._notices[message.detail] = None

    def __enter__(self) -> Self:
        # Windows allows 5 s after its console is closed, too few to load Matplotlib as well.
        import_module("hypnostream.dashboards.report.page")
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        """A night that ended in a failure is still worth its report."""
        if not (info := self._first) or (failure and not self.log.has_stages):
            return
        if not self.log.has_stages:
            raise InputError("There is no report, as the run was shorter than one epoch of 30 s.")
        night = self.log.night(info.source, info.models[0], list(self._notices))
        if self._reference:
            night = compared(night, *self._reference)
        if self._event_log:
            night = replace(night, events=self._event_log.events(len(night.stages)))
        if self._is_live:
            start = info.time.astimezone().replace(tzinfo=None) - timedelta(seconds=info.t)
            night = replace(night, stream=replace(night.stream, start=start))
        write_atomically(self._path, as_report(night))
