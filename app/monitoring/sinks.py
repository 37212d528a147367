"""Opens the monitor's publisher, and writes its report. The other sinks are in `devices`."""

import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import replace
from datetime import datetime, timedelta
from importlib import import_module
from pathlib import Path

from hypnostream.devices.recording.resume import CannotResume
from hypnostream.devices.timing.cropping import epochs_in_bed
from hypnostream.models.events.log import EventLog
from hypnostream.models.staging.night_log import NightLog
from hypnostream.monitoring.settings import MonitorSettings, PublishSettings
from hypnostream.people.home import database_path
from hypnostream.scoring.exports import as_report, check_page
from hypnostream.scoring.recording import compared
from hypnostream.streamer.errors import HypnostreamError, InputError
from hypnostream.streamer.messages import Info, MarkerMessage, Message, Status
from hypnostream.streamer.results.hypnogram import Hypnogram
from hypnostream.streamer.results.scored_night import ScoredNight
from hypnostream.streamer.session import StoppedEarly
from hypnostream.streamer.storage.atomic import write_atomically
from hypnostream.streamer.storage.private import make_private_folder
from hypnostream.streamer.stream import STORED_ORIGINS
from hypnostream.streamer.transport.publisher import Publisher


def open_publisher(settings: PublishSettings) -> AbstractContextManager[Publisher | None]:
    if not settings.endpoint or settings.endpoint.lower() == "off":
        return nullcontext()
    return Publisher(settings.endpoint, keys=settings.keys, insecure=settings.insecure)


class NothingToReport(InputError):
    """The run ended before its first stage."""


class ReportSink:
    """Collects warnings and markers. It writes the report when closed, even after a failure.

    Attributes:
        log, event_log, upstate_log: to be filled by the pipeline.
    """

    activity = "Noting warnings for the report"

    def __init__(self, settings: MonitorSettings, reference: Hypnogram | None) -> None:
        assert settings.report
        check_page(settings.report)
        # Windows allows 5 s after its console is closed, too few to load Matplotlib as well.
        import_module("hypnostream.dashboards.report.page")
        self.log = NightLog()
        self.event_log = EventLog() if settings.models.events else None
        self.upstate_log = None
        if settings.models.upstates:
            from hypnostream.models.upstates.evaluation import UpstateLog  # slow to load

            self.upstate_log = UpstateLog(invert=settings.models.invert)
        self._path = settings.report
        self._settings = settings
        self._reference = reference
        self._first_info: Info | None = None
        self._last: Message | None = None
        self._warnings: dict[str, None] = {}
        self._markers: list[MarkerMessage] = []

    def send(self, message: Message) -> None:
        self._last = message
        if isinstance(message, Info):
            self._first_info = self._first_info or message
        elif isinstance(message, Status) and message.is_warning:
            self._warnings[message.detail] = None
        elif isinstance(message, MarkerMessage):
            self._markers.append(message)

    @contextmanager
    def written_at_the_end(self) -> Iterator[None]:
        """After a failure too, unless that came before the night could go on."""
        try:
            yield
        except (CannotResume, StoppedEarly):
            self._first_info = None
            raise
        finally:
            self.close()

    def close(self) -> None:
        if self._first_info and self.log.has_stages:
            write_somewhere(self._path, as_report(self._night(self._first_info)))
        elif self._first_info and getattr(self._last, "code", None) in ("finished", "stopped"):
            raise NothingToReport(
                "There is no report, as the run was shorter than one epoch of 30 s."
            )

    def _night(self, info: Info) -> ScoredNight:
        night = self.log.night(info.source, info.models[0], list(self._warnings))
        if self._reference and self._settings.reference:
            night = compared(night, self._settings.reference.name, self._reference)
        # A replayed file's own lights count only with --start and --end, as in `score`.
        is_a_file = self._settings.source.kind in ("file", "memory")
        live = [each for each in self._markers if not (is_a_file and each.origin in STORED_ORIGINS)]
        night = replace(night, markers=self._markers, in_bed=epochs_in_bed(live, len(night.stages)))
        if self.upstate_log:
            night = replace(night, upstates=self.upstate_log.upstates())
        if self.event_log:
            night = replace(night, events=self.event_log.events(len(night.stages)))
        if self._settings.source.is_live and self._last and self._last.recorded:
            began = self._last.recorded - timedelta(seconds=self._last.t)
            start = began.astimezone().replace(tzinfo=None)
            night = replace(night, stream=replace(night.stream, start=start))
        return night


def is_a_report(path: Path) -> bool:
    """Whether the file is a night's report, which a resumed night may replace."""
    with suppress(OSError), path.open("rb") as file:
        return b"<title>Night report: " in file.read(2**14)
    return False


def write_somewhere(path: Path, report: bytes) -> None:
    """A night's report cannot be made again without a recording, so other folders are tried."""
    try:
        write_atomically(path, report)
    except InputError as error:
        name = f"{path.stem}-{datetime.now():%Y%m%d-%H%M%S}{path.suffix}"
        for folder in (database_path().parent, Path(tempfile.gettempdir())):
            with suppress(InputError, OSError):
                make_private_folder(folder)
                write_atomically(folder / name, report)
                cause = str(error).partition(". Close it")[0]
                raise HypnostreamError(
                    f"{cause}. The report is in {folder / name} instead."
                ) from None
        raise
