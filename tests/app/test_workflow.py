"""From a study's recordings to a model in the monitor, by the command line."""

import csv

import numpy as np
import pytest

from hypnostream import Chunk, InputError, StreamInfo, monitor, score
from hypnostream.devices.simulator import night_plan
from hypnostream.models.classifier.classifier import Classifier
from hypnostream.models.model_file import ModelFile
from hypnostream.streamer.sources import limited
from hypnostream.studies.table_reader import read_feature_table
from support.command import hypnostream, json_lines, refusal
from support.files import source, write_edf
from support.signals import gather, of_kind, sine, timeless
from support.study import CAP, resting, write_study


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    hypnostream(
        "features", write_study(folder), "--set", "de", "-o", folder / "de.csv", "--jobs", 2
    )
    return folder / "de.csv"


@pytest.fixture(scope="module")
def model(table):
    hypnostream("train", table, "--method", "bayes", "-o", table.with_name("mine.npz"))
    return table.with_name("mine.npz")


def live(samples, model, kind, channels=CAP, step=10**6):
    events = [StreamInfo(128, channels), *Chunk(samples).split(step)]
    return of_kind(kind, monitor(events, model=model))


def test_the_three_ratings_go_out_as_sleep_quality(model):
    for label in ("poor", "normal", "good"):
        first, result = live(resting(label, seed=99, seconds=29), model, "sleep_quality")
        assert (first.label, result.label, result.model) == (None, label, "mine")
        assert result.p_poor == result.probabilities["poor"]


def test_live_results_do_not_depend_on_chunks_and_stop_with_the_signal(model):
    samples = resting("good", seed=99)
    samples[0] += sine(10, 15, 60, 128)  # so that the wearer seems awake throughout
    samples[3, 128 * 35 :] = 0
    whole, cut = (live(samples, model, "sleep_quality", step=step) for step in (10**6, 77))
    assert timeless(whole) == timeless(cut)
    last = live(samples, model, "sleep_quality")[-1]
    assert (last.label, last.reason) == (None, "Bad signal at F4 (flat). Check the contact.")
    assert "unlike" in live(resting("good", 1, 20) / 12, model, "sleep_quality")[-1].reason
    with pytest.raises(InputError, match="need O1"):
        live(samples[:-1], model, "sleep_quality", CAP[:-1])


def test_other_labels_go_out_as_predictions_and_stay_text(table, tmp_path):
    renamed = tmp_path / "renamed.csv"
    renamed.write_text(table.read_text().replace(",good,", ",[red]8 h,"))
    hypnostream("train", renamed, "-o", tmp_path / "hours.npz")
    assert "[red]8 h" in hypnostream("evaluate", renamed).stdout
    flags = ["--model", tmp_path / "hours.npz", "--speed", "max", "--publish", "off"]
    assert "hours: [red]8 h" in hypnostream("monitor", table.with_name("0-good.edf"), *flags).stdout


def test_a_models_card_says_how_often_it_predicts(table, tmp_path):
    (renamed := tmp_path / "renamed.csv").write_text(table.read_text().replace(",good,", ",8 h,"))
    for name, flags in (("usual", []), ("often", ["--interval", 5])):
        hypnostream("train", renamed, "-o", tmp_path / f"{name}.npz", *flags)
    samples = gather(limited(source(table.with_name("0-good.edf")), 40))[1]
    found = live(samples, [tmp_path / "usual.npz", tmp_path / "often.npz"], "prediction")
    [usual] = [message for message in found if message.model == "usual"]
    often = {message.t: message for message in found if message.model == "often"}
    assert list(often) == list(range(5, 41, 5))
    assert (often[5].label, often[30].probabilities) == (None, usual.probabilities)
    assert usual.label


def test_evaluate_is_by_person_unless_told_and_then_says_so(table, model):
    [found] = json_lines(
        hypnostream("evaluate", table, "--model", model, "--save", "--json").stdout
    )
    figures = found["4 folds, all"]
    assert (figures["people"], figures["epochs"], figures["leaks"]) == (4, 24, False)
    assert figures["accuracy"] > 0.9
    assert "4 folds, all: epochs 24" in hypnostream("models", model).stdout
    leaking = hypnostream("evaluate", table, "--method", "knn", "--split-by-epoch")
    assert "LEAKING" in leaking.stdout
    assert "both sides" in leaking.stderr
    assert "p0 to p1" in hypnostream("evaluate", table, "--from", "p0", "--to", "p1").stdout
    assert "trained on all" in refusal("evaluate", table, "--model", model, "--folds", 0)


