"""The messages that the monitor publishes, their JSON form and its schema."""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, TypeAlias, get_args

import msgspec
from msgspec import Meta, Struct

from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.hypnogram import MAX_EPOCHS, StageName

_Count = Annotated[int, Meta(ge=0, le=10**12)]
_Probability = Annotated[float, Meta(ge=0, le=1)]
_ByBand = Annotated[list[float | None], Meta(min_length=5, max_length=5)]

State: TypeAlias = Literal["streaming", "stalled", "reconnecting", "ended"]
Label: TypeAlias = Literal["good", "uncertain", "poor"]
Basis: TypeAlias = Literal["personal", "population"]
Rating: TypeAlias = Literal["good", "normal", "poor"]
EventType: TypeAlias = Literal["spindle", "slow_wave"]
Eyes: TypeAlias = Literal["closed", "open"]
Question: TypeAlias = Literal["kss", "slept", "slept_48", "awake"]


class _Envelope(Struct, kw_only=True, tag_field="kind"):
    """The fields of every message. The pipeline replaces the defaults.

    Attributes:
        v: the version of the message format, 1.
        kind, source: the two parts of the topic.
        run, seq: an ID that changes with each restart or jump, and this message's number among the
            run's messages of its kind.
        t: the seconds from the first sample to the end of the window, gaps included.
        time, recorded: when the message was made, and `t` on the recording's clock, in UTC.
    """

    v: Literal[1] = 1
    source: str = ""
    seq: Annotated[_Count, Meta(description="Counts a source's messages of one kind.")] = 0
    t: Annotated[float, Meta(ge=0, le=1e12, description="Seconds since the first sample.")]
    time: Annotated[datetime, Meta(tz=True, description="When the message was made.")] = (
        datetime.fromtimestamp(0, UTC)
    )
    run: Annotated[str, Meta(description="Differs after a restart.")] = ""
    recorded: Annotated[
        Annotated[datetime, Meta(tz=True)] | None, Meta(description="`t` on the recording's clock.")
    ] = None

    @property
    def kind(self) -> str:
        """The first part of the topic, such as "stage"."""
        return str(self.__struct_config__.tag)


class Recording(Struct):
    """Where the monitor records the signal."""

    path: str
    is_writing: Annotated[bool, Meta(description="False while the disk refuses it.")]
    seconds_left: Annotated[_Count | None, Meta(description="Of signal, until the disk is full.")]


class Control(Struct):
    """Where the monitor takes requests, and which of them this source can follow."""

    endpoint: str
    is_replay: Annotated[bool, Meta(description="Whether it can pause and change its speed.")]
    can_seek: bool
    speed: Annotated[float | None, Meta(description="Times real time. Null for max.")]
    is_paused: bool = False


class Info(_Envelope, kw_only=True, tag="info"):
    """Describes a source, with what a late subscriber needs to catch up.

    Attributes:
        rate, channels: the sampling rate in Hz, and the names of the EEG channels.
        bands: each band's lowest and highest frequency in Hz.
        models: the names of the running models, the stager first.
        simulated: whether the signal is simulated.
        state: that of the latest `Status`.
        hypnogram, first_epoch: the last 24 hours as one of `W123R?` for each epoch, and the number
            of the first.
        recording: its `path`, whether it `is_writing`, and the disk's `seconds_left`; or None.
        control: its `endpoint`, `is_replay`, `can_seek`, `speed` and `is_paused`; or None.
    """

    rate: float
    channels: list[str]
    bands: dict[str, tuple[int, int]]
    models: list[str]
    simulated: bool = False
    state: State = "streaming"
    hypnogram: Annotated[str, Meta(max_length=MAX_EPOCHS, description="W123R?, one an epoch.")] = ""
    first_epoch: Annotated[_Count, Meta(description="The epoch of the first letter.")] = 0
    recording: Recording | None = None
    control: Control | None = None


class Bands(_Envelope, kw_only=True, tag="bands"):
    """One second's features, as channels by bands. Null where the signal is not good.

    Attributes:
        power: (channels, 5) in µV², for delta, theta, alpha, beta and gamma.
        de, de_smooth: the differential entropy in nats, before and after the LDS. Same shape.
        signal: for each channel, "good", "missing", "railed", "flat", "mains" or "noise".
    """

    power: Annotated[list[_ByBand], Meta(description="In µV².")]
    de: Annotated[list[_ByBand], Meta(description="Differential entropy, in nats.")]
    de_smooth: Annotated[list[_ByBand], Meta(description="Holds through a bad second.")]
    signal: Annotated[list[str], Meta(description="Per channel: good, or what is wrong.")]


