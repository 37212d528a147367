"""`hypnostream enroll` and `hypnostream check`."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from hypnostream.commands.check_setup import EyesOption, open_kiosk, publishing_function
from hypnostream.commands.flags.answers import EvidenceFlags, with_evidence_flags
from hypnostream.commands.flags.hypnogram import with_hypnogram_flags
from hypnostream.commands.flags.source import SourceFlags, with_source_flags
from hypnostream.commands.keys import InsecureOption, KeysOption
from hypnostream.commands.signals import stop_requests
from hypnostream.commands.terminal import native_logs_hidden, print_json, say, show, warn
from hypnostream.devices.options import HypnogramOptions
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.transport.endpoints import DEFAULT_ENDPOINT

if TYPE_CHECKING:
    from hypnostream.checking.station import Station

_Source = Annotated[
    str, Argument(metavar="SOURCE", help="A headset or a file; sim:rested or sim:deprived to try.")
]
_Json = Annotated[bool, Option("--json", help="Print one JSON object, and no screen.")]
_EXIT_CODES = {"good": 0, "uncertain": 3, "poor": 4, None: 5}
_NO_NIGHT = "--slept night takes its hours from `check --night FILE`. Add that, or give the hours."


@with_source_flags
@with_evidence_flags
def enroll(
    flags: SourceFlags,
    evidence: EvidenceFlags,
    person: Annotated[str, Option(metavar="ID", help="Whose baseline this is.")],
    source: _Source = "sim",
    eyes: EyesOption = "closed",
    json: _Json = False,
) -> None:
    """Add a rested recording to a person's baseline."""
    from hypnostream.checking.enrolment import enrol

    if evidence.slept_is_the_nights:
        raise InputError(_NO_NIGHT)
    with _station(source, flags, evidence, eyes, json=json) as station:
        done = enrol(station, station.people.meant_by(person), evidence.answers)
    if done.enrolment.is_held:
        command = f'hypnostream people accept "{done.person}" {done.number}'
        warn(f"{done.query} If it is right, run: {command}")
    elif done.query:
        warn(done.query)
    if json:
        print_json(done.as_json())
    else:
        for sentence in done.sentences:
            say(sentence)


@with_source_flags
@with_hypnogram_flags
@with_evidence_flags
def check(
    flags: SourceFlags,
    scoring: HypnogramOptions,
    evidence: EvidenceFlags,
    source: _Source = "sim",
    person: Annotated[str | None, Option(metavar="ID", help="Compare with their baseline.")] = None,
    eyes: EyesOption = "closed",
    night: Annotated[Path | None, Option(metavar="FILE", help="Last night, or its stages.")] = None,
    model: Annotated[str | None, Option(metavar="FILE", help="Your own model of the EEG.")] = None,
    publish: Annotated[
        str, Option(metavar="ENDPOINT|off", help="Where to publish.")
    ] = DEFAULT_ENDPOINT,
    keys: KeysOption = None,
    insecure: InsecureOption = False,
    name: Annotated[str | None, Option(help="The source's name in topics.")] = None,
    json: _Json = False,
) -> None:
    """Judge last night's sleep from three minutes of waking EEG, and any other evidence.

    Exits with 0 for good, 3 for uncertain, 4 for poor and 5 for no verdict.
    """
    from hypnostream.checking import pre_shift
    from hypnostream.checking.last_night import LastNight
    from hypnostream.dashboards.check.result_card import result_card
    from hypnostream.models.loading import for_checking

    scoring.refuse_without(night, "--night")
    own_model = for_checking(model)
    answers = evidence.answers
    last_night = LastNight.read(night, flags.mains, scoring, warn) if night else None
    if evidence.slept_is_the_nights:
        if not last_night:
            raise InputError(_NO_NIGHT)
        answers = replace(answers, slept=last_night.hours_in_the_last_day(), from_night=True)
    with ExitStack() as stack:
        station = stack.enter_context(_station(source, flags, evidence, eyes, json=json))
        send = publishing_function(stack, publish, keys, insecure=insecure, warn=station.warn)
        done = pre_shift.check(
            replace(station, name=name or station.name, own_model=own_model, publish=send),
            None if person is None else station.people.meant_by(person),
            answers,
            last_night.summary if last_night else None,
        )
    if json:
        print_json(done.result)
    else:
        show(result_card(done.result, done.headset))
    raise Exit(_EXIT_CODES[done.result.label] or int(not done.result.stored))


@contextmanager
def _station(
    source: str, flags: SourceFlags, evidence: EvidenceFlags, eyes: EyesOption, *, json: bool
) -> Iterator["Station"]:
    from hypnostream.checking.acquisition import open_for_check
    from hypnostream.checking.station import Station
    from hypnostream.dashboards.check.kiosk import Stopped
    from hypnostream.devices.source_spec import SourceSpec
    from hypnostream.people.database import People

    spec = SourceSpec.parse(source, flags.options)
    held: list[str] = []  # while the screen would wipe them

    def tell(text: str) -> None:
        (held.append if kiosk and kiosk.is_showing else warn)(text)

    try:
        with ExitStack() as stack:
            should_stop = stack.enter_context(stop_requests())
            stack.enter_context(native_logs_hidden())
            needs = "--reaction" if evidence.reaction else "--ask" if evidence.ask else ""
            kiosk = open_kiosk(
                stack, should_stop, keys_for=needs, reaction=evidence.reaction, json=json
            )
            is_guided = bool(kiosk) and spec.kind != "file"
            yield Station(
                people=People(tell),
                signal=lambda: open_for_check(spec, guided=is_guided),
                name=spec.name,
                is_simulator=spec.is_simulated,
                eyes=eyes,
                duration=flags.duration,
                mains=flags.mains,
                kiosk=kiosk,
                is_guided=is_guided,
                asks=evidence.ask,
                tests_reaction=evidence.reaction,
                warn=tell,
                should_stop=should_stop,
            )
    except Stopped:
        warn("Stopped. No result was stored.")
        raise Exit(_EXIT_CODES[None]) from None
    finally:
        for text in held:
            warn(text)
