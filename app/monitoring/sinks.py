"""Opens the monitor's publisher, and writes its report. The other sinks are in `devices`."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from datetime import timedelta
from importlib import import_module

from hypnostream.models.events.log import EventLog
from hypnostream.models.staging.night_log import NightLog
from hypnostream.monitoring.settings import MonitorSettings, PublishSettings
from hypnostream.scoring.exports import as_report, check_page
from hypnostream.scoring.recording import compared
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Info, Message, Status
from hypnostream.streamer.results.hypnogram import Hypnogram
from hypnostream.streamer.results.scored_night import ScoredNight
from hypnostream.streamer.storage.atomic import write_atomically
from hypnostream.streamer.transport.publisher import Publisher


def open_publisher(settings: PublishSettings) -> AbstractContextManager[Publisher | None]:
    if not settings.endpoint or settings.endpoint.lower() == "off":
        return nullcontext()
    return Publisher(settings.endpoint, keys=settings.keys, insecure=settings.insecure)


class ReportSink:
    """Collects the warnings, and writes the report when it is closed, even after a failure.

    Attributes:
        log, event_log: to be filled by the pipeline.
    """

    activity = "Noting warnings for the report"

    def __init__(self, settings: MonitorSettings, reference: Hypnogram | None) -> None:
        assert settings.report
        check_page(settings.report)
        # Windows allows 5 s after its console is closed, too few to load Matplotlib as well.
        import_module("hypnostream.dashboards.report.page")
        self.log = NightLog()
        self.event_log = EventLog() if settings.models.events else None
        self._path = settings.report
        self._settings = settings
        self._reference = reference
        self._first_info: Info | None = None
        self._last: Message | None = None
        self._warnings: dict[str, None] = {}

    def send(self, message: Message) -> None:
        self._last = message
        if isinstance(message, Info):
            self._first_info = self._first_info or message
        elif isinstance(message, Status) and message.is_warning:
            self._warnings[message.detail] = None

    def close(self) -> None:
        if self._first_info and self.log.has_stages:
            write_atomically(self._path, as_report(self._night(self._first_info)))
        elif self._first_info and getattr(self._last, "code", None) in ("finished", "stopped"):
            raise InputError("There is no report, as the run was shorter than one epoch of 30 s.")

    def _night(self, info: Info) -> ScoredNight:
        night = self.log.night(info.source, info.models[0], list(self._warnings))
        if self._reference and self._settings.reference:
            night = compared(night, self._settings.reference.name, self._reference)
        if self.event_log:
            night = replace(night, events=self.event_log.events(len(night.stages)))
        if self._settings.source.is_live and self._last and self._last.recorded:
            began = self._last.recorded - timedelta(seconds=self._last.t)
            start = began.astimezone().replace(tzinfo=None)
            night = replace(night, stream=replace(night.stream, start=start))
        return night