class Stage(_Envelope, kw_only=True, tag="stage"):
    """The sleep stage of the 30 seconds before `t`, or null and a reason.

    Attributes:
        epoch: the epoch's number, from 0.
        stage, probabilities: "W", "N1", "N2", "N3" or "REM", and the probability of each.
        reason: why those are None.
        derivations: the derivations that were staged.
        opinions: in an ensemble, each member's own stage.
        artefacts: the kinds of artefact found in the epoch.
    """

    epoch: _Count
    stage: StageName | None
    probabilities: dict[StageName, _Probability] | None
    reason: str | None
    derivations: list[str] = []
    opinions: Annotated[
        dict[str, StageName], Meta(description="Of each stager in an ensemble.")
    ] = {}
    artefacts: Annotated[list[str], Meta(description="The kinds found in the epoch.")] = []


class StageNow(_Envelope, kw_only=True, tag="stage_now"):
    """A provisional stage of the 30 seconds before `t`, or null and a reason.

    Attributes:
        stage, probabilities, reason: as in `Stage`.
    """

    stage: StageName | None
    probabilities: dict[StageName, _Probability] | None
    reason: str | None


class SleepEvent(_Envelope, kw_only=True, tag="event"):
    """A spindle or a slow wave, which ended within the 2 seconds before `t`.

    Attributes:
        type: "spindle" or "slow_wave".
        onset, duration: in seconds, the onset on the clock of `t`.
        amplitude: from trough to peak in the event's band, in µV.
        derivation: the derivation on which it was found.
    """

    type: EventType
    onset: Annotated[float, Meta(description="In seconds, on the same clock as `t`.")]
    duration: float
    amplitude: Annotated[float, Meta(description="From trough to peak in its band, in µV.")]
    derivation: str


class Upstate(_Envelope, kw_only=True, tag="upstate"):
    """The positive peak of a large slow wave, foretold from the samples up to `t`.

    Attributes:
        at: when the peak will be, on the clock of `t`. It is at least 0.08 s after `t`.
        due: the same on this computer's clock, in UTC. Skip one that is already past.
        amplitude: the foretold height of the peak in the 0.5-2 Hz band, in µV.
        derivation: the derivation on which it was foretold.
    """

    at: Annotated[float, Meta(description="In seconds, on the same clock as `t`.")]
    due: Annotated[datetime, Meta(tz=True, description="`at` on the monitor's wall clock.")] = (
        datetime.fromtimestamp(0, UTC)
    )
    amplitude: Annotated[float, Meta(description="Of the peak, in µV.")]
    derivation: str


class Samples(_Envelope, kw_only=True, tag="samples"):
    """The filtered signal up to `t`, as channels by samples.

    Attributes:
        index: the number of the first sample, counting gaps.
        rate, channels: as in `Info`.
        data: (channels, samples) in µV, with None where a sample was lost.
    """

    index: Annotated[_Count, Meta(description="Of the first of these samples, gaps included.")]
    rate: float
    channels: list[str]
    data: Annotated[list[list[float | None]], Meta(description="In µV. Null where it was lost.")]


class Sensors(_Envelope, kw_only=True, tag="sensors"):
    """The headset's other sensors in the second before `t`. Each is None where it is not known.

    Attributes:
        movement: the RMS of the acceleration about its mean, in g.
        position: of the head: "upright", "back", "front", "left", "right" or "inverted". Where the
            sensor's mounting is unknown, the axis that reads gravity, from "+x" to "-z".
        battery: the charge in percent.
    """

    movement: Annotated[float | None, Meta(description="In g.")]
    position: str | None
    battery: Annotated[float | None, Meta(description="In percent.")]


class Impedance(_Envelope, kw_only=True, tag="impedance"):
    """The electrodes' impedances, whenever the amplifier has measured them.

    Attributes:
        kilohms: by channel, or None for one that was not measured.
    """

    kilohms: dict[str, Annotated[float, Meta(ge=0)] | None]


class NightSummary(Struct):
    """Last night, as staged from a recording of it."""

    total_sleep_min: float
    efficiency_percent: float | None
    unscored_min: float
    rating: Rating | None


