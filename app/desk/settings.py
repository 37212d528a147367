"""What the desk remembers from one shift to the next."""

import json
from dataclasses import asdict, dataclass, field
from typing import Self

import msgspec

from hypnostream.devices.options import SourceOptions
from hypnostream.devices.source_spec import SourceSpec
from hypnostream.people.home import desk_settings_path
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Eyes
from hypnostream.streamer.storage.atomic import write_atomically
from hypnostream.streamer.storage.private import make_private_folder
from hypnostream.streamer.transport.endpoints import DEFAULT_ENDPOINT


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Each field is the flag of the same name. Paths are absolute."""

    source: str = ""
    options: SourceOptions = field(default_factory=SourceOptions)
    duration: float | None = None
    mains: int | None = None
    roster: str = ""
    eyes: Eyes = "closed"
    reaction: bool = False
    model: str = "off"
    publish: str = DEFAULT_ENDPOINT
    keys: str = "off"
    quick: bool = False
    policy: str = "off"

    @classmethod
    def remembered(cls) -> Self:
        path = desk_settings_path()
        try:
            return msgspec.convert(json.loads(path.read_bytes()), cls)
        except FileNotFoundError:
            return cls()
        except (OSError, ValueError, msgspec.MsgspecError) as error:
            raise InputError(
                f"Cannot read {path} ({error}). Delete it, and give the flags again."
            ) from None

    @property
    def is_a_headset(self) -> bool:
        source = SourceSpec.parse(self.source)
        return source.is_live and not source.is_simulated

    def remember(self) -> None:
        """Store the settings, unless a rehearsal would replace those of a real headset."""
        if not self.is_a_headset and self.remembered().is_a_headset:
            return
        make_private_folder(desk_settings_path().parent)
        write_atomically(desk_settings_path(), json.dumps(asdict(self), indent=2).encode())
