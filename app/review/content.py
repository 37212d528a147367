"""What the review's page is told of a night. A blind review is told of nobody else's stages."""

import base64
from dataclasses import dataclass
from typing import Any

import numpy as np

from hypnostream.dashboards.report.second_look import close_calls
from hypnostream.devices.hypnograms.readers.review import ScoredEpoch
from hypnostream.review.editor import Editor
from hypnostream.review.signals import NightSignals
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, STAGES
from hypnostream.streamer.results.scored_night import SPECTRUM_TOP_HZ, ScoredNight
from hypnostream.streamer.stream import has_date
from hypnostream.streamer.text import readable

_LONGEST_MARKER = 80
_MOST_MARKERS = 60  # on one page


@dataclass(frozen=True)
class PageContent:
    night: ScoredNight
    signals: NightSignals
    editor: Editor
    is_blind: bool
    warnings: list[str]

    def overview(self) -> dict[str, Any]:
        """All that does not change."""
        night = self.night
        start = night.stream.start
        about = {
            "name": readable(night.name),
            "file": readable(self.editor.path.name),
            "scorer": readable(self.editor.scorer),
            "simulated": night.stream.simulated,
            "date": f"{start.day} {start:%B %Y}" if start and has_date(start) else None,
            "startSeconds": start and start.hour * 3600 + start.minute * 60 + start.second,
            "length": len(night.stages),
            "warnings": [*map(readable, self.warnings)],
            "blind": self.is_blind,
            "spectrogram": _spectrogram(night),
            "markedEpochs": sorted({int(each.at // EPOCH_SECONDS) for each in night.markers}),
        }
        return about | {"opinions": None if self.is_blind else _opinions(night)}

    def epochs(self) -> dict[str, Any]:
        revision, epochs = self.editor.epochs()
        return {"revision": revision, "epochs": [*map(self._epoch, epochs)]}

    def _epoch(self, epoch: ScoredEpoch) -> dict[str, Any]:
        is_own = bool(epoch.reviewed) and epoch.scorer == self.editor.scorer
        known = {"own": is_own, "artefact": bool(epoch.artefact)}
        if self.is_blind:
            return known | {"stage": epoch.stage if is_own else None}
        return known | {
            "stage": epoch.stage,
            "scorer": readable(epoch.scorer),
            "reviewed": bool(epoch.reviewed),
            "replaced": epoch.replaced,
        }

    def page(self, epoch: int) -> dict[str, Any]:
        """The traces, the events and the markers, in seconds from the epoch's start."""
        onset = epoch * EPOCH_SECONDS
        found = self.night.events.found if self.night.events and not self.is_blind else []
        events = [
            {
                "type": each.type,
                "derivation": each.derivation,
                "start": each.onset - onset,
                "duration": each.duration,
            }
            for each in found
            if -each.duration < each.onset - onset < EPOCH_SECONDS
        ]
        markers = [
            {"label": readable(each.label[:_LONGEST_MARKER]), "at": each.at - onset}
            for each in self.night.markers
            if 0 <= each.at - onset < EPOCH_SECONDS
        ]
        traces = self.signals.page(epoch)
        return {"traces": traces, "events": events, "markers": markers[:_MOST_MARKERS]}


def _opinions(night: ScoredNight) -> dict[str, Any]:
    """The model's stages, with their doubts, and the reference's."""
    is_staged = ~np.isnan(night.probabilities[:, 0])
    likeliest = np.nan_to_num(night.probabilities).argmax(axis=1)
    reference = night.reference
    return {
        "model": [
            STAGES[n] if known else None for n, known in zip(likeliest, is_staged, strict=True)
        ],
        "probabilities": night.probabilities.round(2).tolist(),
        "reasons": night.reasons,
        "unsure": sorted({*close_calls(night), *np.flatnonzero(~is_staged).tolist()}),
        "disputes": night.disputes,
        "reference": reference and reference.stages,
    }


def _spectrogram(night: ScoredNight) -> dict[str, Any]:
    """A byte for each epoch and frequency: 1 to 255 in decibels, or 0 where there is no signal."""
    decibels = 10 * np.log10(np.maximum(night.spectrogram[:, 1:], 1e-6))
    known = decibels[np.isfinite(decibels)]
    low, high = np.percentile(known, [2, 98]) if known.size else (0, 1)
    levels = np.nan_to_num(1 + 254 * ((decibels - low) / max(high - low, 1)).clip(0, 1))
    content = base64.b64encode(levels.astype(np.uint8).tobytes()).decode()
    return {"levels": content, "bins": levels.shape[1], "topHz": SPECTRUM_TOP_HZ}
