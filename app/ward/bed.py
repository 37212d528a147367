"""One bed of a ward: night after night, and up again after any failure."""

import re
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from itertools import count
from pathlib import Path
from time import monotonic

from hypnostream.devices.recording.resume import CannotResume
from hypnostream.models.loading import ModelSpec
from hypnostream.monitoring.builder import MonitorBuilder
from hypnostream.monitoring.control import Controller
from hypnostream.monitoring.settings import MonitorSettings
from hypnostream.monitoring.sinks import NothingToReport
from hypnostream.scoring.exports import as_report
from hypnostream.scoring.recording import RecordingScorer
from hypnostream.streamer.errors import HypnostreamError
from hypnostream.streamer.messages import Message, Status
from hypnostream.streamer.pipeline import Pipeline
from hypnostream.streamer.session import FINISHED, INFO_INTERVAL_S, STOPPED, StoppedEarly
from hypnostream.streamer.storage.atomic import write_atomically
from hypnostream.streamer.storage.private import make_private_folder
from hypnostream.streamer.transport.publisher import Publisher
from hypnostream.ward.config import Ward

_FIRST_RETRY_S = 5.0
_LAST_RETRY_S = 60.0
_NIGHT_OVER = "The night is over, and the next begins.", "night_over"
_WHOLE_NIGHT = timedelta(hours=25)  # the file's name has the date, so no downtime is too long


def night_of(moment: datetime, new_night_at: time) -> date:
    """The day on which that night began."""
    return moment.date() - timedelta(days=moment.time() < new_night_at)


class Bed:
    """Runs in a thread of its own. `tell` gets each of its statuses.

    Attributes:
        failure: why it has given up, if it has. A bed with a headset tries again instead.
    """

    def __init__(
        self,
        name: str,
        ward: Ward,
        publisher: Publisher | None,
        tell: Callable[[Status], object],
        stop: threading.Event,
        controller: Controller | None = None,
    ) -> None:
        self.failure: Status | None = None
        self._name = name
        self._settings = ward.beds[name]
        self._ward = ward
        self._folder = ward.folder / name if ward.folder and not self._settings.record else None
        self._publisher = publisher
        self._controller = controller
        self._tell = tell
        self._stop = stop
        self._refused: set[Path] = set()
        self._last: Message | None = None

    def run(self) -> None:
        with ThreadPoolExecutor(1, "report") as pool:
            pool.submit(self._report_on_the_last_night)
            self._monitor_each_night()

    def _monitor_each_night(self) -> None:
        retry_s = _FIRST_RETRY_S
        while not self._stop.is_set():
            night = self._tonight()
            began = monotonic()
            settings = self._settings
            self._last = None
            try:
                settings = self._settings_for(night)
                self._monitor(settings, night)
                if self._has_ended():
                    return
                continue
            except (StoppedEarly, NothingToReport):
                return
            except CannotResume as error:
                if self._folder and settings.record:
                    self._refused.add(settings.record)
                    cause = str(error).removesuffix(" Record to a new name.")
                    self._announce(f"{cause} The night goes on in a new file.", is_final=False)
                    continue
                failure = str(error)
            except HypnostreamError as error:
                failure = str(error)
            except Exception as error:  # whatever it is, the other beds go on
                failure = f"The bed failed with {error!r}."
            if isinstance(self._last, Status) and self._last.code == _NIGHT_OVER[1]:
                self._announce(failure, is_final=False)
            elif self._has_ended() or not self._settings.source.is_live:
                self.failure = self._announce(failure, is_final=True)
                return
            else:
                has_run = monotonic() - began > _LAST_RETRY_S
                retry_s = _FIRST_RETRY_S if has_run else retry_s
                self._wait_to_retry(failure, retry_s)
                retry_s = min(2 * retry_s, _LAST_RETRY_S)

    def _tonight(self) -> date:
        return night_of(datetime.now(), self._ward.new_night_at)

    def _settings_for(self, night: date) -> MonitorSettings:
        """The latest recording of that night, unless it has proved to be another headset's."""
        if not self._folder:
            return self._settings
        make_private_folder(self._folder)
        endings = (f"_{number}" if number > 1 else "" for number in count(1))
        paths = (self._folder / f"{self._name}_{night}{ending}.bdf" for ending in endings)
        record = next(paths)
        for following in paths:
            if record not in self._refused and not following.exists():
                break
            record = following
        return replace(
            self._settings,
            record=record,
            report=self._settings.report or record.with_suffix(".html"),
            overwrite=False,
            resume=True,
            longest_downtime=_WHOLE_NIGHT,
        )

    def _monitor(self, settings: MonitorSettings, night: date) -> None:
        begins_anew = bool(self._folder) or not (settings.record or settings.report)
        next_night = datetime.combine(night + timedelta(days=1), self._ward.new_night_at)

        def should_stop() -> bool:
            return self._stop.is_set() or (begins_anew and datetime.now() >= next_night)

        with (
            MonitorBuilder(settings).session(self._publisher, None, self._controller) as session,
            closing(session.follow(should_stop)) as messages,
        ):
            for self._last in messages:
                if isinstance(self._last, Status):
                    self._tell(self._last)
            ending = STOPPED if self._stop.is_set() else _NIGHT_OVER if should_stop() else FINISHED
            self._last = session.end(*ending)
            self._tell(self._last)

    def _has_ended(self) -> bool:
        """Whether the source has finished or was stopped, whatever then became of the report."""
        return isinstance(self._last, Status) and self._last.code in ("finished", "stopped")

    def _wait_to_retry(self, failure: str, seconds: float) -> None:
        """It is published again and again, for a dashboard that opens meanwhile."""
        deadline = monotonic() + seconds
        status = self._announce(f"{failure} Trying again in {seconds:.0f} s.", is_final=False)
        while not self._stop.wait(min(INFO_INTERVAL_S, deadline - monotonic())):
            if monotonic() >= deadline:
                return
            if self._publisher:
                self._publisher.send(status)

    def _announce(self, detail: str, *, is_final: bool) -> Status:
        status = Pipeline(self._name).status(
            "ended" if is_final else "reconnecting", detail, "failed"
        )
        if self._publisher:
            self._publisher.send(status)
        self._tell(status)
        return status

    def _report_on_the_last_night(self) -> None:
        """A night that ended while the program was down has no report yet."""
        if not (self._folder and self._folder.is_dir()):
            return
        pattern = re.compile(rf"{re.escape(self._name)}_(\d{{4}}-\d\d-\d\d)(_\d+)?\.bdf")
        nights = {
            it: found[1] for it in self._folder.iterdir() if (found := pattern.fullmatch(it.name))
        }
        earlier = sorted(path for path, night in nights.items() if night < str(self._tonight()))
        for path in earlier[-1:]:
            report = path.with_suffix(".html")
            if not report.exists() or report.stat().st_mtime < path.stat().st_mtime - _LAST_RETRY_S:
                with suppress(HypnostreamError):  # `score` can say why
                    scorer = RecordingScorer(
                        ModelSpec.named(), live=True, mains=self._settings.mains
                    )
                    write_atomically(report, as_report(scorer.score(path)))