class Eeg(Struct):
    """The verdict from the resting EEG alone."""

    label: Label | None
    reason: str
    p_poor: _Probability | None
    changes_db: dict[str, float] | None
    enrolments: Annotated[_Count, Meta(description="How many make up the baseline.")]
    distance: Annotated[float | None, Meta(description="The rested range ends at 1.")] = None
    days: Annotated[_Count | None, Meta(description="On how many they were made.")] = None
    held_back: Annotated[list[str], Meta(description="Why each other one does not count.")] = []
    refit: Annotated[bool, Meta(description="Whether the fit or the wearer is in doubt.")] = False
    taken: Annotated[bool, Meta(description="False with --no-eeg.")] = True


class Sleepiness(Struct):
    """The answer on the Karolinska Sleepiness Scale."""

    label: Label
    reason: str
    kss: Annotated[int, Meta(ge=1, le=9)]


class PriorSleep(Struct):
    """Hours of sleep in the last 24 and 48, hours awake, and the points for what they lack."""

    label: Label
    reason: str
    points: float
    slept: float | None
    slept_48: float | None
    awake: float | None
    from_night: Annotated[bool, Meta(description="Whether `slept` was measured.")] = False


class Reaction(Struct):
    """The psychomotor vigilance test (PVT-B), against the person's baseline on that computer."""

    label: Label
    reason: str
    speed: Annotated[float, Meta(description="The mean of 1/RT in 1/s. A false start counts 0.")]
    slower_percent: float | None
    trials: _Count
    lapses: _Count
    false_starts: _Count


class Evidence(Struct, omit_defaults=True):
    """The lines of evidence of a check. One that was not taken is absent, except `eeg`."""

    eeg: Eeg
    sleepiness: Sleepiness | None = None
    prior_sleep: PriorSleep | None = None
    reaction: Reaction | None = None

    @property
    def lines(self) -> dict[str, Eeg | Sleepiness | PriorSleep | Reaction]:
        return {name: line for name, line in msgspec.structs.asdict(self).items() if line}


class ShiftForecast(Struct):
    """The highest sleepiness that the three-process model foretells for the shift."""

    reason: str
    peak_kss: float | None = None
    peak_time: Annotated[datetime, Meta(tz=True)] | None = None
    warns: Annotated[bool, Meta(description="Whether the policy makes it a warning.")] = False


class EarlierWarning(Struct):
    """A warning from another check, or from an unfinished one, that is still valid."""

    time: Annotated[datetime, Meta(tz=True)]
    label: Label
    reason: str


class Policy(Struct, frozen=True):
    """A site's rules for the check. Each field is a key of the policy file."""

    name: str = ""
    eeg_referral_share: float = 0.4
    required_questions: tuple[Question, ...] = ()
    most_retests: int | None = None
    retest_wait_minutes: float = 0
    retest_clears: bool = True
    valid_hours: float = 8
    forecast_limit: float | None = None


class SleepQuality(_Envelope, kw_only=True, tag="sleep_quality"):
    """An estimate of last night's sleep quality. Only a check fills `person` to `policy`.

    Attributes:
        label: "good", "uncertain", "poor" or None. A user's model may also give "normal".
        reason: the grounds for the label, or why there is none.
        p_poor: the EEG's probability of a sleepless night, at even prior odds.
        basis: "personal" with a baseline, or else "population".
        eyes, model, simulated: the eye state, the model's name, and whether it is a simulation.
        probabilities: of each rating, from a user's model.
        changes_db: each band's change from the baseline, in dB.
        person: the ID that was checked.
        seconds, clean_seconds: the length of the recording, and how much of it was used.
        dozed: whether the wearer fell asleep.
        night: last night's summary, with --night.
        evidence: each line of evidence with its own label.
        stored: whether the check is in the history.
        skipped: the questions that were asked and not answered.
        earlier_warnings: those of the person's other checks that are still valid.
        forecast: the shift ahead, where the desk's roster gives its times.
        policy: the rules that judged it.
    """

    label: Label | Rating | None
    p_poor: _Probability | None
    basis: Basis
    reason: str
    eyes: Eyes = "closed"
    model: str = ""
    probabilities: dict[Rating, _Probability] | None = None
    changes_db: Annotated[dict[str, float] | None, Meta(description="From the baseline.")] = None
    person: str | None = None
    seconds: _Count | None = None
    clean_seconds: _Count | None = None
    dozed: bool | None = None
    night: NightSummary | None = None
    evidence: Evidence | None = None
    stored: Annotated[bool | None, Meta(description="Whether it is in the history.")] = None
    simulated: bool = False
    skipped: list[Question] = []
    earlier_warnings: list[EarlierWarning] = []
    forecast: ShiftForecast | None = None
    policy: Policy | None = None

    @property
    def has_eeg(self) -> bool:
        """False for a check with --no-eeg."""
        return self.evidence is None or self.evidence.eeg.taken

    @property
    def needs_only_a_refit(self) -> bool:
        """Whether the headset's fit, or its wearer, is all that is in doubt."""
        if not (self.evidence and self.evidence.eeg.refit and self.label == "uncertain"):
            return False
        others = [line for name, line in self.evidence.lines.items() if name != "eeg"]
        is_warned = self.dozed or (self.forecast and self.forecast.warns)
        return not is_warned and all(line.label == "good" for line in others)


