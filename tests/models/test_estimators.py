import re

import numpy as np
import pytest
from scipy.optimize import approx_fprime, minimize
from sklearn.linear_model import LogisticRegression
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from hypnostream import models
from hypnostream.models.estimators.geometry import neighbour_laplacian
from hypnostream.models.estimators.rlsr import onto_simplex

PARTLY_LABELLED = {"RLSR", "GRLSR", "TCA", "JDA", "ARRLS", "TLDA"}
OF_ROWS = [
    name for name in models.__all__ if "transformers" not in getattr(models, name).__module__
]


def people(n=60, shift=0.0, seed=0):
    """Three classes in features 0 and 1. Feature 2 follows them too, but can be shifted."""
    rng, y = np.random.default_rng(seed), np.arange(n) % 3
    X = rng.normal(size=(n, 6))
    X[:, :3] += 3 * np.array([[-1, 0, -1], [0, 1, 0], [1, 0, 1]])[y]
    return X + shift * np.eye(6)[2], y


def with_unlabelled_target(n=60, shift=0.0):
    (X, y), (target, _) = people(n), people(n, shift, seed=1)
    return np.r_[X, target], np.r_[y, np.full(n, -1)]


@pytest.mark.parametrize("name", OF_ROWS)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.slow
def test_scikit_learns_checks(name):
    excused = (
        {"check_classifiers_classes": "-1 means unlabelled"} if name in PARTLY_LABELLED else {}
    )
    check_estimator(getattr(models, name)(), expected_failed_checks=excused)


def test_gelm_agrees_with_the_formula_on_the_whole_graph():
    X, y = people()
    model = models.GELM(20, graph=3, ridge=0.5).fit(X, y)
    H, edges = model._hidden(X), (y[:, None] == y) / 20
    system = H.T @ H + 3 * H.T @ (np.diag(edges.sum(axis=1)) - edges) @ H + 0.5 * np.eye(20)
    np.testing.assert_allclose(model.output_weights_, np.linalg.solve(system, H.T @ np.eye(3)[y]))


@pytest.mark.parametrize("kind", [models.RLSR, models.GRLSR])
def test_rlsr_never_raises_its_objective_and_finds_the_features(kind):
    model = kind(gamma=5, tol=0, max_iter=40).fit(*with_unlabelled_target())
    assert model.n_iter_ > 5
    assert np.all(np.diff(model.objective_) <= 1e-9)
    importance = model.importance_by(["planted"] * 3 + ["noise"] * 3)
    assert importance["planted"] > 0.9
    assert sum(importance.values()) == pytest.approx(1)


def test_grlsr_reaches_the_minimum_that_a_general_solver_finds():
    X, y = people(30)
    laplacian = neighbour_laplacian(X, 5).toarray()

    def objective(flat):
        W, b = flat[:18].reshape(6, 3), flat[18:]
        penalty = 0.2 * np.linalg.norm(W, axis=1).sum() ** 2 + 0.3 * np.trace(
            W.T @ X.T @ laplacian @ X @ W
        )
        return np.sum((X @ W + b - np.eye(3)[y]) ** 2) + penalty

    model = models.GRLSR(0.2, alpha=0.3, n_neighbors=5, tol=1e-12).fit(X, y)
    best = minimize(objective, np.full(21, 0.1)).fun
    assert objective(np.r_[model.coef_.T.ravel(), model.intercept_]) == pytest.approx(
        best, rel=1e-5
    )


def test_projection_onto_the_simplex():
    points = np.array([[0.2, 0.3, 0.5], [2, 0, 0], [0.6, 0.6, -1], [0, 0, 0]])
    expected = [[0.2, 0.3, 0.5], [1, 0, 0], [0.5, 0.5, 0], [1 / 3] * 3]
    np.testing.assert_allclose(onto_simplex(points), expected)


@pytest.mark.parametrize("name", ["TCA", "JDA", "ARRLS", "TLDA"])
@pytest.mark.parametrize("standardised_on", [0, 300, 600], ids=["raw", "source", "both"])
@pytest.mark.parametrize("shift", [8, -6])
def test_the_defaults_undo_a_planted_shift_for_rows_not_fitted_on(name, standardised_on, shift):
    (X, y), (unseen, labels) = with_unlabelled_target(300, shift), people(300, shift, seed=2)
    assert LogisticRegression().fit(X[:300], y[:300]).score(unseen, labels) < 0.8
    if standardised_on:
        X, unseen = map(StandardScaler().fit(X[:standardised_on]).transform, (X, unseen))
    assert getattr(models, name)().fit(X, y).score(unseen, labels) > 0.85


