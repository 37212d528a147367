"""Adapts a stager to one wearer, for `adapt`."""

from dataclasses import dataclass, replace
from pathlib import Path

from hypnostream.devices.hypnograms.reference import AlignedReference
from hypnostream.devices.options import HypnogramOptions, SourceOptions
from hypnostream.devices.source_spec import SourceSpec
from hypnostream.models.evaluation.seen import Seen
from hypnostream.models.features.epoch_features import NAMES
from hypnostream.models.features.recording import best_features
from hypnostream.models.loading import one_file
from hypnostream.models.model_file import model_path
from hypnostream.models.staging.adaptation import Adaptation, adapt
from hypnostream.models.staging.stager import Stager
from hypnostream.models.staging.training.data import with_gaps
from hypnostream.output import Outputs
from hypnostream.people.home import name_key
from hypnostream.streamer.arrays import Floats, Integers
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.hypnogram import stage_numbers
from hypnostream.streamer.sources import first_info
from hypnostream.studies.reporter import Reporter
from hypnostream.studies.table_reader import data_files, read_feature_table


@dataclass(frozen=True)
class Wearer:
    """A wearer's night: a recording, or with `person` their first night in a feature table."""

    path: Path
    person: str | None
    hypnogram: Path | None
    scoring: HypnogramOptions
    options: SourceOptions
    duration: float | None
    mains: int | None

    def __post_init__(self) -> None:
        self.scoring.refuse_without(self.hypnogram, "--hypnogram")
        is_for_a_recording = self.options != SourceOptions() or self.duration or self.mains
        if self.person and (self.hypnogram or is_for_a_recording):
            raise InputError(
                "A table brings its own labels and features. Leave out --hypnogram and the flags "
                "of a recording."
            )

    def night(self, reporter: Reporter, stager: Stager) -> tuple[Floats, Integers, Seen]:
        """(epochs, derivations, features), the stages, and the record of having seen them."""
        if self.person:
            table = read_feature_table(self.path)
            table = table[table.rows_of(self.person)]
            table = table[table.people == table.people[0]]
            night = with_gaps(table[table.recordings == table.recordings[0]])
            return night.features[:, None], night.stages, Seen.of_table(table, name_key())
        source = SourceSpec.parse(self.path, self.options).at_full_speed()
        scored = self.hypnogram and AlignedReference(
            self.hypnogram, self.scoring, source, manual=True
        )
        features, warnings = best_features(
            source.open_for(self.duration), self.mains, only_pops=not stager.is_robust
        )
        stages = stage_numbers([None] * len(features))
        if scored:
            labels, doubts = scored.hypnogram(
                first_info(source.open()), len(features), self.duration
            )
            stages = stage_numbers(labels.stages)
            warnings = warnings + doubts
        for warning in warnings:
            reporter.warn(warning)
        if scored and stages.max() < 0:
            raise InputError(
                f"{self.hypnogram} labels no epoch of {self.path.name}. Name its own hypnogram."
            )
        return features, stages, Seen.of_rows(features[..., : len(NAMES)].swapaxes(0, 1), NAMES)


def adapt_stager(
    model: str, wearer: Wearer, output: Path, *, overwrite: bool, reporter: Reporter
) -> Adaptation:
    inputs = [
        *SourceSpec.parse(wearer.path, wearer.options).files,
        *data_files(wearer.path),
        wearer.hypnogram,
    ]
    Outputs([*inputs, model_path(model)], overwrite=overwrite).claim(output)
    original = one_file(model)
    if original.kind != "stager":
        raise InputError(
            f"{original.name} is not a stager's network. For sleep quality use `enroll`, and for "
            "a model of your own `train --target`."
        )
    with reporter.working("Adapting"):
        features, stages, seen = wearer.night(reporter, Stager(original))
        result = adapt(original, features, stages)
    card = dict(original.card)
    if result.is_adapted:
        card.pop("figures", None)  # which are the original's
    card["adaptation"] = f"From {original.name}. {result.outcome}"
    card["seen"] = str(Seen.from_card(original.card) | seen)
    replace(result.file, name=output.stem, card=card).save(output)
    return result
