"""Loads models from the names and files that --model takes. `KINDS` lists the kinds."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, Self

from hypnostream.models.model_file import ModelFile, model_path, shipped
from hypnostream.models.staging.ensemble import StagerEnsemble
from hypnostream.models.staging.external.plugins import ExternalStager, installed
from hypnostream.models.staging.live import LiveStager, ProvisionalStager
from hypnostream.models.staging.night_log import NightLog
from hypnostream.models.staging.stager import Stager
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Eyes
from hypnostream.streamer.pipeline import Model, ModelSet, SampleModel

if TYPE_CHECKING:
    from hypnostream.models.events.log import EventLog
    from hypnostream.models.quality.custom_model import CustomModel
    from hypnostream.models.quality.enrolment import Enrolment

SHIPPED_STAGER = "stager"


@dataclass(frozen=True)
class ModelSpec:
    """A parsed --model: a file, a third-party stager or an ensemble. It can be pickled."""

    parts: tuple[ModelFile | str, ...]  # a third-party stager goes by its name
    paths: tuple[Path, ...] = ()

    @classmethod
    def named(cls, model: str | os.PathLike[str] = SHIPPED_STAGER) -> Self:
        names = _terms(model) if isinstance(model, str) else [os.fspath(model)]
        parts = tuple(name if _is_external(name) else ModelFile.load(name) for name in names)
        paths = tuple(model_path(name).absolute() for name in names if not _is_external(name))
        if len({_name(part) for part in parts}) < len(parts):
            raise InputError(f"--model {model} has two parts of one name. Name each once.")
        return cls(parts, paths)

    @property
    def name(self) -> str:
        return "+".join(map(_name, self.parts))


class LiveModel(Model, Protocol):
    @property
    def kind(self) -> str:
        """The kind of message that it sends."""


def _classifier(file: ModelFile, eyes: Eyes) -> LiveModel:
    from hypnostream.models.classifier.live import LiveClassifier  # only if it is needed

    return LiveClassifier(file, eyes)


KINDS: dict[str, Callable[[ModelFile, Eyes], LiveModel]] = {
    "stager": lambda file, _: LiveStager(StagerEnsemble(Stager(file))),
    "classifier": _classifier,
}


def load(spec: ModelSpec, eyes: Eyes = "closed") -> LiveModel:
    [first, *others] = spec.parts
    if isinstance(first, ModelFile) and not others:
        if first.kind not in KINDS:
            raise InputError(f"The model {first.name} does not stage sleep. Name a stager.")
        return KINDS[first.kind](first, eyes)
    for part in spec.parts:
        if isinstance(part, ModelFile) and part.kind != "stager":
            raise InputError(
                f"{part.name} is a {part.kind} model, and only stagers can be combined with +. "
                "Give it a --model of its own."
            )
    members = (ExternalStager(it) if isinstance(it, str) else Stager(it) for it in spec.parts)
    return LiveStager(StagerEnsemble(*members))


def one_file(model: str) -> ModelFile:
    """Load a single model file, for the commands that work on its arrays or its card."""
    [file, *others] = ModelSpec.named(model).parts
    if others or isinstance(file, str):
        raise InputError(
            f"{model} is not one of Hypnostream's model files, and runs only in `monitor` and "
            "`score`. Name a file, or measure it with `score --reference`."
        )
    return file


def for_monitoring(
    specs: Sequence[ModelSpec] = (),
    enrolments: "Sequence[Enrolment] | None" = None,
    eyes: Eyes = "closed",
    *,
    every: int | None = None,
    events: bool = False,
    event_log: "EventLog | None" = None,
    upstates: bool = False,
    invert: bool = False,
    warn: Callable[[str], object] = lambda _: None,
) -> ModelSet:
    """The monitor's models.

    A named model replaces the shipped one of its kind, or an earlier one with a warning.
    """
    from hypnostream.models.quality.live import LiveQuality  # which `score` does without

    named: dict[tuple[str, str], tuple[ModelSpec, LiveModel]] = {}
    for spec in specs:
        model = load(spec, eyes)
        # Predictions are told apart by their model's name, and the other kinds are not.
        role = model.kind, spec.name if model.kind == "prediction" else ""
        if role in named:
            warn(f"--model {spec.name} replaces {named[role][0].name}, which does the same job.")
        named[role] = spec, model

    _, stager = named.pop(("stage", ""), None) or (None, load(ModelSpec.named()))
    if isinstance(stager, LiveStager):
        stager.ensemble.require_live()
    rating = named.pop(("sleep_quality", ""), None)
    if rating and enrolments is not None:
        raise InputError(f"{rating[0].name} rates sleep without a baseline. Leave out --person.")
    quality = rating[1] if rating else LiveQuality(eyes, enrolments)

    extras: list[Model] = [model for _, model in named.values()]
    if every is not None:
        if not isinstance(stager, LiveStager):
            raise InputError("--every does not work with a classifier as the stager. Leave it out.")
        extras.append(ProvisionalStager(stager.ensemble, every))
    if events:
        extras.append(_event_detector(event_log))
    return ModelSet(stager, quality, extras, _upstate_predictor(upstates, invert))


def _upstate_predictor(upstates: bool, invert: bool) -> list[SampleModel]:
    if invert and not upstates:
        raise InputError("--invert flips the derivation of --upstates. Pass both, or neither.")
    if not upstates:
        return []
    from hypnostream.models.upstates.predictor import UpstatePredictor  # which loads slowly

    return [UpstatePredictor(invert=invert)]


def _event_detector(log: "EventLog | None") -> Model:
    from hypnostream.models.events.detector import EventDetector  # SciPy's filters load slowly

    return EventDetector(log)


def for_checking(model: str | None) -> "CustomModel | None":
    """Load the user's own classifier of resting EEG, if one is named."""
    if model is None:
        return None
    from hypnostream.models.quality.custom_model import CustomModel  # only if it is needed

    return CustomModel(one_file(model))


