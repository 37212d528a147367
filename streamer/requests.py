"""The requests that the control socket takes, its replies, and their JSON Schema."""

from typing import Annotated, Any, TypeAlias

import msgspec
from msgspec import Meta, Struct

from hypnostream.streamer.commands import Landmark
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import MarkerMessage, SleepEvent, Status, Upstate
from hypnostream.streamer.results.hypnogram import StageName, Statistics

LARGEST_REQUEST = 4096  # bytes
LONGEST_LABEL = 180  # bytes of UTF-8, which a recording stores whole

_Seconds = Annotated[float, Meta(ge=0, le=1e9, description="On the clock of `t`.")]


class _Request(Struct, kw_only=True, tag_field="request", forbid_unknown_fields=True):
    source: Annotated[str | None, Meta(description="Needed where there are several.")] = None


class MarkRequest(_Request, kw_only=True, tag="mark"):
    """Put a marker at `at`, or else at the present."""

    label: Annotated[str, Meta(min_length=1, description=f"Up to {LONGEST_LABEL} bytes of UTF-8.")]
    at: _Seconds | None = None


class NightRequest(_Request, kw_only=True, tag="night"):
    """Ask for the night so far."""


class PauseRequest(_Request, kw_only=True, tag="pause"):
    """Pause a replay, or let it play on."""

    paused: bool = True


class SeekRequest(_Request, kw_only=True, tag="seek"):
    """Move a replay to the end of the epoch that holds `to`."""

    to: _Seconds | Landmark
    pause: bool = False


class SpeedRequest(_Request, kw_only=True, tag="speed"):
    """Set a replay's speed, in times real time."""

    speed: Annotated[float, Meta(ge=0.1, le=1e6)]


Request: TypeAlias = MarkRequest | NightRequest | PauseRequest | SeekRequest | SpeedRequest


class NightSoFar(Struct):
    """A source's night up to `t`, or its last 24 hours.

    Attributes:
        source, run, t: as in the source's latest message.
        first_epoch: the number of the first of these epochs.
        stages, probabilities: of each epoch, as in `Stage`, or None.
        events, upstates, markers: the messages of those kinds.
        warnings: each `Status` that warned of something.
        statistics: as `Night` has them, from lights off if that was marked.
    """

    source: str
    run: str
    t: float
    first_epoch: int
    stages: list[StageName | None]
    probabilities: list[dict[StageName, float] | None]
    events: list[SleepEvent]
    upstates: list[Upstate]
    markers: list[MarkerMessage]
    warnings: list[Status]
    statistics: Statistics


class Reply(Struct, omit_defaults=True):
    """The answer to any request."""

    ok: bool
    code: Annotated[str, Meta(description="A fixed word for a refusal's cause.")] = ""
    error: Annotated[str, Meta(description="The cause and the way out, for people.")] = ""
    at: Annotated[float | None, Meta(description="Where a marker was put.")] = None
    night: NightSoFar | None = None


class Refused(InputError):
    """A request that is not carried out. `code` is a fixed word for the cause."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(detail)
        self.code = code


def decode_request(payload: bytes) -> Request:
    try:
        request: Request = msgspec.json.decode(payload, type=Request)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise Refused(
            "malformed", f"The request is malformed: {error!s:.200}. See docs/control.md."
        ) from None
    if isinstance(request, MarkRequest) and len(request.label.encode()) > LONGEST_LABEL:
        raise Refused("too_large", f"The marker's text is too long. Use {LONGEST_LABEL} bytes.")
    return request


def json_schema() -> dict[str, Any]:
    """The JSON Schema of a request. That of a reply is its `#/$defs/Reply`."""
    (request, _), definitions = msgspec.json.schema_components([Request, Reply])
    for definition in definitions.values():
        definition["description"] = definition.get("description", "").partition("\n\n")[0]
    header = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "Request"}
    return header | request | {"$defs": definitions}