def test_a_finished_model_is_tested_only_on_strangers(table, tmp_path):
    header, *rows = table.read_text().splitlines(keepends=True)
    (tmp_path / "three.csv").write_text(header + "".join(r for r in rows if "p3," not in r))
    flags = ["--method", "tca", "--target", "p2", "-o", tmp_path / "three.npz"]
    hypnostream("train", tmp_path / "three.csv", *flags)
    (tmp_path / "t.csv").write_text(table.read_text().replace("p0,", "P0,").replace("p1,", "new,"))
    flags = ["--model", tmp_path / "three.npz", "--json"]
    done = hypnostream("evaluate", tmp_path / "t.csv", *flags, "--folds", 0)
    assert json_lines(done.stdout)[0]["people not trained on, all"]["people"] == 1
    assert "Leaving out 3" in done.stderr
    [in_folds] = json_lines(hypnostream("evaluate", table, *flags).stdout)
    assert in_folds["3 folds, all"]["people"] == 3  # the target is never tested


def test_the_settings_of_the_library_reach_the_command_line(table, tmp_path):
    flags = ["--method", "knn", "--metric", "xqda", "--tune", "n_neighbors=1,9", "--keep", 3]
    flags += ["--selector", "ps1", "--selector-param", "n_neighbors=20"]
    hypnostream("train", table, *flags, "-o", tmp_path / "m.npz")
    method = ModelFile.load(tmp_path / "m.npz").card["method"]
    assert (method["metric"], method["selector_params"]) == ("xqda", {"n_neighbors": 20})
    flags = ["--set", "de", "--lds-ratio", "em", "-o", tmp_path / "em.csv"]
    hypnostream("features", table.with_name("study.csv"), *flags)
    fitted, usual = map(read_feature_table, (tmp_path / "em.csv", table))
    assert fitted.features != usual.features
    assert not np.allclose(fitted.values, usual.values, equal_nan=True)


def test_the_energy_selector_gives_a_map_and_an_accuracy_for_each_band(table):
    flags = ["--selector", "energy", "--channels", 1, "--folds", 2, "--json"]
    [found] = json_lines(hypnostream("select", table, *flags).stdout)
    assert max(found["bands"], key=lambda band: found["bands"][band]["accuracy"]) == "alpha"
    assert max(found["energy"]["alpha"], key=found["energy"]["alpha"].get) == "Pz"


def test_select_makes_a_model_that_needs_only_the_planted_electrode(table, tmp_path):
    outputs = ["-o", tmp_path / "one.npz", "--plot", tmp_path / "map.png"]
    [found] = json_lines(hypnostream("select", table, "--channels", 1, *outputs, "--json").stdout)
    assert (found["channels"], found["shares"]["Pz"]) == (["Pz"], 1)
    assert list(found["curve"]) == ["1", "2", "4", "8", "12"]
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    samples = resting("good", seed=99, seconds=29)[[CAP.index("Pz")]]
    assert live(samples, tmp_path / "one.npz", "sleep_quality", ["Pz"])[-1].label == "good"
    assert "select" in refusal("evaluate", table, "--model", tmp_path / "one.npz")  # it would leak
    assert "[Pz]" in hypnostream("select", table, "--channels", 2, "--folds", 2).stdout


def test_rlsr_reports_the_planted_band_and_channel(table, tmp_path):
    done = hypnostream(
        "train", table, "--method", "grlsr", "--target", "p0", "-o", tmp_path / "g.npz"
    )
    assert "channels: Pz" in done.stdout
    assert "bands: alpha" in done.stdout


