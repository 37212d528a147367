"""Model files: named arrays and a JSON card in one `.npz`, and never a pickle."""

import io
import json
import math
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hypnostream.streamer.errors import InputError
from hypnostream.streamer.storage.atomic import replacing
from hypnostream.streamer.text import readable

FORMAT_VERSION = 4  # the newest that can be read
MAX_BYTES = 256 * 2**20  # unpacked
PRETRAINED = Path(__file__).with_name("pretrained")
_CARD = "card.json"


@dataclass(frozen=True, eq=False)
class ModelFile:
    kind: str
    name: str
    card: Mapping[str, Any]  # data, credit, features, protocol, figures, limits
    arrays: Mapping[str, NDArray[Any]]
    version: int = 1  # the oldest format that holds it, so that older releases read what they can

    def save(self, path: Path) -> None:
        """Write the file atomically. The same model always gives the same bytes."""
        card = {"format_version": self.version, "kind": self.kind, "name": self.name}
        members = {_CARD: json.dumps(card | dict(self.card), indent=1, allow_nan=False).encode()}
        for name, array in self.arrays.items():
            np.save(stored := io.BytesIO(), array, allow_pickle=False)
            members[f"{name}.npy"] = stored.getvalue()
        if sum(map(len, members.values())) > MAX_BYTES:
            raise InputError(f"The model takes over {MAX_BYTES // 2**20} MB. Lower --max-rows.")
        with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
            for name, content in members.items():
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)

    @classmethod
    def load(cls, name_or_path: str | Path) -> "ModelFile":
        """A shipped model by name, or any model by its path."""
        path = model_path(name_or_path)
        try:
            with zipfile.ZipFile(path) as archive:
                return cls._read(archive, path)
        except OSError as error:
            raise InputError(
                f"Cannot read the model {path}: {error.strerror}. "
                "Name a model file, or one of those that `hypnostream models` lists."
            ) from None
        except _DAMAGE:
            raise damaged(path.name) from None

    @classmethod
    def _read(cls, archive: zipfile.ZipFile, path: Path) -> "ModelFile":
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise InputError(
                f"{path.name} unpacks to over {MAX_BYTES // 2**20} MB. Train a smaller model."
            )
        card = dict(json.loads(archive.read(_CARD)))
        if (version := card.pop("format_version")) > FORMAT_VERSION:
            raise InputError(
                f"{path.name} is in model format {version}, from a newer release. "
                "Upgrade Hypnostream to use it."
            )
        arrays = {
            name.removesuffix(".npy"): _array(archive.read(name))
            for name in archive.namelist()
            if name.endswith(".npy")
        }
        return cls(
            str(card.pop("kind")), readable(str(card.pop("name"))), card, arrays, int(version)
        )


_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError, TypeError, ValueError)


def _array(content: bytes) -> NDArray[Any]:
    stored = io.BytesIO(content)
    np.lib.format.read_magic(stored)
    shape, _, dtype = np.lib.format.read_array_header_1_0(stored)
    # NumPy allocates what the header claims before it looks at the data.
    if math.prod(shape) * dtype.itemsize > len(content):
        raise ValueError("the array is shorter than its header says")
    return np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)


def damaged(name: str) -> InputError:
    return InputError(
        f"{name} is not a Hypnostream model, or is damaged. Make one with `hypnostream train`."
    )


def model_path(name_or_path: str | Path) -> Path:
    return shipped().get(str(name_or_path), Path(name_or_path))


def shipped() -> dict[str, Path]:
    """The models that come with the package, by name."""
    return {path.stem: path for path in sorted(PRETRAINED.glob("*.npz"))}
