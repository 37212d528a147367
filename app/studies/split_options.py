"""The user's choice of cross-validation scheme."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from hypnostream.streamer.errors import InputError

if TYPE_CHECKING:
    from hypnostream.models.classifier.method import Method
    from hypnostream.models.evaluation.splits import CrossValidation
    from hypnostream.models.evaluation.table import Table

_FOLDS = 5


@dataclass(frozen=True)
class SplitOptions:
    """Each field is a command-line flag."""

    folds: int | None = None
    leave_one_out: bool = False
    pairs: bool = False
    source: str | None = None
    target: str | None = None
    split_by_epoch: bool = False
    shown: int | None = None

    def __post_init__(self) -> None:
        if bool(self.source) != bool(self.target):
            raise InputError("--from and --to go together. Pass both.")
        in_folds = self.folds is not None or self.split_by_epoch
        if sum(map(bool, (in_folds, self.leave_one_out, self.pairs, self.source))) > 1:
            raise InputError("Pass only one of --folds, --leave-one-out, --pairs and --from.")
        if self.folds == 0 and (self.split_by_epoch or self.shown):
            raise InputError("--folds 0 trains nothing. Leave out --split-by-epoch and --shown.")

    def protocol(self, table: "Table", method: "Method | None" = None) -> "CrossValidation":
        from hypnostream.models.evaluation.splits import USUALLY_SHOWN, with_few_shot_labels

        needs_labels = method is not None and method.entry.adapts_to == "labelled rows"
        shown = self.shown or (USUALLY_SHOWN if needs_labels else None)
        return (
            with_few_shot_labels(self._by_person(table), table, shown)
            if shown
            else self._by_person(table)
        )

    def _by_person(self, table: "Table") -> "CrossValidation":
        from hypnostream.models.evaluation import splits

        if self.source and self.target:
            return splits.between(table, self.source, self.target)
        if self.leave_one_out:
            return splits.leave_one_out(table)
        if self.pairs:
            return splits.every_pair(table)
        if self.split_by_epoch:
            return splits.by_epoch(table, _FOLDS if self.folds is None else self.folds)
        fewest = min(_FOLDS, len(set(table.people[table.is_labelled])))
        return splits.by_folds(table, fewest if self.folds is None else self.folds)
