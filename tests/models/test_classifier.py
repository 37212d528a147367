import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import softmax

from hypnostream.models.classifier.channels import best_channels, try_counts
from hypnostream.models.classifier.classifier import Classifier
from hypnostream.models.classifier.evaluation import try_split, try_splits
from hypnostream.models.classifier.export import freeze
from hypnostream.models.classifier.fitting import fit_classifier, fit_estimator, tuned
from hypnostream.models.classifier.layers import run_layers
from hypnostream.models.classifier.live import LiveClassifier
from hypnostream.models.classifier.method import METHODS, SELECTORS, Method
from hypnostream.models.classifier.training import train_classifier
from hypnostream.models.evaluation import splits
from hypnostream.models.evaluation.pooling import evaluate
from hypnostream.models.evaluation.splits import with_few_shot_labels
from hypnostream.models.model_file import ModelFile
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.pipeline import ModelSet, Pipeline
from hypnostream.streamer.stream import Chunk, StreamInfo
from support.signals import eeg_like, of_kind
from support.study import CAP, planted_table

QUICK = {
    "forest": {"n_estimators": 10},
    "perceptron": {"max_iter": 60},
    "tlda": {"max_iter": 60},
}
VARIANTS = [
    ("svm", {"kernel": "linear"}),
    *((name, {"kernel": "rbf", "n_landmarks": 60}) for name in ("tca", "arrls")),
    ("perceptron", {"activation": "tanh"}),
]


def figures(table, protocol, method):
    return vars(evaluate(protocol, try_splits(table, protocol, method)).overall)


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize(("name", "params"), [*((name, {}) for name in METHODS), *VARIANTS])
def test_the_layers_compute_what_the_estimator_does(name, params, n_classes):
    table = planted_table(n_classes, people=3, effect=1)
    is_new = table.people == "p0"
    method = Method(name, QUICK.get(name, {}) | params)
    *_, estimator = fit_estimator(table if "svm" in name else table.hiding(is_new), method, is_new)
    rows = np.random.default_rng(1).normal(size=(600, 20))
    scores = run_layers(freeze(estimator), rows)
    if name in ("knn", "kiss", "xqda", "tree", "forest"):
        np.testing.assert_allclose(np.exp(scores) - 0.01, estimator.predict_proba(rows), atol=1e-6)
    elif hasattr(estimator, "decision_function"):
        scores = np.diff(scores)[:, 0] if n_classes == 2 else scores
        np.testing.assert_allclose(scores, estimator.decision_function(rows), atol=1e-7)
    else:
        np.testing.assert_allclose(
            softmax(scores, axis=1), estimator.predict_proba(rows), atol=1e-9
        )


@pytest.mark.parametrize("name", METHODS)
def test_every_method_is_saved_and_runs_live(name, tmp_path):
    table = planted_table(people=4)
    target = None if METHODS[name].adapts_to == "nobody" else "p0"
    trained = train_classifier(table, Method(name, QUICK.get(name, {})), "mine", target)
    trained.save(tmp_path / "mine.npz")
    model = LiveClassifier(ModelFile.load(tmp_path / "mine.npz"))
    strangers = planted_table(seed=1)
    _, probabilities = model.classifier.test(strangers)
    assert np.mean(probabilities.argmax(axis=1) == strangers.labels) > 0.7
    np.testing.assert_allclose(probabilities, Classifier.from_file(trained).test(strangers)[1])

    pipeline = Pipeline("test", ModelSet(extras=[model]))
    pipeline.configure(StreamInfo(128, CAP))
    results = of_kind("sleep_quality", pipeline.push(Chunk(eeg_like(30, 128, len(CAP)) / 5)))
    assert [bool(result.probabilities) for result in results] == [False, True, True]


@pytest.mark.parametrize("selector", SELECTORS)
def test_every_selector_finds_the_planted_electrode(selector):
    assert best_channels(planted_table(), Method(selector=selector), 2)[0] == "Fp2"


def test_energy_is_compared_in_its_own_unit_and_so_differs_from_fishers_score():
    table = planted_table()
    table.values[:, 17] = 12 + table.values[:, 17] / 10 + table.labels / 10
    assert best_channels(table, Method(selector="fisher"), 1) == ["Fp2"]
    assert best_channels(table, Method(selector="energy"), 1) == ["F4"]


def test_tuning_picks_what_works_on_people_held_out():
    table = planted_table(quirk=1)
    method = Method("svm", tune={"gamma": [100, 0.02, 30]})
    assert tuned(table, method) == Method("svm", {"gamma": 0.02})


@pytest.mark.parametrize("metric", ["kiss", "xqda"])
def test_a_metric_can_precede_any_classifier(metric):
    file = train_classifier(planted_table(), Method("bayes", metric=metric), "mine")
    strangers = planted_table(seed=1)
    _, probabilities = Classifier.from_file(file).test(strangers)
    assert np.mean(probabilities.argmax(axis=1) == strangers.labels) > 0.8


def test_a_frozen_split_is_fitted_without_its_test_rows():
    table, method = planted_table(effect=1), Method("tca")
    adapting = splits.by_folds(table, 3)
    frozen = splits.frozen(adapting, np.zeros(len(table), bool), has_labels=False)
    is_moved = adapting.splits[0].test & (table.epochs > 0)
    moved = replace(table, values=table.values + is_moved[:, None] * np.eye(20)[7])

    def others_change(protocol):
        first, second = (try_split(t, protocol.splits[0], method)[1] for t in (table, moved))
        return not np.array_equal(first[::40], second[::40])

    assert (others_change(adapting), others_change(frozen)) == (True, False)


