"""From rows of the people database to objects. One that is damaged raises a `ValueError`."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Annotated, Any, TypeAlias

import msgspec
import numpy as np
from msgspec import Meta, convert
from msgspec.json import decode

from hypnostream.models.quality.enrolment import Enrolment, Setup
from hypnostream.models.quality.levels import TOP_HZ
from hypnostream.models.quality.reaction import RestedSpeed
from hypnostream.streamer.messages import SleepQuality
from hypnostream.streamer.results.check_history import Action, AuditEntry, PastCheck, RosteredShift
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

    @property
    def is_simulated(self) -> bool:
        return self.enrolment.setup.is_simulated

    def as_json(self) -> dict[str, Any]:
        spectra = {name: each.tolist() for name, each in self.enrolment.spectra.items()}
        about = {"number": self.number, "time": self.time.isoformat()}
        return (
            about | vars(self.enrolment) | {"spectra": spectra, "is_held": self.enrolment.is_held}
        )


def enrolment_of(row: Row) -> PastEnrolment:
    setup = decode(row["setup"], type=Setup)
    least = int(setup.has_eeg)
    spectra = decode(row["spectra"], type=Annotated[dict[str, _Spectrum], Meta(min_length=least)])
    time = _time(row)
    enrolment = Enrolment(
        setup,
        {channel: np.array(values) for channel, values in spectra.items()},
        convert(row["clean_seconds"], Annotated[int, Meta(ge=least)]),
        decode(row["reaction"], type=RestedSpeed | None),
        day=convert(row["day"], date | None) or time.astimezone().date(),
        is_accepted=bool(row["is_accepted"]),
    )
    return PastEnrolment(row["id"], time, row["name"], enrolment)


def check_of(row: Row) -> PastCheck:
    result = decode(row["result"], type=SleepQuality)
    headset = convert(row["headset"], str)
    result.person = row["name"]  # the name that they have now
    result.stored = True
    result.simulated |= headset.startswith(SIMULATOR)
    result.time = result.time.astimezone(UTC)
    return PastCheck(row["id"], headset, result)


def action_of(row: Row) -> tuple[int, Action]:
    """A note, with the number of its check."""
    return row["about"], convert({**row, "time": _time(row)}, Action)


def audit_entry_of(row: Row) -> AuditEntry:
    return convert({**row, "time": _time(row), "person": row["name"]}, AuditEntry)


def shift_of(row: Row) -> RosteredShift:
    check_from, start, end = (_time(row, column) for column in ("check_from", "starts", "ends"))
    return RosteredShift(
        row["name"], check_from, start, end, bool(row["has_times"]), bool(row["is_simulated"])
    )


def now() -> str:
    return stamp(datetime.now(UTC))


def stamp(time: datetime) -> str:
    """A time as it is stored, which sorts as text."""
    return time.astimezone(UTC).isoformat(timespec="milliseconds")


def as_text(value: object) -> str:
    return msgspec.json.encode(value).decode()


def _time(row: Row, column: str = "time") -> datetime:
    return convert(row[column], Annotated[datetime, Meta(tz=True)])
