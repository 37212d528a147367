"""The markers in a table: columns of codes, and Mind Monitor's marker rows."""

import re
from collections.abc import Sequence

import numpy as np

from hypnostream.devices.formats.csv.columns import Roles
from hypnostream.devices.formats.csv.shape import TableShape
from hypnostream.devices.timing.gaps import PacketMarker
from hypnostream.devices.timing.markers import onsets_in
from hypnostream.streamer.arrays import Floats

_OF_MIND_MONITOR = re.compile(r"/Marker/\d+")


class TableMarkers:
    """Finds the markers of one block of rows after another.

    Attributes:
        columns: those that it needs to have parsed.
    """

    def __init__(self, shape: TableShape, roles: Roles, head: Floats, eeg: Sequence[int]) -> None:
        self.columns = [index for index in roles.markers if np.isfinite(head[index]).all()]
        self._last = np.zeros(len(self.columns))
        # muselsl adds a column of markers, without a heading, once its first one has come.
        n_headed = sum(bool(column.label) for column in shape.columns)
        self._late_column = n_headed if roles.format == "muselsl" and not self.columns else None
        self._last_late = 0.0
        self._shape = shape
        self._eeg = eeg
        self._has_marker_rows = roles.format == "Mind Monitor"

    def push(self, lines: Sequence[str], table: Floats) -> list[PacketMarker]:
        """`table` is (columns, samples) of those lines."""
        if not table.shape[1]:
            return []
        codes = table[self.columns]
        found = [
            PacketMarker(f"{row[sample]:.10g}", "file", sample)
            for row, last in zip(codes, self._last, strict=True)
            for sample in onsets_in(row, last)
        ]
        self._last = codes[:, -1]
        found += self._late_markers(lines)
        for number, line in enumerate(lines if self._has_marker_rows else ()):
            if label := _OF_MIND_MONITOR.search(line):
                earlier, _ = self._shape.parse(lines[:number], self._eeg)
                count = int(np.isfinite(earlier).any(axis=0).sum())
                found.append(PacketMarker(label[0], "file", min(count, table.shape[1] - 1)))
        return found

    def _late_markers(self, lines: Sequence[str]) -> list[PacketMarker]:
        column = self._late_column
        if column is None or len(self._shape.dialect.split(lines[-1])) <= column:
            return []
        [codes], _ = self._shape.parse(lines, [column])
        onsets = onsets_in(codes, self._last_late)
        self._last_late = codes[-1]
        return [PacketMarker(f"{codes[sample]:.10g}", "file", sample) for sample in onsets]
