"""Evaluates the stager on other laboratories' recordings, through the monitor's own pipeline."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from hypnostream.models.evaluation.metrics import agreement, strict_kappa
from hypnostream.models.evaluation.seen import Seen
from hypnostream.models.features.epoch_features import LOG_POWER, NAMES, STAGER_NAMES
from hypnostream.models.features.recording import best_features
from hypnostream.models.features.welch_bands import log_power_of_spectra
from hypnostream.models.staging.ensemble import StagerEnsemble
from hypnostream.models.staging.live import LiveStager
from hypnostream.models.staging.night_log import NightLog
from hypnostream.models.staging.stager import Stager
from hypnostream.models.staging.training.data import Replay, awake_files, muse_files
from hypnostream.streamer.arrays import Floats, Integers
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Stage
from hypnostream.streamer.offline import run_offline
from hypnostream.streamer.pipeline import ModelSet, Pipeline
from hypnostream.streamer.results.hypnogram import STAGES, StageName, stage_numbers
from hypnostream.streamer.session import Session
from hypnostream.streamer.stream import Chunk, Event, Source

CYTON_NIGHT = "cyton_night_spectra.npz"
_Metrics: TypeAlias = dict[str, dict[str, Any]]
_WAYS = {"gain 1": 1, "gain 0.5": 0.5, "gain 2": 2, "looking ahead": None}


def measure_recordings(
    stager: Stager, seen: Seen, folder: Path, replay: Replay
) -> tuple[_Metrics, list[Path]]:
    """The metrics on a data folder's recordings, and the files left out as `seen`."""
    nights = sorted((folder / "nights").glob("*.edf"))
    groups = unbroken_stages(folder)
    paths = [*nights, *sorted({path for _, paths in groups.values() for path in paths})]
    known = [path for path in paths if _is_seen(seen, replay(path))]
    panel = StagerEnsemble(stager)
    figures = _of_nights(panel, [path for path in nights if path not in known], replay)
    for name, (stage, paths) in groups.items():
        if sources := [path for path in paths if path not in known]:
            figures[name] = _share(stage, [staged_live(panel, replay(path)) for path in sources])
            ahead = [staged_afterwards(panel, replay(path)) for path in sources]
            figures[f"{name}, looking ahead"] = _share(stage, ahead)
    if stager.takes_bands and (folder / CYTON_NIGHT).exists():
        figures |= _of_spectra(stager, folder / CYTON_NIGHT)
    return figures, known


def unbroken_stages(folder: Path) -> dict[str, tuple[StageName, list[Path]]]:
    """Groups of recordings that hold one stage each."""
    groups: dict[str, tuple[StageName, list[Path]]] = {
        f"cold start in {stage}": (stage, sorted((folder / "stretches").glob(f"*_{stage}.edf")))
        for stage in STAGES
    }
    # The first half of those people had a say in the recipe; see docs/models.md.
    people = sorted({path.stem.split("_")[0] for _, paths in groups.values() for path in paths})
    later = tuple(people[len(people) // 2 :])
    for name, (stage, paths) in list(groups.items()):
        groups[f"{name}, second half"] = stage, [p for p in paths if p.stem.startswith(later)]
    groups["awake, held out"] = "W", awake_files(folder, held_out=True)
    groups["awake in a Muse, held out"] = "W", muse_files(folder, held_out=True)
    return {name: group for name, group in groups.items() if group[1]}


def scorers_stages(night: Path) -> Integers:
    return stage_numbers(night.with_suffix(".hypnogram.txt").read_text().split())


def staged_live(panel: StagerEnsemble, source: Source) -> Floats:
    """The probabilities that the monitor would publish, as (epochs, stages)."""
    messages = Session(
        source, Pipeline("evaluation", ModelSet(LiveStager(panel)), bands=False)
    ).messages()
    staged = [message.probabilities or {} for message in messages if isinstance(message, Stage)]
    rows = [[probabilities.get(stage, np.nan) for stage in STAGES] for probabilities in staged]
    return np.array(rows).reshape(-1, len(STAGES))


def staged_afterwards(panel: StagerEnsemble, source: Source) -> Floats:
    """The offline probabilities that `score` would give, as (epochs, stages)."""
    run_offline(source, [log := NightLog(panel, look_ahead=True)])
    return log.night("", "").probabilities if log.has_stages else np.empty((0, len(STAGES)))


def _of_nights(panel: StagerEnsemble, paths: Sequence[Path], replay: Replay) -> _Metrics:
    figures = {}
    for way, gain in _WAYS.items():
        pairs = []
        for path in paths:
            scorer = scorers_stages(path)
            source = replay(path)
            staged = (
                staged_live(panel, _amplified(source, gain))
                if gain
                else staged_afterwards(panel, source)
            )
            pairs.append((scorer[: len(staged)], staged[: len(scorer)]))
            figures[f"{path.stem}, {way}"] = _agreement(*pairs[-1])
        if len(pairs) > 1:
            together = (np.concatenate(each) for each in zip(*pairs, strict=True))
            figures[f"nights together, {way}"] = _agreement(*together)
    return dict(sorted(figures.items()))


def _of_spectra(stager: Stager, path: Path) -> _Metrics:
    """Evaluate on a night known only by its spectra, which give just the Welch bands."""
    try:
        with np.load(path) as stored:
            night: Mapping[str, Any] = dict(stored)
        scorer = stage_numbers(night["label"].tolist())
        spectra = night["psd"].swapaxes(0, 1)
        bands = [log_power_of_spectra(night["freqs"], each) for each in spectra]
        by_channel = dict(zip(night["channels"], bands, strict=True))
    except (OSError, KeyError, ValueError):
        raise InputError(f"{path.name} is no file of spectra. See docs/training.md.") from None
    figures = {}
    for channel, log_power in by_channel.items():
        features = np.full((len(scorer), len(STAGER_NAMES)), np.nan)
        features[:, LOG_POWER] = log_power
        for way in ("", ", looking ahead"):
            staged = stager.probabilities(features, look_ahead=bool(way))
            figures[f"Cyton night, bands of {channel}{way}"] = _agreement(scorer, staged)
    return figures


def _agreement(scorer: Integers, staged: Floats) -> dict[str, Any]:
    strict = {"strict_kappa": round(strict_kappa(scorer, staged), 3)}
    return asdict(agreement(scorer, staged)) | _unscored(staged) | strict


def _share(stage: StageName, parts: Sequence[Floats]) -> dict[str, Any]:
    staged = np.concatenate(parts)
    found = staged[~np.isnan(staged[:, 0])].argmax(axis=1) == STAGES.index(stage)
    accuracy = round(float(found.mean()), 3) if len(found) else None
    return {"epochs": len(found), "accuracy": accuracy} | _unscored(staged)


def _unscored(staged: Floats) -> dict[str, float]:
    return {"unscored": round(float(np.isnan(staged[:, 0]).mean()), 3) if len(staged) else 1.0}


def _is_seen(seen: Seen, source: Source) -> bool:
    with suppress(InputError):  # if it is shorter than an epoch
        rows = best_features(source, None)[0][..., : len(NAMES)]
        return seen.has_rows(rows.reshape(-1, len(NAMES)), NAMES)
    return False


def _amplified(source: Source, gain: float) -> Iterator[Event]:
    for event in source:
        yield Chunk(event.samples * gain, event.gap) if isinstance(event, Chunk) else event
