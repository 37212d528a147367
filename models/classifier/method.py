"""The choice of a method, as the command line and a model's card give it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from hypnostream.streamer.errors import InputError

SUPERVISED = (
    "logistic",
    "knn",
    "svm",
    "bayes",
    "tree",
    "forest",
    "perceptron",
    "gelm",
    "kiss",
    "xqda",
)
ADAPTING = ("rlsr", "grlsr", "tca", "jda", "arrls", "tlda")  # to unlabelled rows of a new person
TRANSFER_SVM = "transfer-svm"  # to labelled ones
METHODS = (*SUPERVISED, *ADAPTING, TRANSFER_SVM)
SELECTORS = (
    "mim", "mifs", "mrmr", "jmi", "cife", "energy", "ps1", "ps2", "fisher", "relieff",
    "rlsr", "grlsr",
)  # fmt: skip


@dataclass(frozen=True)
class Method:
    name: str = "logistic"
    params: Mapping[str, Any] = field(default_factory=dict)
    selector: str | None = None
    keep: int = 10  # features, if there is a selector
    correct: bool = False  # the sequence of stages
    max_rows: int = 20_000
    seed: int = 0

    def __post_init__(self) -> None:
        if self.name not in METHODS:
            raise InputError(f"There is no method {self.name!r}. Use {', '.join(METHODS)}.")
        if self.selector not in (None, *SELECTORS):
            raise InputError(f"There is no selector {self.selector!r}. Use {', '.join(SELECTORS)}.")

    def __str__(self) -> str:
        chosen = f" on {self.keep} features chosen by {self.selector}" if self.selector else ""
        return self.name + chosen + ", with the sequence corrected" * self.correct
