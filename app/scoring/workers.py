"""Runs the jobs in this process, in several, or on a Dask cluster. Outcomes come in order."""

import threading
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from hypnostream.devices.timing.wall_clock import WallClock
from hypnostream.models.parallel import in_processes
from hypnostream.scoring.jobs import Job, Outcome, attempt, failure
from hypnostream.scoring.recording import RecordingScorer
from hypnostream.streamer.errors import HypnostreamError, InputError

_CONNECT_S = 5
_WORKER_S = 30
_GLANCE_S = 0.5


def locally(
    scorer: RecordingScorer, jobs: Sequence[Job], processes: int
) -> Generator[Outcome, None, None]:
    return in_processes((partial(attempt, scorer, job) for job in jobs), min(processes, len(jobs)))


def on_cluster(
    scorer: RecordingScorer, jobs: Sequence[Job], scheduler: str, warn: Callable[[str], None]
) -> Generator[Outcome, None, None]:
    """Run jobs on Dask.

    The workers read the recordings at the same paths, and return the outputs.
    """
    if not jobs:
        return
    with _connect(scheduler) as client:
        shared = client.submit(lambda: scorer, pure=False)  # sent once, not with every job
        # Outcomes are saved in order, so one that comes early would be lost to an interruption.
        futures = {
            client.submit(attempt, shared, job, pure=False, priority=-number): job
            for number, job in enumerate(jobs)
        }
        cluster = _Cluster(client, futures, warn)
        for job in jobs:
            outcome = cluster.outcome_of(job)
            if outcome is None and len(futures) == len(jobs):
                raise HypnostreamError(
                    f"The cluster has no worker. Start one: dask worker {scheduler}"
                )
            yield outcome or failure(job, "No worker was left for it. Start one, and run again.")


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Run pip install ".[cluster]" in the Hypnostream folder.'
        ) from None
    try:
        return Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {scheduler}. Pass what `dask scheduler` printed."
        ) from None


class _Cluster:
    """Fetches each outcome as soon as it is ready, since it would die with its worker."""

    def __init__(self, client: Any, futures: dict[Any, Job], warn: Callable[[str], None]) -> None:
        """`futures` is kept up to date: it holds those whose outcome has not come."""
        self._client = client
        self._futures = futures
        self._warn = warn
        self._outcomes: dict[Job, Outcome] = {}
        self._clock = WallClock()
        self._deserted_at: float | None = None
        # Dask's own `wait` works only with a default client, which would be process-wide.
        self._news = threading.Event()
        for future in futures:
            future.add_done_callback(lambda _: self._news.set())

    def outcome_of(self, job: Job) -> Outcome | None:
        """Wait for a job. Return None if the cluster has had no worker for too long."""
        while job not in self._outcomes and not self._has_given_up():
            self._news.wait(_GLANCE_S)
            self._news.clear()
            for future in list(self._futures):
                if future.done():  # asked anew for each, since a worker's death undoes them
                    self._fetch(future)
        return self._outcomes.pop(job, None)

    def _fetch(self, future: Any) -> None:
        job = self._futures[future]
        try:
            self._outcomes[job] = future.result(_CONNECT_S)
        except Exception as error:
            if isinstance(error, TimeoutError) and future.status != "error":
                return  # its worker has just died
            cause = f"The cluster failed ({type(error).__name__}). See its logs, and run again."
            self._outcomes[job] = failure(job, cause)
        del self._futures[future]

    def _has_given_up(self) -> bool:
        now = self._clock.tick()
        if self._deserted_at is not None and now - self._deserted_at >= _WORKER_S:
            return True
        if self._has_a_worker():
            self._deserted_at = None
        elif self._deserted_at is None:
            self._deserted_at = now
            self._warn(f"The cluster has no worker left. Waiting {_WORKER_S} s for one.")
        return False

    def _has_a_worker(self) -> bool:
        with suppress(Exception):  # the scheduler has gone too
            return bool(self._client.nthreads(callback_timeout=_CONNECT_S))
        return False
