"""Prints the table of docs/methods.md: the papers' methods and plain baselines on real EEG.

    python benchmarks/methods.py DATA

Every method has its default settings. Scaling and selection are fitted on the training people.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from sklearn.base import clone
from sklearn.ensemble import RandomForestClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import accuracy_score, cohen_kappa_score
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from hypnostream import models
from hypnostream.models.quality.data import load_pairs
from hypnostream.models.staging.training.data import load_nights
from hypnostream.models.staging.training.evaluation import folds_by_person

EVERY = 20  # epochs
SUPERVISED = {
    "Logistic regression": LogisticRegression(max_iter=1000),
    "kNN": KNeighborsClassifier(),
    "SVM": SVC(),
    "Naive Bayes": GaussianNB(),
    "Decision tree": DecisionTreeClassifier(random_state=0),
    "Random forest": RandomForestClassifier(random_state=0),
    "Perceptron": MLPClassifier(random_state=0),
    "GELM": models.GELM(),
    "KISS, then kNN": make_pipeline(models.KISS(), KNeighborsClassifier()),
    "XQDA, then kNN": make_pipeline(models.XQDA(), KNeighborsClassifier()),
}
ADAPTING = {
    name: getattr(models, name)() for name in ("RLSR", "GRLSR", "TCA", "JDA", "ARRLS", "TLDA")
}
SELECTORS = {
    name: getattr(models, name)()
    for name in ("MIM", "MIFS", "MRMR", "JMI", "CIFE", "FisherScore", "ReliefF")
} | {f"PlausibilityScore {n}": models.PlausibilityScore(variant=n) for n in (1, 2)}


def held_out(model, X, y, folds, *, sees_test_rows=False):
    """The labels and predictions of every row whose fold is not negative."""
    predicted = np.full(len(y), -1)
    for fold in np.unique(folds[folds >= 0]):
        test = folds == fold
        scaled = StandardScaler().fit(X[~test]).transform(X)
        training = (scaled, np.where(test, -1, y)) if sees_test_rows else (scaled[~test], y[~test])
        predicted[test] = clone(model).fit(*training).predict(scaled[test])
    return y[folds >= 0], predicted[folds >= 0]


def main(data: Path) -> None:
    nights = load_nights(data)
    by_person = folds_by_person(nights, 5)
    rows = [(n, i) for n in nights for i in range(0, len(n.stages), EVERY) if n.stages[i] >= 0]
    X = np.log([night.features[i] + 1e-7 for night, i in rows])
    y = np.array([night.stages[i] for night, i in rows])
    folds = np.array([by_person[night.person] for night, _ in rows])
    only_st = np.array([0 if night.cohort == "ST" else -1 for night, _ in rows])
    pairs = load_pairs(data)["quality-closed"]
    people = np.arange(len(pairs.rested))
    quality = (
        np.r_[pairs.rested, pairs.deprived],
        np.repeat([0, 1], len(people)),
        np.r_[people, people],
    )

    print(f"{len(y)} epochs\n")
    print("| Method | Across people | SC to ST | Sleep quality |\n|---|---|---|---|")
    for name, model in (SUPERVISED | ADAPTING).items():
        adapts = {"sees_test_rows": name in ADAPTING}
        figures = [cohen_kappa_score(*held_out(model, X, y, f, **adapts)) for f in (folds, only_st)]
        figures.append(accuracy_score(*held_out(model, *quality, **adapts)))
        print(f"| {name} |", " | ".join(f"{figure:.2f}" for figure in figures), "|", flush=True)

    print("\n| Selector, then kNN | 5 features | 10 features |\n|---|---|---|")
    for name, selector in SELECTORS.items():
        steps = [
            make_pipeline(clone(selector).set_params(k=k), KNeighborsClassifier()) for k in (5, 10)
        ]
        figures = [cohen_kappa_score(*held_out(model, X, y, folds)) for model in steps]
        print(f"| {name} |", " | ".join(f"{figure:.2f}" for figure in figures), "|", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ConvergenceWarning)
    main(Path(sys.argv[1]))
