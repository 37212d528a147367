"""Loads third-party stagers by entry point, and enforces the contract of docs/ensembles.md."""

import platform
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from functools import cache
from importlib.metadata import EntryPoint, entry_points, version
from typing import Any, TextIO, cast

import numpy as np

from hypnostream.streamer.arrays import Floats, Integers
from hypnostream.streamer.errors import HypnostreamError, InputError
from hypnostream.streamer.results.hypnogram import STAGES

GROUP = "hypnostream.stagers"
EXTRAS = {"yasa": "peers", "gssc": "gssc"}
# A replay stages on two threads. If their redirections overlapped, one would never be undone.
_ONE_AT_A_TIME = threading.RLock()


@cache
def installed() -> dict[str, EntryPoint]:
    """The available stagers by name. Ours come first, so no other package can take their names."""
    ours = (EntryPoint(name, f"{__package__}.{name}:{name.title()}", GROUP) for name in EXTRAS)
    theirs = (each for each in entry_points(group=GROUP) if each.name not in EXTRAS)
    return {each.name: each for each in (*ours, *theirs)}


def release_of(name: str) -> str:
    """The version of the package that holds a third-party stager."""
    package = installed()[name].dist
    return package.version if package else version(name)


def summary_of(name: str) -> str:
    if name in EXTRAS:
        return f"A third-party stager. It needs the {EXTRAS[name]} extra."
    return f"A stager that another package added, as {installed()[name].value}."


class ExternalStager:
    """Another package's stager. It takes epochs of 3,000 samples in µV, or of NaN."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._class = _imported(name)
        with _guarded(name, InputError):
            trial = self._class()
            self.warm_up_epochs = int(getattr(trial, "warm_up_epochs", 0))
        self.is_live = hasattr(trial, "stage")
        self.can_look_ahead = hasattr(trial, "stage_night")
        if not (self.is_live or self.can_look_ahead):
            raise InputError(f"The stager {name} has no method `stage` or `stage_night`. Add one.")

    def new_state(self) -> "ExternalState":
        with _guarded(self.name):
            return ExternalState(self.name, self._class())

    def stage_night(self, epochs: Floats) -> Floats:
        with _guarded(self.name):
            found = _checked(self._class().stage_night(epochs.copy()), len(epochs))
        return np.where(np.isnan(epochs[:, :1]), np.nan, found)


class ExternalState:
    """A third-party stager's state for one derivation."""

    def __init__(self, name: str, instance: Any) -> None:
        self._name = name
        self._instance = instance

    def push(self, epochs: Integers, samples: Floats) -> Floats:
        found = np.full((len(epochs), len(STAGES)), np.nan)
        for row in np.flatnonzero(~np.isnan(samples[:, 0])):
            with _guarded(self._name):
                answer = self._instance.stage(int(epochs[row]), samples[row].copy())
                found[row] = np.nan if answer is None else _checked([answer], 1)[0]
        return found


@contextmanager
def _guarded(name: str, failure: type[HypnostreamError] = HypnostreamError) -> Iterator[None]:
    try:
        with _stdout_diverted():
            yield
    except Exception as error:
        raise failure(f"The stager {name} failed with {error!r:.300}. {_way_out(error)}") from error


@contextmanager
def _stdout_diverted() -> Iterator[None]:
    """Send this thread's prints to standard error, since standard output may be carrying JSON."""
    with _ONE_AT_A_TIME, redirect_stdout(cast(TextIO, _DivertedStdout())):
        yield


class _DivertedStdout:
    """Standard error for the thread that made it, and standard output for every other."""

    def __init__(self) -> None:
        self._thread = threading.get_ident()
        self._stdout = sys.stdout

    def __getattr__(self, name: str) -> Any:
        return getattr(sys.stderr if threading.get_ident() == self._thread else self._stdout, name)


def _way_out(error: Exception) -> str:
    """LightGBM, which YASA uses, does not bring its own OpenMP."""
    if "libomp" in str(error):
        return "Run `brew install libomp`."
    if "libgomp" in str(error):
        return "Install your system's libgomp, as with `apt install libgomp1`."
    return "Reinstall its package, or name another --model."


def _imported(name: str) -> Any:
    if name == "gssc" and (platform.system(), platform.machine()) == ("Darwin", "x86_64"):
        raise InputError(
            "GSSC needs a newer PyTorch than exists for Intel Macs. Use --model stager+yasa, or on "
            "Apple silicon a Python that is built for it."
        )
    try:
        with _stdout_diverted():
            return installed()[name].load()
    except Exception as error:
        if name in EXTRAS and isinstance(error, ImportError):
            raise InputError(
                f"--model {name} needs the {EXTRAS[name]} extra. "
                f'Run pip install ".[{EXTRAS[name]}]" in the Hypnostream folder.'
            ) from None
        raise InputError(
            f"The stager {name} cannot be loaded: {error!r:.300}. {_way_out(error)}"
        ) from error


def _checked(answer: Any, epochs: int) -> Floats:
    """Validate probabilities. Scores or logits are refused, since they cannot be averaged."""
    found = np.asarray(answer, float)
    if found.shape != (epochs, len(STAGES)):
        raise ValueError(f"its answer is not {len(STAGES)} probabilities for each epoch")
    totals = found.sum(axis=1, keepdims=True)
    if (found < 0).any() or (np.abs(totals - 1) > 0.01).any():
        raise ValueError("its probabilities do not sum to 1")
    return found / totals
