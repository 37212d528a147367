"""Cross-validates a method or a model's recipe, or tests a saved model, for `evaluate`."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hypnostream.checking.acquisition import resting_eeg_of
from hypnostream.devices.source_spec import replay_file
from hypnostream.models.classifier.classifier import KIND as CLASSIFIER
from hypnostream.models.classifier.evaluation import try_file, try_splits
from hypnostream.models.classifier.method import Choice, Method
from hypnostream.models.classifier.training import as_trained
from hypnostream.models.evaluation.metrics import for_a_card
from hypnostream.models.evaluation.pooling import Evaluation, evaluate
from hypnostream.models.evaluation.seen import Seen
from hypnostream.models.evaluation.splits import CrossValidation, frozen
from hypnostream.models.evaluation.table import Table
from hypnostream.models.loading import SHIPPED_STAGER, one_file
from hypnostream.models.model_file import ModelFile
from hypnostream.models.quality.data import WANG, load_pairs
from hypnostream.models.quality.rested_days import measure_days, measure_fit
from hypnostream.models.quality.training import leave_one_out
from hypnostream.models.quality.vigilance import measure_lines
from hypnostream.models.staging.stager import Stager
from hypnostream.models.staging.training import evaluation as staging
from hypnostream.models.staging.training.data import lacks_the_bands, load_awake, suits_the_stager
from hypnostream.models.staging.training.recipe import Recipe
from hypnostream.models.staging.training.recordings import measure_recordings
from hypnostream.people.home import name_key
from hypnostream.streamer.errors import InputError
from hypnostream.studies.reporter import Reporter
from hypnostream.studies.split_options import SplitOptions
from hypnostream.studies.table_reader import SLEEP_EDF_TABLE, read_feature_table

_HELD_OUT = CrossValidation("people not trained on", [])
_Named = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Evaluator:
    data: Path
    choice: Choice
    splitting: SplitOptions
    jobs: int = 1
    reporter: Reporter = field(default_factory=Reporter)

    def measure(self, model: str | None = None, *, save: bool = False) -> _Named:
        """Return each test's metrics by its name. With `save`, they also go on the model's card."""
        if model:
            self.choice.refuse("--model brings its own method.")
        if save and not (model and Path(model).is_file()):
            raise InputError("--save writes into a model file. Name one with --model.")
        file = None if model in (None, "quality") else one_file(model)
        if model == "quality" or (file and file.kind == "quality"):
            return for_a_card(self._of_quality(file, save=save))
        figures = self._as_it_is(file) if self.splitting.folds == 0 else self._in_splits(file)
        if save and file and model:
            kept = file.card.get("figures", {})
            replace(file, card={**file.card, "figures": kept | figures}).save(Path(model))
        return figures

    def of_method(self, table: Table, method: Method, protocol: CrossValidation) -> Evaluation:
        for caveat in protocol.caveats(table):
            self.reporter.warn(caveat)
        tested = try_splits(table, protocol, method, self.jobs)
        shown = self.reporter.progress(tested, len(protocol.splits), f"Trying {method.name}")
        return evaluate(protocol, shown, _manner(method))

    def _in_splits(self, file: ModelFile | None) -> _Named:
        if file and {"selection", "adaptation"} & set(file.card):
            raise InputError(
                f"{file.name} came from `select` or `adapt`, which splits cannot repeat here. Its "
                "card has its figures, and --folds 0 tests it on new people."
            )
        table = self._table()
        method = self.choice.method
        if file and file.kind == CLASSIFIER:
            return self._of_recipe(file, table).by_name()
        if not file and (self.choice.is_given or not suits_the_stager(table)):
            if method.uses_unlabelled_rows:
                self.reporter.warn(
                    "Each fit adapts to the people whom it is tested on. A saved model cannot, "
                    "so measure that with --model."
                )
            return self.of_method(table, method, self.splitting.protocol(table, method)).by_name()
        self.choice.refuse("The stager has a recipe of its own, unless --method names another.")
        return self._of_stagers_recipe(file or ModelFile.load(SHIPPED_STAGER), table)

    def _of_recipe(self, file: ModelFile, table: Table) -> Evaluation:
        """Cross-validate a model as it is used: fitted once, to its own target, then frozen."""
        if self.splitting.shown:
            raise InputError("A saved model takes no labels. Use --shown with --method.")
        table, method = as_trained(file, table)
        is_target = Seen.from_card(file.card, "adapted_to").rows_in(table, name_key())
        has_labels = method.entry.adapts_to == "labelled rows"
        protocol = frozen(self.splitting.protocol(table.hiding(is_target)), is_target, has_labels)
        return self.of_method(table if has_labels else table.hiding(is_target), method, protocol)

    def _of_stagers_recipe(self, file: ModelFile, table: Table) -> _Named:
        if self.splitting.split_by_epoch or self.splitting.shown:
            raise InputError(
                "The stager learns from whole nights. Split by person, or add --method."
            )
        stager = Stager(file)
        awake = load_awake(self.data, replay_file)
        protocol = self.splitting.protocol(table)
        recipe = Recipe.of(file)
        self._tell_of_absent_bands(stager, table)
        found = staging.cross_validate(
            table, protocol, awake, recipe, jobs=self.jobs, progress=self.reporter.networks
        )
        return _by_name(found) | self._on_recordings(stager, file)

    def _as_it_is(self, file: ModelFile | None) -> _Named:
        self.choice.refuse("--folds 0 trains nothing, and tests the --model as it is.")
        file = file or ModelFile.load(SHIPPED_STAGER)
        if not Seen.from_card(file.card) or ("adaptation" in file.card and "seen" not in file.card):
            self.reporter.warn(
                f"{file.name} does not record whom it has seen. Check that yourself."
            )
        if file.kind == CLASSIFIER:
            table, method = as_trained(file, self._table())
            tested = try_file(file, self._held_out(file, table), look_ahead=method.backward)
            return evaluate(_HELD_OUT, [tested], _manner(method)).by_name()
        stager = Stager(file)
        if figures := self._on_recordings(stager, file):
            return figures
        if self.data.is_dir() and not (self.data / SLEEP_EDF_TABLE).exists():
            raise InputError(
                f"{self.data} holds no test recordings that are new to {file.name}. "
                "Lay it out as in docs/training.md."
            )
        table = self._held_out(file, self._table())
        self._tell_of_absent_bands(stager, table)
        return _by_name(staging.on_table(stager, _HELD_OUT, table))

    def _tell_of_absent_bands(self, stager: Stager, table: Table) -> None:
        if stager.takes_bands and (count := len(set(table.recordings[lacks_the_bands(table)]))):
            self.reporter.warn(
                f"{count} of {len(set(table.recordings))} recordings lack the log_power columns, "
                "and are staged without them, unlike in the monitor. `features` writes them."
            )

    def _held_out(self, file: ModelFile, table: Table) -> Table:
        seen = Seen.from_card(file.card)
        key = name_key()
        is_known = seen.rows_in(table, key)
        if not (table.is_labelled & ~is_known).any():
            raise InputError(f"{file.name} was trained on all these people. Leave out --folds 0.")
        if known := len(set(table.people[is_known])):
            self.reporter.warn(f"Leaving out {known} of these people, whom {file.name} has seen.")
        if seen and not seen.knows_names_by(key):
            self.reporter.warn(
                f"{file.name} was made under another HYPNOSTREAM_HOME, so here it knows its "
                "recordings but not its people's names. Check that these people are new to it."
            )
        return table[~is_known]

    def _on_recordings(self, stager: Stager, file: ModelFile) -> _Named:
        with self.reporter.working("Staging the test recordings"):
            seen = Seen.from_card(file.card)
            figures, known = measure_recordings(stager, seen, self.data, replay_file)
        for path in known:
            self.reporter.warn(f"Leaving out {path.name}, which {file.name} has seen.")
        return figures

    def _of_quality(self, file: ModelFile | None, *, save: bool) -> _Named:
        if save or self.splitting not in (SplitOptions(), SplitOptions(leave_one_out=True)):
            raise InputError(
                "The check's models are always measured leaving one person out, as their cards "
                "were. Leave out --save and the flags for splits."
            )
        pairs = load_pairs(self.data)
        of_each = {
            f"{name}, {basis}": figures
            for name in pairs
            if file is None or name in (file.name, WANG)
            for basis, figures in leave_one_out(pairs[name]).items()
        }
        if file:
            return of_each
        of_lines = measure_lines(self.data, pairs["quality-closed"], pairs["quality-open"])
        with self.reporter.working("Checking the Muse recordings"):
            muse = self.data / "muse"
            of_days = measure_days(muse, lambda path: resting_eeg_of(path, "open"))
            return of_each | of_lines | of_days | measure_fit(muse / "fit", replay_file)

    def _table(self) -> Table:
        with self.reporter.working("Reading the table"):
            return read_feature_table(self.data)


def _manner(method: Method) -> str:
    return staging.LOOKING_AHEAD if method.backward else ""


def _by_name(evaluations: list[Evaluation]) -> _Named:
    return {name: figures for each in evaluations for name, figures in each.by_name().items()}
