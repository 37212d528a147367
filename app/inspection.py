"""Formats the output of `inspect` for a recording or a hypnogram."""

from datetime import datetime
from typing import Any

from hypnostream.dashboards.text.escaping import harmless
from hypnostream.devices.hypnograms.hypnogram_file import HypnogramFile
from hypnostream.devices.survey import Survey
from hypnostream.streamer.results.hypnogram import STAGES
from hypnostream.streamer.stream import has_date

_MOST_SHOWN = 10


def as_json(found: Survey | HypnogramFile) -> dict[str, Any]:
    if isinstance(found, Survey):
        return vars(found) | {"start": _start(found.start)}
    return {
        "format": "hypnogram",
        "epochs": len(found.stages),
        "counts": _counts(found),
        "stages": found.stages,
        "warnings": found.warnings,
        "written_as": found.format,
        "start": _start(found.start),
        "scorer": found.scorer,
        "notes": found.notes,
    }


def as_lines(found: Survey | HypnogramFile) -> list[str]:
    if isinstance(found, Survey):
        lines = []
        facts = _of_recording(found)
    else:
        listed = ", ".join(f"{stage} {count}" for stage, count in _counts(found).items())
        lines = [f"A hypnogram of {len(found.stages)} epochs: {listed}"]
        facts = [("Format", found.format), ("Scorer", found.scorer)]
    facts.append(("Start", (_start(found.start) or "").replace("T", " ")))
    facts += [("" if index else "How", note) for index, note in enumerate(found.notes)]
    return lines + [f"{heading:<14}{harmless(text, 10_000)}" for heading, text in facts if text]


def _of_recording(found: Survey) -> list[tuple[str, str | None]]:
    gaps = [f"{gap.length:.3f} s at {gap.start:.3f} s" for gap in found.gaps[:_MOST_SHOWN]]
    if len(found.gaps) > _MOST_SHOWN:
        gaps.append(f"and {len(found.gaps) - _MOST_SHOWN} more")
    markers = [f"{it.label[:40]} at {it.at:.3f} s" for it in found.markers[:_MOST_SHOWN]]
    if len(found.markers) > _MOST_SHOWN:
        markers.append(f"and {len(found.markers) - _MOST_SHOWN} more")
    return [
        ("Format", found.format),
        ("Rate", f"{found.rate:g} Hz"),
        ("EEG channels", f"{len(found.channels)}: {', '.join(found.channels)}"),
        (
            "Not EEG",
            ", ".join(f"{it.label} ({it.type}, {it.rate:g} Hz)" for it in found.other_channels),
        ),
        ("Samples", f"{found.samples} ({found.samples / found.rate:.1f} s)"),
        ("Gaps", ", ".join(gaps) or "none"),
        ("Markers", ", ".join(markers)),
        ("First sample", ", ".join(f"{value:.2f}" for value in found.first_sample) + " µV"),
    ]


def _counts(found: HypnogramFile) -> dict[str, int]:
    return {stage or "?": found.stages.count(stage) for stage in (*STAGES, None)}


def _start(start: datetime | None) -> str | None:
    if start is None:
        return None
    return (start if has_date(start) else start.time()).isoformat(timespec="seconds")