def test_a_stage_classifier_says_live_what_evaluation_says(tmp_path):
    for seed in range(2):
        info, samples, _ = gather(limited(source("sim", seed=seed), 120 * 30))
        night = write_edf(tmp_path / f"{seed}.edf", samples, info.rate, info.channels)
        stages = zip(night_plan(np.random.default_rng(seed)), range(120), strict=False)
        night.with_suffix(".hypnogram.txt").write_text("\n".join(stage for stage, _ in stages))
    hypnostream("features", tmp_path, "--set", "wen", "-o", tmp_path / "t.csv.gz")
    hypnostream("train", tmp_path / "t.csv.gz", "--correct", "-o", tmp_path / "wen.npz")
    table = read_feature_table(tmp_path / "t.csv.gz")
    classifier = Classifier.from_file(ModelFile.load(tmp_path / "wen.npz"))
    epochs, expected = classifier.test(table[table.people == "1"])
    stages = of_kind("stage", monitor(night, model=tmp_path / "wen.npz", speed=np.inf))
    assert score(night, model=tmp_path / "wen.npz").stages == [stage.stage for stage in stages]
    found = [
        [(stage.probabilities or {}).get(name, np.nan) for name in classifier.classes]
        for stage in stages
    ]
    np.testing.assert_allclose(np.array(found)[epochs.epochs], expected, atol=1e-3)


def test_a_table_survives_a_spreadsheet(table, tmp_path):
    header, *rows = csv.reader(table.read_text().splitlines())
    lines = [";".join(row).replace(".", ",") + ";" for row in [header, *rows[::-1]]]
    (tmp_path / "t.csv").write_text("\r\n".join(lines), "utf-16")
    again, original = read_feature_table(tmp_path / "t.csv"), read_feature_table(table)
    np.testing.assert_array_equal(again.values[:30], original.values[-31:-61:-1])
    assert (again.features, again.columns) == (original.features, original.columns)


def test_two_spellings_of_a_name_are_one_person(table, tmp_path):
    text = table.read_text().replace("p0,", "Zo\u00eb,").replace("p1,", "ZOE\u0308,")
    (tmp_path / "t.csv").write_text(text, "utf-8")
    assert set(read_feature_table(tmp_path / "t.csv").people) == {"Zoë", "p2", "p3"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["train", "TABLE", "--method", "magic", "-o", "OUT"], "gelm"),
        (["train", "TABLE", "--target", "p0", "-o", "OUT"], "does not adapt"),
        (["train", "TABLE", "--method", "tca", "--target", "nobody", "-o", "OUT"], "p0"),
        (["train", "MANIFEST", "-o", "OUT"], "features"),
        (["evaluate", "TABLE", "--folds", "9"], "from 2 to 4"),
        (["evaluate", "TABLE", "--folds", "2", "--pairs"], "only one"),
        (["evaluate", "TABLE", "--keep", "3"], "--selector"),
        (["evaluate", "TABLE", "--backward"], "--correct"),
        (["evaluate", "TABLE", "--model", "stager", "--method", "svm"], "Leave out --method"),
        (["train", "TABLE", "--method", "svm", "--steps", "90", "-o", "OUT"], "Leave it out"),
        (["select", "TABLE", "--channels", "13"], "has 12"),
        (["features", "MANIFEST", "--ica", "-o", "OUT"], "--set de"),
    ],
)
def test_wrong_use_is_refused_in_a_line(table, tmp_path, arguments, words):
    paths = {"TABLE": table, "MANIFEST": table.with_name("study.csv"), "OUT": tmp_path / "out"}
    assert words in refusal(*(paths.get(each, each) for each in arguments))
    assert not paths["OUT"].exists()


@pytest.mark.parametrize("method", ["svm", "transfer-svm", "arrls"])
def test_the_check_runs_a_trained_model_and_a_transfer_method_adapts(table, tmp_path, method):
    def visit(command, label, seed, *flags, code=0):
        path = write_edf(tmp_path / f"{seed}.edf", resting(label, seed, 90), 128, CAP)
        done = hypnostream(command, path, "--person", "a", "--json", *flags, code=code)
        return json_lines(done.stdout)[0]

    hypnostream("train", table, "--method", method, "-o", model := tmp_path / "own.npz")
    visit("enroll", "good", 50)
    good, poor = (
        visit("check", label, seed, "--model", model, "--publish", "off", code=None)
        for label, seed in (("good", 51), ("poor", 52))
    )
    assert max(good["probabilities"], key=good["probabilities"].get) == "good"
    assert (poor["label"], poor["model"]) == ("poor", "own")
    assert ("adapted" in poor["reason"]) == (method != "svm")