def test_a_split_by_epoch_flatters_and_one_by_person_does_not():
    table, method = planted_table(people=12, effect=0, quirk=2), Method("knn")
    leaking, honest = (
        figures(table, split(table, 4), method) for split in (splits.by_epoch, splits.by_folds)
    )
    assert (leaking["leaks"], honest["leaks"]) == (True, False)
    assert leaking["accuracy"] > 0.95
    low, high = honest["intervals"]["accuracy"]
    assert low < 1 / 3 < high < 0.7


def test_a_method_that_fails_on_strangers_is_not_confident():
    table = planted_table(people=12, effect=0, quirk=2)
    probabilities = fit_classifier(table, Method("forest", QUICK["forest"])).probabilities(
        table.values
    )
    assert probabilities.max() < 0.53


@pytest.mark.parametrize("name", ["svm", "grlsr"])
def test_the_test_peoples_labels_change_nothing(name):
    table, method = planted_table(effect=1), Method(name, selector="mrmr", keep=3)
    split = splits.by_folds(table, 3).splits[0]
    scrambled = replace(table, labels=np.where(split.test, table.labels[::-1], table.labels))
    np.testing.assert_array_equal(
        *(try_split(each, split, method)[1] for each in (table, scrambled))
    )


def test_electrodes_are_chosen_without_the_test_people():
    table = planted_table(effect=0.7)
    split = splits.by_folds(table, 2).splits[0]
    table.values[split.test, 17] += 50 * table.labels[split.test]
    assert best_channels(table, Method(selector="fisher"), 1) == ["F4"]
    chosen, _ = try_counts(table, split, Method(selector="fisher"), [1])[1]
    assert chosen == ["Fp2"]


def test_the_transfer_svm_is_not_tested_on_the_epochs_that_it_was_shown():
    table, method = planted_table(people=3), Method("transfer-svm")
    found = figures(table, with_few_shot_labels(splits.leave_one_out(table), table, 20), method)
    assert found["epochs"] == len(table) - 3 * 20
    assert found["leaks"]


def test_labels_are_shown_from_one_night_and_tested_on_the_others():
    table = planted_table(people=3)
    table = replace(table, labels=table.epochs % 3)
    protocol = with_few_shot_labels(splits.leave_one_out(table), table, 20)
    assert not protocol.leak
    for number, split in enumerate(protocol.splits):
        assert split.shown.sum() == 20
        assert set(table.recordings[split.shown]) == {3 * number}
        assert set(table.recordings[split.test]) == {3 * number + 1, 3 * number + 2}


def test_an_epoch_with_too_few_usable_seconds_is_counted_as_unscored():
    table = planted_table(people=2)
    classifier, tested = fit_classifier(table, Method()), table[np.arange(3).repeat(30) * 40]
    tested.values[:10] = tested.values[30:41] = np.nan
    epochs, probabilities = classifier.test(tested)
    assert np.isnan(probabilities[:, 0]).tolist() == [False, True, False]
    assert (
        evaluate(splits.CrossValidation("", []), [(epochs, probabilities)]).overall.unscored
        == 0.333
    )


def test_a_class_that_training_lacks_is_never_predicted():
    table = planted_table()
    classifier = fit_classifier(table[table.labels != 1], Method())
    assert classifier.probabilities(table.values)[:, 1].max() < 1e-6


def test_rows_unlike_the_training_data_get_no_answer():
    table = planted_table()
    assert np.isnan(fit_classifier(table, Method()).probabilities(table.values + 20)).all()


@pytest.mark.parametrize(
    ("method", "words"),
    [
        (Method("svm", {"c": 1}), "no --param c"),
        (Method("svm", {"C": -1}), "cannot be fitted"),
        (Method("svm", {"kernel": "poly"}), "cannot be saved"),
        (Method("knn", {"weights": "distance"}), "cannot be saved"),
        (Method(correct=True), "sleep stages"),
    ],
)
def test_settings_that_cannot_work_are_refused(method, words):
    with pytest.raises(InputError, match=words):
        fit_classifier(planted_table(people=2), method)


def test_a_file_that_lacks_any_array_or_heading_is_refused():
    file = train_classifier(planted_table(people=2), Method("tree"), "mine")
    damaged = [
        replace(file, arrays={k: v for k, v in file.arrays.items() if k != gone})
        for gone in file.arrays
    ]
    damaged += [
        replace(file, card=file.card | {key: 7})
        for key in ("layout", "classes", "channels", "features")
    ]
    for each in damaged:
        with pytest.raises(InputError):
            LiveClassifier(each)


def test_a_classifier_in_format_1_keeps_its_meaning(tmp_path):
    """Written out in full, so that a change to the format cannot go unnoticed."""
    card = {
        "format_version": 1,
        "kind": "classifier",
        "name": "old",
        "features": "psd lds",
        "channels": ["Cz"],
        "classes": ["poor", "good"],
        "layout": {"columns": ["psd_Cz_theta"], "layers": ["log", "scale", "affine"]},
    }
    arrays = {"reach": 4, "sharpness": 2, "0.floor": [0.1], "1.factor": [0.5], "1.bias": [0]}
    np.savez(path := tmp_path / "old.npz", **arrays, **{"2.weight": [[1, 0]], "2.bias": 0})
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("card.json", json.dumps(card))
    model = LiveClassifier(ModelFile.load(path))
    assert model.kind == "sleep_quality"
    np.testing.assert_allclose(model.classifier.probabilities(np.array([[3.0]])), [[0.75, 0.25]])
