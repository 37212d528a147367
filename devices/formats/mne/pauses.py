"""Where a recording that MNE reads was paused or cut, and for how long."""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from hypnostream.devices.formats.mne.files import BRAINVISION, V_AMP

_NEW_SEGMENT = re.compile(rb"^Mk\d+=New Segment,[^,]*,(\d{1,12}),[^,]*,[^,\s]*(?:,(\d{20}))?", re.M)

Pauses = dict[int, int | None]
"""The samples that are missing before a sample, or None where the file does not say."""


def pauses_in(raw: Any) -> Pauses:
    path = Path(raw.filenames[0] or "") if raw.filenames else Path()
    rate = raw.info["sfreq"]
    notes = raw.annotations
    pauses: Pauses = {}
    for onset, length, label in zip(notes.onset, notes.duration, notes.description, strict=True):
        if label.lower() in ("boundary", "new segment/", "edge boundary"):
            is_measured = label == "boundary" and length * rate > 1
            at = round((onset - raw.first_time) * rate + 0.01)  # EEGLAB's lie between two samples
            pauses[at] = round(length * rate) if is_measured else None
    files = [*BRAINVISION.files(path), *V_AMP.files(path)]
    markers = [file for file in files if file.suffix.lower() in (".vmrk", ".amrk")]
    if markers and not raw.first_samp:
        pauses |= {at: n for at, n in _between_segments(markers[-1], rate).items() if at in pauses}
    return {at: missing for at, missing in sorted(pauses.items()) if 0 < at < raw.n_times}


def _between_segments(markers: Path, rate: float) -> Pauses:
    """The pauses between BrainVision segments, from the dates that MNE drops."""
    pauses: Pauses = {}
    earlier: tuple[int, datetime] | None = None
    for position, timestamp in _NEW_SEGMENT.findall(markers.read_bytes()):
        with suppress(ValueError):
            at = int(position) - 1
            time = datetime.strptime(timestamp.decode(), "%Y%m%d%H%M%S%f")
            if earlier:
                missing = round((time - earlier[1]).total_seconds() * rate) - (at - earlier[0])
                pauses[at] = missing if missing >= 0 else None
            earlier = at, time
    return pauses
