"""The table of methods and selectors, and a choice among them. It imports no estimator."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, NamedTuple

from hypnostream.streamer.errors import InputError


class Entry(NamedTuple):
    estimator: str  # as `module:Class`; a module that begins with a dot is in `models/`
    adapts_to: Literal["nobody", "unlabelled rows", "labelled rows"] = "nobody"
    params: Mapping[str, Any] = {}
    metric: str | None = None


_KNN = "sklearn.neighbors:KNeighborsClassifier"
METHODS = {
    "logistic": Entry("sklearn.linear_model:LogisticRegression", params={"max_iter": 1000}),
    "knn": Entry(_KNN),
    "svm": Entry("sklearn.svm:SVC"),
    "bayes": Entry("sklearn.naive_bayes:GaussianNB"),
    "tree": Entry("sklearn.tree:DecisionTreeClassifier"),
    "forest": Entry("sklearn.ensemble:RandomForestClassifier"),
    "perceptron": Entry("sklearn.neural_network:MLPClassifier"),
    "gelm": Entry(".estimators.gelm:GELM"),
    "kiss": Entry(_KNN, metric="kiss"),
    "xqda": Entry(_KNN, metric="xqda"),
    "rlsr": Entry(".estimators.rlsr:RLSR", "unlabelled rows"),
    "grlsr": Entry(".estimators.rlsr:GRLSR", "unlabelled rows"),
    "tca": Entry(".estimators.tca:TCA", "unlabelled rows"),
    "jda": Entry(".estimators.tca:JDA", "unlabelled rows"),
    "arrls": Entry(".estimators.arrls:ARRLS", "unlabelled rows"),
    "tlda": Entry(".estimators.tlda:TLDA", "unlabelled rows"),
    "transfer-svm": Entry(".estimators.transfer_svm:TransferSVM", "labelled rows"),
}
METRICS = {
    "kiss": Entry(".selectors.plausibility:KISS"),
    "xqda": Entry(".selectors.plausibility:XQDA"),
}
SELECTORS = {
    "mim": Entry(".selectors.information:MIM"),
    "mifs": Entry(".selectors.information:MIFS"),
    "mrmr": Entry(".selectors.information:MRMR"),
    "jmi": Entry(".selectors.information:JMI"),
    "cife": Entry(".selectors.information:CIFE"),
    "energy": Entry(".selectors.univariate:EnergyChange"),
    "ps1": Entry(".selectors.plausibility:PlausibilityScore", params={"variant": 1}),
    "ps2": Entry(".selectors.plausibility:PlausibilityScore", params={"variant": 2}),
    "fisher": Entry(".selectors.univariate:FisherScore"),
    "relieff": Entry(".selectors.univariate:ReliefF"),
    "rlsr": METHODS["rlsr"],
    "grlsr": METHODS["grlsr"],
}
_IN_THE_FIRST_RELEASE = ("name", "params", "selector", "keep", "correct", "max_rows", "seed")


@dataclass(frozen=True)
class Method:
    """A method with its settings, as the command line and a model's card give it."""

    name: str = "logistic"
    params: Mapping[str, Any] = field(default_factory=dict)
    selector: str | None = None
    keep: int = 10  # features, if there is a selector
    correct: bool = False  # the sequence of stages
    max_rows: int = 20_000
    seed: int = 0
    selector_params: Mapping[str, Any] = field(default_factory=dict)
    metric: str | None = None
    backward: bool = False  # whether the correction also uses later epochs, where it can
    tune: Mapping[str, Sequence[Any]] = field(default_factory=dict)  # values to try, by setting

    def __post_init__(self) -> None:
        choices = ("method", self.name, METHODS), ("selector", self.selector, SELECTORS)
        for what, chosen, table in (*choices, ("metric", self.metric, METRICS)):
            if chosen is not None and chosen not in table:
                raise InputError(f"There is no {what} {chosen!r}. Use {', '.join(table)}.")
        if self.metric and self.entry.metric:
            raise InputError(f"{self.name} is knn with a metric already. Leave out --metric.")

    @property
    def entry(self) -> Entry:
        return METHODS[self.name]

    @property
    def uses_unlabelled_rows(self) -> bool:
        entries = self.entry, SELECTORS.get(self.selector or "", self.entry)
        return any(entry.adapts_to == "unlabelled rows" for entry in entries)

    def for_a_card(self) -> dict[str, Any]:
        fields = asdict(self).items()
        return {name: value for name, value in fields if value or name in _IN_THE_FIRST_RELEASE}

    def __str__(self) -> str:
        text = self.name
        if self.metric:
            text += f" under the {self.metric} metric"
        if self.selector:
            text += f" on {self.keep} features chosen by {self.selector}"
        if self.correct:
            text += ", with the sequence corrected"
        return text


@dataclass(frozen=True)
class Choice:
    """A method, and the flags that the user gave for it."""

    method: Method = field(default_factory=Method)
    flags: frozenset[str] = frozenset()

    @property
    def is_given(self) -> bool:
        """Or else `method` is only the default."""
        return bool(self.flags - {"--max-rows", "--seed"})

    def refuse(self, because: str, *, but: Sequence[str] = ()) -> None:
        """Stop at any flag that would have no effect."""
        if idle := sorted(self.flags - set(but)):
            raise InputError(f"{because} Leave out {', '.join(idle)}.")
