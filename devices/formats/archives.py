"""Unpacks .gz and .zip files into a private folder that lasts only while they are read."""

import gzip
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from hypnostream.streamer.errors import InputError

MAX_BYTES = 4 * 2**30  # unpacked
MAX_MEMBERS = 100
_MOST_SWELLING = 200  # times; a flat channel packs well, but no night packs like this
_LEAST_ALLOWED = 64 * 2**20
_DAMAGE = (gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, ValueError)
_PACKED_NAME = re.compile(r"\.(gz|zip)$|(?<=\.xdf)z$", re.IGNORECASE)


def unpacked_name(name: str) -> str:
    return _PACKED_NAME.sub("", name) or name


def members_of(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """An archive's files, without those that macOS adds."""
    hidden = re.compile(r"(^|/)(__MACOSX/|\.[^/]*$)")
    named = (member for member in archive.infolist() if member.filename)
    return [it for it in named if not (it.is_dir() or hidden.search(it.filename))]


def _the_only_file(folder: Path, name: str) -> Path:
    files = sorted(folder.iterdir())
    if len(files) != 1:
        raise InputError(f"{name} holds {len(files)} files. Unpack it, and name one of them.")
    return files[0]


@contextmanager
def unpacked(path: Path, choose: Callable[[Path, str], Path] = _the_only_file) -> Iterator[Path]:
    """Unpack a file if it is an archive. `choose` picks one file from a zip's folder."""
    magic = b""
    if not path.is_dir():
        with path.open("rb") as file:
            magic = file.read(4)
    if not magic.startswith((b"\x1f\x8b\x08", b"PK\x03\x04")):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="hypnostream-", ignore_cleanup_errors=True) as scratch:
        (folder := Path(scratch) / _safe(unpacked_name(path.name))).mkdir()
        try:
            (_gunzip if magic[0] == 0x1F else _unzip)(path, folder)
        except (*_DAMAGE, RuntimeError) as error:  # the last for a password or an unknown method
            cause = "it needs a password" if "password" in str(error) else "it is damaged"
            raise InputError(
                f"{path.name} cannot be unpacked, as {cause}. Unpack it first."
            ) from None
        yield folder / folder.name if magic[0] == 0x1F else choose(folder, path.name)


def _gunzip(path: Path, folder: Path) -> None:
    with gzip.open(path) as packed:
        _copy(packed, folder / folder.name, _allowance(path), path.name)


def _unzip(path: Path, folder: Path) -> None:
    """Unpack into one flat folder, so that no name in the archive can escape it."""
    with zipfile.ZipFile(path) as archive:
        members = members_of(archive)
        left = _allowance(path)
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            raise InputError(f"{path.name} is a workbook or a document. Save it as CSV.")
        names = [_safe(re.split(r"[/\\]", member.filename)[-1]) for member in members]
        if len(names) > MAX_MEMBERS or len(set(map(str.lower, names))) < len(names):
            raise InputError(f"{path.name} holds more than one night. Unpack it first.")
        for member, name in zip(members, names, strict=True):
            with archive.open(member) as packed:
                left -= _copy(packed, folder / name, left, path.name)


def _allowance(path: Path) -> int:
    return min(max(_MOST_SWELLING * path.stat().st_size, _LEAST_ALLOWED), MAX_BYTES)


def _copy(packed: IO[bytes] | gzip.GzipFile, target: Path, most: int, name: str) -> int:
    size = 0
    with target.open("xb") as file:
        while block := packed.read(2**20):
            if (size := size + len(block)) > most:
                raise InputError(
                    f"{name} unpacks to over {most // 2**20} MB, which is its limit. If you trust "
                    "it, unpack it first."
                )
            file.write(block)
    return size


def _safe(name: str) -> str:
    """A name that is a plain file's on every system."""
    name = re.sub(r'[\0-\x1f<>:"|?*]', "_", name[-150:]).rstrip(". ") or "_"
    return f"_{name}" if re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)", name) else name