def for_scoring(
    spec: ModelSpec,
    *,
    look_ahead: bool,
    event_log: "EventLog | None" = None,
    upstates: bool = False,
    invert: bool = False,
) -> tuple[ModelSet, NightLog]:
    """The models of `score`, and the log that yields the night. An ensemble runs in the log.

    Up-states follow the stages as they would have been live, so it then runs in both.
    """
    of_samples = _upstate_predictor(upstates, invert)
    model = load(spec)
    extras = [_event_detector(event_log)] if event_log else []
    if isinstance(model, LiveStager):
        if upstates or not look_ahead:
            model.ensemble.require_live()
        models = ModelSet(model if upstates else None, None, extras, of_samples)
        return models, NightLog(model.ensemble, look_ahead=look_ahead)
    if model.kind != "stage":
        raise InputError(f"The model {spec.name} does not stage sleep. Name a stager.")
    revise = getattr(model, "revise", None) if look_ahead else None
    return ModelSet(model, None, extras, of_samples), NightLog(revise=revise)


def _terms(text: str) -> list[str]:
    """Split an ensemble at each plus that is not part of a file's name."""
    words = text.split("+")
    for count in range(len(words), 0, -1):
        first = "+".join(words[:count])
        rest = words[count:]
        if first in shipped() or _is_file(first) or _is_external(first):
            return [first, *(_terms("+".join(rest)) if rest else [])]
    return [text]


def _is_file(name: str) -> bool:
    return os.path.isfile(name)  # noqa: PTH113 (which is False for a name that is too long)


def _is_external(name: str) -> bool:
    """Whether a name is a third-party stager's. A file of that name takes precedence."""
    return name not in shipped() and not _is_file(name) and name in installed()


def _name(part: ModelFile | str) -> str:
    return part if isinstance(part, str) else part.name
