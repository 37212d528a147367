"""The sets of files that make up one recording in the formats that MNE reads."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

_NAMED_FILE = re.compile(rb"^(?:DataFile|MarkerFile)=(.+?)\s*$", re.MULTILINE)


@dataclass(frozen=True)
class FileSet:
    """Files with one stem and several endings. The user may name any of them."""

    key: str  # the ending that identifies the format
    others: tuple[str, ...] = ()
    opened: str | None = None  # the ending that MNE is given, if it is not the key

    def main_file(self, path: Path) -> Path | None:
        """The file to give MNE, or None if `path` is not of such a set."""
        if (stem := self._stem(path)) is None:
            return None
        is_key = path.name.lower() == stem.lower() + self.key
        key_file = path if is_key else path.with_name(stem + self.key)
        if not key_file.exists():
            return None
        return path.with_name(stem + self.opened) if self.opened else key_file

    def files(self, path: Path) -> list[Path]:
        """The files of the set that exist, including those that a BrainVision header names."""
        if (stem := self._stem(path)) is None:
            return []
        endings = (case for each in (self.key, *self.others) for case in (each, each.upper()))
        files = [path, *(path.with_name(stem + ending) for ending in endings)]
        for header in [file for file in files if file.suffix.lower() in (".vhdr", ".ahdr")]:
            with suppress(OSError), header.open("rb") as file:
                names = _NAMED_FILE.findall(file.read(2**16))
                files += [header.parent / name.decode(errors="replace") for name in names]
        return [file for file in files if file.is_file()]

    def _stem(self, path: Path) -> str | None:
        endings = (each for each in (self.key, *self.others) if path.name.lower().endswith(each))
        return next((path.name[: -len(ending)] for ending in endings), None)


BRAINVISION = FileSet(".vhdr", (".vmrk", ".eeg", ".dat"))
V_AMP = FileSet(".ahdr", (".amrk", ".eeg"))