class Prediction(_Envelope, kw_only=True, tag="prediction"):
    """A user-trained classifier's label for the 30 seconds before `t`.

    Attributes:
        model: the model's name.
        label, probabilities: the likeliest class, and the probability of each.
        reason: why those are None.
    """

    model: str
    label: str | None
    probabilities: dict[str, _Probability] | None
    reason: str | None


class MarkerMessage(_Envelope, kw_only=True, tag="marker"):
    """A labelled point in time, which the source, the user or a program has marked.

    Attributes:
        label: any text.
        at: the seconds on the clock of `t`, which may be before or after `t`.
        origin: "key", "control", "lsl", "board", "file", or "source" for a source of your own.
    """

    label: str
    at: Annotated[float, Meta(description="In seconds, on the same clock as `t`.")]
    origin: str = "source"


class Status(_Envelope, kw_only=True, tag="status"):
    """A change in the source's state, or a warning about it.

    Attributes:
        state: "streaming", "stalled", "reconnecting" or "ended".
        detail: one line for people, whose wording may change.
        code: a fixed word for programs, such as "gap" or "paused", or None.
    """

    state: State
    detail: Annotated[str, Meta(description="One line for people. Its wording may change.")]
    code: Annotated[str | None, Meta(description="A fixed word for programs.")] = None

    @property
    def is_warning(self) -> bool:
        """Whether it warns of something while the signal goes on."""
        is_routine = self.code in ("paused", "jumped", "continued")
        return self.state == "streaming" and bool(self.detail) and not is_routine


Message: TypeAlias = (
    Info
    | Bands
    | Stage
    | SleepQuality
    | Prediction
    | Status
    | StageNow
    | SleepEvent
    | Samples
    | MarkerMessage
    | Sensors
    | Upstate
    | Impedance
)
"""Any message."""
KINDS: tuple[str, ...] = tuple(kind.__struct_config__.tag for kind in get_args(Message))

_decoder: msgspec.json.Decoder[Message] = msgspec.json.Decoder(Message)


def checked_kinds(kinds: Iterable[str]) -> list[str]:
    wanted = [kinds] if isinstance(kinds, str) else list(kinds)
    if unknown := [kind for kind in wanted if kind not in KINDS]:
        raise InputError(f"No message is of kind {unknown[0]!r}. Use {', '.join(KINDS)}.")
    return wanted


def encode(message: Message) -> bytes:
    """Encode a message as strict JSON, in which NaN becomes null."""
    return msgspec.json.encode(message)


def decode(payload: bytes) -> Message | None:
    """Decode a message. Return None if it is malformed or of an unknown kind."""
    try:
        return _decoder.decode(payload)
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return None


def topic(message: Message) -> bytes:
    return f"{message.kind}/{message.source}".encode()


def json_schema() -> dict[str, Any]:
    """The JSON Schema of all messages. Every field is required, except the lines of evidence."""
    schema = msgspec.json.schema(Message)
    for name, definition in schema["$defs"].items():
        if name != Evidence.__name__:
            definition["required"] = list(definition["properties"])
        for field in definition["properties"].values():
            field.pop("default", None)
        definition["description"] = definition["description"].partition("\n\n")[0]
    header = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "Message"}
    return header | schema
