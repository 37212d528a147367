"""`hypnostream enroll` and `hypnostream check`."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from hypnostream.commands.check_setup import (
    QUICK_HELP,
    QUICK_WITH_A_MODEL,
    EyesOption,
    NoEegOption,
    open_kiosk,
    publishing_function,
)
from hypnostream.commands.flags.answers import EvidenceFlags, with_evidence_flags
from hypnostream.commands.flags.hypnogram import with_hypnogram_flags
from hypnostream.commands.flags.source import NO_SOURCE_FLAGS, SourceFlags, with_source_flags
from hypnostream.commands.keys import InsecureOption, KeysOption
from hypnostream.commands.signals import stop_requests
from hypnostream.commands.terminal import native_logs_hidden, print_json, say, show, warn
from hypnostream.devices.options import HypnogramOptions
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.transport.endpoints import DEFAULT_ENDPOINT

if TYPE_CHECKING:
    from hypnostream.checking.station import Station

_Source = Annotated[
    str | None,
    Argument(
        metavar="SOURCE", help="A headset, a file, or sim:rested or sim:deprived. [default: sim]"
    ),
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
    source: _Source = None,
    eyes: EyesOption = "closed",
    no_eeg: NoEegOption = False,
    json: _Json = False,
) -> None:
    """Add a rested recording to a person's baseline."""
    from hypnostream.checking.enrolment import enrol

    if evidence.slept_is_the_nights:
        raise InputError(_NO_NIGHT)
    with _station(source, flags, evidence, eyes, no_eeg=no_eeg, json=json) as station:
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
    source: _Source = None,
    person: Annotated[str | None, Option(metavar="ID", help="Compare with their baseline.")] = None,
    eyes: EyesOption = "closed",
    night: Annotated[Path | None, Option(metavar="FILE", help="Last night, or its stages.")] = None,
    model: Annotated[str | None, Option(metavar="FILE", help="Your own model of the EEG.")] = None,
    quick: Annotated[bool, Option("--quick", help=QUICK_HELP)] = False,
    no_eeg: NoEegOption = False,
    policy: Annotated[Path | None, Option(metavar="FILE.toml", help="The site's rules.")] = None,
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
    from hypnostream.checking.policy import read_policy
    from hypnostream.dashboards.check.result_card import result_card
    from hypnostream.models.loading import for_checking

    scoring.refuse_without(night, "--night")
    rules = read_policy(policy, warn)
    if no_eeg and model:
        raise InputError("--model rates the EEG. Leave it out, or leave out --no-eeg.")
    own_model = for_checking(model)
    if quick and own_model:
        warn(QUICK_WITH_A_MODEL)
    answers = evidence.answers
    last_night = LastNight.read(night, flags.mains, scoring, warn) if night else None
    if evidence.slept_is_the_nights:
        if not last_night:
            raise InputError(_NO_NIGHT)
        answers = replace(answers, slept=last_night.hours_in_the_last_day(), from_night=True)
    if no_eeg and not (answers.lines or evidence.ask):
        evidence = replace(evidence, ask=True)
        if not sys.stdin.isatty():
            raise InputError("--no-eeg needs answers. Give --kss and --slept, or use a terminal.")
    with ExitStack() as stack:
        station = stack.enter_context(
            _station(source, flags, evidence, eyes, no_eeg=no_eeg, json=json)
        )
        send = publishing_function(stack, publish, keys, insecure=insecure, warn=station.warn)
        done = pre_shift.check(
            replace(
                station,
                name=name or station.name,
                own_model=own_model,
                publish=send,
                is_quick=quick,
                policy=rules,
            ),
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
    source: str | None,
    flags: SourceFlags,
    evidence: EvidenceFlags,
    eyes: EyesOption,
    *,
    no_eeg: bool,
    json: bool,
) -> Iterator["Station"]:
    from hypnostream.checking.acquisition import open_for_check
    from hypnostream.checking.station import Station
    from hypnostream.dashboards.check.kiosk import Stopped
    from hypnostream.devices.source_spec import SourceSpec
    from hypnostream.people.database import People

    if no_eeg and (source is not None or flags != NO_SOURCE_FLAGS):
        raise InputError(
            "--no-eeg takes no SOURCE, and none of its flags. Leave out one or the other."
        )
    spec = SourceSpec.parse("sim" if source is None else source, flags.options)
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
                signal=None if no_eeg else lambda: open_for_check(spec, guided=is_guided),
                name="no-eeg" if no_eeg else spec.name,
                is_simulator=spec.is_simulated and not no_eeg,
                is_live=spec.is_live,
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
