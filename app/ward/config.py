"""Reads a ward's TOML file."""

import inspect
import re
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import time
from pathlib import Path
from typing import Any

from hypnostream import api, arguments
from hypnostream.devices.parsing.toml import TomlFile
from hypnostream.devices.source_spec import SourceSpec
from hypnostream.models.loading import ModelSpec, for_monitoring
from hypnostream.models.model_file import shipped
from hypnostream.monitoring.named_settings import settings_of
from hypnostream.monitoring.settings import MonitorSettings, PublishSettings
from hypnostream.people.names import suggestion
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.pipeline import Pipeline
from hypnostream.streamer.sources import checked_duration
from hypnostream.streamer.storage.private import make_private_folder
from hypnostream.streamer.transport.endpoints import DEFAULT_ENDPOINT

_OF_THE_WARD = {
    "publish": (str, int),
    "control": (str, int),
    "keys": (str,),
    "insecure": (bool,),
    "folder": (str,),
    "new_night_at": (str, time),
    "beds": (dict,),
}
_OF_A_BED = {
    name: parameter.default
    for name, parameter in inspect.signature(api.monitor).parameters.items()
    if name not in (*_OF_THE_WARD, "should_stop")
}
_FILE_NAME = re.compile(
    r'(?!(con|prn|aux|nul|com\d|lpt\d)(\.|$))[^<>:"/\\|?*]*[^<>:"/\\|?*. ]', re.I
)
_PULL_S = 0.2
_EXAMPLE = 'Add one, as in [beds.bed-1] with source = "lsl:NAME".'


@dataclass(frozen=True)
class Ward:
    publishing: PublishSettings
    folder: Path | None  # None if nothing is to be recorded
    new_night_at: time
    beds: Mapping[str, MonitorSettings]


def read_ward(path: Path) -> Ward:
    """Paths in the file count from its own folder."""
    file = TomlFile.read(path, "a ward's file")
    table = file.table
    for key, value in table.items():
        if key not in _OF_THE_WARD:
            way_out = suggestion(key, _OF_THE_WARD) or f" The keys are {', '.join(_OF_THE_WARD)}."
            raise InputError(f"{file.place_of(key)}: {key[:40]!r} is not a key of a ward.{way_out}")
        if type(value) not in _OF_THE_WARD[key]:
            raise InputError(
                f"{file.place_of(key)}: {key} cannot be {value!r:.60}. See docs/ward.md."
            )
    if not table.get("beds"):
        raise InputError(f"{path.name} has no bed. {_EXAMPLE}")

    base = path.absolute().parent
    beds: dict[str, MonitorSettings] = {}
    for name, flags in table["beds"].items():
        try:
            bed = _bed(name, flags, base)
        except InputError as error:
            raise InputError(f"{path.name}, bed {name[:40]!r}: {error}") from None
        if any(bed.name and bed.name.casefold() == other.casefold() for other in beds):
            raise InputError(f"{path.name} has two beds named {bed.name!r}. Tell them apart.")
        beds[bed.name or name] = bed
    _refuse_a_shared_headset(beds, path)
    keys, folder = (_within(base, table[it]) if it in table else None for it in ("keys", "folder"))
    if folder:
        _require_a_writable(folder)
    endpoint = str(table.get("publish", DEFAULT_ENDPOINT))
    publishing = PublishSettings(
        endpoint=endpoint,
        control=str(table["control"]) if "control" in table else None,
        keys=keys,
        insecure=table.get("insecure", False),
    )
    return Ward(publishing, folder, _hour(table.get("new_night_at", time(12)), file), beds)


def _bed(name: str, flags: Any, base: Path) -> MonitorSettings:
    if not isinstance(flags, dict) or not isinstance(flags.get("source"), str):
        raise InputError('It needs a source, as in source = "lsl:NAME".')
    given = {
        re.sub("^board_option$", "board_options", key.replace("-", "_")): value
        for key, value in flags.items()
    }
    for key, value in given.items():
        if key in _OF_THE_WARD:
            raise InputError(f"All beds share {key}. Put it at the top of the file.")
        if key not in _OF_A_BED:
            raise InputError(
                f"{key[:40]!r} is not a flag of `monitor`.{suggestion(key, _OF_A_BED)}"
            )
        if isinstance(_OF_A_BED[key], bool) and not isinstance(value, bool):
            raise InputError(f"{key} is {value!r:.60}. Write true or false.")
    given = _OF_A_BED | {"name": name} | given
    if not (_FILE_NAME.fullmatch(name := str(given["name"])) and name.isprintable()):
        raise InputError("Its name cannot be a folder's. Use letters, digits and dashes.")

    for key in ("record", "report", "reference"):
        given[key] = (path := arguments.path_of(key, given[key])) and _within(base, path)
    if SourceSpec.parse(given["source"]).path:
        given["source"] = _within(base, given["source"])
    models = arguments.one_or_several(given["model"])
    given["model"] = [_model_within(base, model) for model in models]
    options = arguments.board_options_of(given["board_options"])
    given["board_options"] = {
        key: str(_within(base, value)) if key.startswith("file") else value
        for key, value in options.items()
    }
    resume = bool(given["record"]) and flags.get("resume", not given["overwrite"])
    settings = replace(settings_of(given | {"resume": False}), resume=resume)
    if settings.source.is_live and not settings.models.upstates:
        settings = replace(settings, source=settings.source.with_options(pull_interval=_PULL_S))
    # What is wrong now would be wrong at every try.
    Pipeline(name, mains=settings.mains)
    checked_duration(settings.duration)
    specs = [ModelSpec.named(model) for model in settings.models.models]
    chosen = settings.models
    for_monitoring(specs, every=chosen.every, upstates=chosen.upstates, invert=chosen.invert)
    return settings


def _require_a_writable(folder: Path) -> None:
    try:
        make_private_folder(folder)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder}: {error.strerror}. Name another folder."
        ) from None


def _within(base: Path, path: str | Path) -> Path:
    return base / Path(path).expanduser()


def _model_within(base: Path, model: Any) -> Any:
    is_a_file = isinstance(model, str) and model not in shipped() and _within(base, model).is_file()
    return _within(base, model) if is_a_file else model


def _hour(given: str | time, file: TomlFile) -> time:
    try:
        return (
            given
            if isinstance(given, time)
            else time.fromisoformat(given.zfill(5)).replace(tzinfo=None)
        )
    except ValueError:
        place = file.place_of("new_night_at")
        raise InputError(f'{place}: new_night_at is {given!r:.60}. Write it as "12:00".') from None


def _refuse_a_shared_headset(beds: Mapping[str, MonitorSettings], path: Path) -> None:
    """Or one person's night would be stored as another's."""
    seen: dict[object, str] = {}
    for name, bed in beds.items():
        source = bed.source
        if source.kind == "lsl" and not source.target and len(beds) > 1:
            raise InputError(
                f"{path.name}, bed {name!r}: lsl alone takes any headset in reach. "
                "Name its own, as `hypnostream devices` gives it."
            )
        is_relayed_file = "file" in source.options.board_options
        if source.is_live and not (source.is_simulated or is_relayed_file):
            key = source.kind, source.target.lower(), *sorted(source.options.board_options.items())
            if (other := seen.setdefault(key, name)) != name:
                raise InputError(
                    f"{path.name} gives {other!r} and {name!r} one headset. Name each one's own."
                )