@pytest.mark.parametrize(("n", "shift"), [(60, 16), (100, 25), (300, -10)])
@pytest.mark.slow
def test_tlda_does_not_depend_on_a_lucky_start(n, shift):
    (X, y), unseen = with_unlabelled_target(n, shift), people(600, shift, seed=2)
    scores = [models.TLDA(random_state=seed).fit(X, y).score(*unseen) for seed in range(6)]
    assert min(scores) > 0.9
    assert np.ptp(scores) < 0.02


def test_tlda_undoes_a_shift_only_through_its_divergence():
    (X, y), unseen = with_unlabelled_target(300, shift=8), people(300, shift=8, seed=2)
    assert models.TLDA(alpha=0).fit(X, y).score(*unseen) < 0.6


@pytest.mark.parametrize("name", [*sorted(PARTLY_LABELLED), "GELM", "TransferSVM"])
@pytest.mark.parametrize("dtype", [str, object])
def test_minus_one_among_words_is_not_a_class(name, dtype):
    X, y = with_unlabelled_target()
    words = np.array(["W", "N2", "R", -1], dtype)[y]
    assert getattr(models, name)().fit(X, words).classes_.tolist() == ["N2", "R", "W"]


@pytest.mark.parametrize("name", OF_ROWS)
def test_a_docstring_gives_each_parameter_and_a_paper(name):
    kind = getattr(models, name)
    text = kind.__doc__.partition("Parameters:")[2]
    assert [each for each in kind().get_params() if not re.search(rf"\b{each}[:,]", text)] == []
    assert re.search(r"\(20\d\d\)", text)


def test_tca_closes_the_gap_and_keeps_unit_variance():
    X, y = with_unlabelled_target(shift=5)
    Z = models.TCA(3, mu=1e-6).fit_transform(X, y)
    np.testing.assert_allclose(Z[:60].mean(axis=0), Z[60:].mean(axis=0), atol=1e-4)
    np.testing.assert_allclose(np.cov(Z.T, bias=True), np.eye(3), atol=1e-6)


def test_arrls_agrees_with_the_solution_on_the_whole_kernel_matrix():
    X, y = with_unlabelled_target(30, shift=1)
    K, E, Y = rbf_kernel(X), np.diag(y >= 0) / 30, (y[:, None] == np.arange(3)) * 1.0
    L = neighbour_laplacian(X, 10, normed=True).toarray()

    def outputs(M):
        return K @ np.linalg.solve((E + 2 * M + 0.5 * L / 60) @ K + 0.01 * np.eye(60), E @ Y)

    guesses = np.where(y < 0, outputs(0).argmax(axis=1), y)
    M = 0
    for group in (guesses >= 0, *(guesses == label for label in range(3))):
        e = (group & (y >= 0)) / sum(group & (y >= 0)) - (group & (y < 0)) / sum(group & (y < 0))
        M = M + np.outer(e, e)
    model = models.ARRLS(sigma=0.01, lam=2, delta=0.5, kernel="rbf").fit(X, y)
    np.testing.assert_allclose(model.decision_function(X), outputs(M), atol=1e-7)


def test_tldas_gradient_agrees_with_finite_differences():
    X, y = with_unlabelled_target(9, shift=3)
    model = models.TLDA(4, alpha=50, gamma=0.1, max_iter=1).fit(X, y)
    data = model.scaler_.transform(X), model._one_hot(y)
    numeric = approx_fprime(model.weights_, lambda weights: model._objective(weights, *data)[0])
    np.testing.assert_allclose(model._objective(model.weights_, *data)[1], numeric, atol=1e-5)


def test_the_transfer_svm_agrees_with_a_general_solver_of_the_primal():
    (X, y), (new, labels) = people(), people(9, shift=4, seed=1)
    alone = models.TransferSVM().fit(X, y)
    model = models.TransferSVM(C=2, mu=3).fit(np.r_[X, new], np.r_[y, labels], np.arange(69) >= 60)
    source = np.r_[alone.coef_[1], alone.intercept_[1]]
    signed = np.where(labels == 1, 1, -1)[:, None] * np.c_[new, np.ones(9)]
    best = minimize(
        lambda v: v[:7] @ v[:7] / 2 + 2 * v[7:].sum() + 3 * np.sum((v[:7] - source) ** 2),
        np.zeros(16),
        bounds=[(None, None)] * 7 + [(0, None)] * 9,
        constraints={"type": "ineq", "fun": lambda v: signed @ v[:7] + v[7:] - 1},
        tol=1e-10,
    )
    np.testing.assert_allclose(np.r_[model.coef_[1], model.intercept_[1]], best.x[:7], atol=1e-4)
    assert not np.allclose(best.x[:7], source, atol=0.05)
