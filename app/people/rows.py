"""From rows of the people database to objects. One that is damaged raises a `ValueError`."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated, Any, TypeAlias

import msgspec
import numpy as np
from msgspec import Meta, convert
from msgspec.json import decode

from hypnostream.models.quality.enrolment import Enrolment, Setup
from hypnostream.models.quality.levels import TOP_HZ
from hypnostream.models.quality.reaction import RestedSpeed
from hypnostream.streamer.messages import SleepQuality
from hypnostream.streamer.results.check_history import Action, AuditEntry, PastCheck
from hypnostream.streamer.stream import SIMULATOR

Row: TypeAlias = Mapping[str, Any]
_Spectrum = Annotated[
    list[Annotated[float, Meta(ge=0)]], Meta(min_length=TOP_HZ + 1, max_length=TOP_HZ + 1)
]


@dataclass(frozen=True)
class PastEnrolment:
    number: int
    time: datetime
    person: str
    enrolment: Enrolment

    def as_json(self) -> dict[str, Any]:
        spectra = {name: each.tolist() for name, each in self.enrolment.spectra.items()}
        about = {"number": self.number, "time": self.time.isoformat()}
        return about | vars(self.enrolment) | {"spectra": spectra}


def enrolment_of(row: Row) -> PastEnrolment:
    spectra = decode(row["spectra"], type=Annotated[dict[str, _Spectrum], Meta(min_length=1)])
    enrolment = Enrolment(
        decode(row["setup"], type=Setup),
        {channel: np.array(values) for channel, values in spectra.items()},
        convert(row["clean_seconds"], Annotated[int, Meta(gt=0)]),
        decode(row["reaction"], type=RestedSpeed | None),
        bool(row["is_held"]),
    )
    return PastEnrolment(row["id"], _time(row), row["name"], enrolment)


def check_of(row: Row) -> PastCheck:
    result = decode(row["result"], type=SleepQuality)
    headset = convert(row["headset"], str)
    result.person, result.stored = row["name"], True  # under the name that they have now
    result.simulated |= headset.startswith(SIMULATOR)
    result.time = result.time.astimezone(UTC)
    return PastCheck(row["id"], headset, result)


def action_of(row: Row) -> tuple[int, Action]:
    """A note, with the number of its check."""
    return row["about"], Action(_time(row), convert(row["text"], str))


def audit_entry_of(row: Row) -> AuditEntry:
    return convert({**row, "time": _time(row), "person": row["name"]}, AuditEntry)


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


def as_text(value: object) -> str:
    return msgspec.json.encode(value).decode()


def _time(row: Row) -> datetime:
    return convert(row["time"], Annotated[datetime, Meta(tz=True)])
