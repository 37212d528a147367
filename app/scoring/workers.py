"""Does the jobs here, in several processes, or on a Dask cluster. Outcomes come in order."""

from collections.abc import Generator, Sequence
from concurrent.futures import BrokenExecutor

from hypnostream.scoring.jobs import Job, Outcome, attempt, failure
from hypnostream.scoring.night import Scorer
from hypnostream.streamer.errors import HypnostreamError, InputError

_CONNECT_S, _WORKER_S = 5, 30


def locally(scorer: Scorer, jobs: Sequence[Job], processes: int) -> Generator[Outcome, None, None]:
    if min(processes, len(jobs)) <= 1:
        yield from (attempt(scorer, job) for job in jobs)
        return
    from joblib import Parallel, delayed

    try:
        pool = Parallel(min(processes, len(jobs)), return_as="generator", batch_size=1)
        yield from pool(delayed(attempt)(scorer, job) for job in jobs)
    except BrokenExecutor:
        raise HypnostreamError(
            "A worker process died, perhaps for lack of memory. Run again with fewer --jobs."
        ) from None


def on_cluster(
    scorer: Scorer, jobs: Sequence[Job], scheduler: str
) -> Generator[Outcome, None, None]:
    """The workers read the recordings at the same paths, and send back what is to be written."""
    if not jobs:
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Run pip install ".[cluster]" in the Hypnostream folder.'
        ) from None
    try:
        client = Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {scheduler}. Pass what `dask scheduler` printed."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_S)
        except TimeoutError:
            raise HypnostreamError(
                f"The cluster has no worker. Start one: dask worker {scheduler}"
            ) from None
        shared = client.submit(lambda: scorer, pure=False)  # sent once, not with every job
        waiting = [client.submit(attempt, shared, job, pure=False) for job in jobs][::-1]
        for job in jobs:
            try:
                yield waiting.pop().result()
            except Exception as error:
                yield failure(
                    job,
                    f"The cluster failed ({type(error).__name__}). See its logs, and run again.",
                )
