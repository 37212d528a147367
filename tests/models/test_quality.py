import numpy as np
import pytest
from scipy import signal

from hypnostream.checking.acquisition import plan_resting_eeg, staging_pipeline
from hypnostream.devices.channels.montages import MONTAGES
from hypnostream.models.loading import ModelSpec, load
from hypnostream.models.model_file import ModelFile
from hypnostream.models.quality.data import WANG, as_one_second_spectra, load_pairs
from hypnostream.models.quality.discriminant import Discriminant
from hypnostream.models.quality.levels import band_levels
from hypnostream.models.quality.live import LiveQuality
from hypnostream.models.quality.model import choose_model
from hypnostream.models.quality.resting_eeg import RestingEeg
from hypnostream.models.quality.training import train_quality
from hypnostream.streamer.pipeline import ModelSet, Pipeline
from hypnostream.streamer.sources import limited
from hypnostream.streamer.stream import Chunk, StreamInfo
from support.files import read, source
from support.reference import reference
from support.signals import MUSE, eeg_like, gather, of_kind, sine, timeless

CAP = MONTAGES["neuroscan62"]


def run(model, samples, rate=256, channels=MUSE, span=10**9):
    if isinstance(model, RestingEeg):
        pipeline = staging_pipeline("test", None, model)
    else:
        pipeline = Pipeline("test", ModelSet(load(ModelSpec.named()), quality=model))
    pipeline.configure(StreamInfo(rate, channels))
    return [message for piece in Chunk(samples).split(span) for message in pipeline.push(piece)]


def sit(samples, rate=256, channels=MUSE, eyes="closed", baseline=None):
    sitting = RestingEeg(eyes, baseline, plan_resting_eeg(None, guided=False))
    run(sitting, samples, rate, channels)
    return sitting


def tired(samples, rate, theta_db=6, beta_db=3):
    hz = np.fft.rfftfreq(samples.shape[1], 1 / rate)
    decibels = theta_db * ((hz >= 4) & (hz <= 7)) + beta_db * ((hz >= 13) & (hz <= 30))
    return np.fft.irfft(np.fft.rfft(samples) * 10 ** (decibels / 20), samples.shape[1])


def simulated(scene, seconds, seed=0):
    return gather(limited(source(scene, seed=seed), seconds))[1]


@pytest.fixture(scope="module")
def rested():
    return simulated("sim:rested", 240, seed=1)


@pytest.fixture(scope="module")
def baseline():
    return [sit(simulated("sim:rested", 240)).enrolment()]


def test_the_discriminant_is_calibrated_and_keeps_its_false_alarm_rate():
    rng, effect = np.random.default_rng(0), np.array([2.0, 0, 1])
    covariance = np.array([[6, 0, 1], [0, 5, 1], [1, 1, 2]])
    changes = rng.multivariate_normal(effect, covariance, (3, 20_000))
    form = Discriminant.personal(0 * changes[0], changes[0])
    p_rested, p_deprived = (
        np.array([form.p_poor(form.score(row)) for row in rows])
        for rows in (changes[1] - effect, changes[2])
    )
    assert np.mean(p_rested >= form.poor_from) == pytest.approx(0.1, abs=0.01)
    for p in (0.3, 0.5, 0.7):
        no, yes = (np.sum(abs(values - p) < 0.05) for values in (p_rested, p_deprived))
        assert yes / (yes + no) == pytest.approx(p, abs=0.03)


def test_live_levels_are_the_same_quantity_as_the_training_ones():
    # A waxing and waning signal, in which the mean of log power falls well short of the mean.
    samples = (eeg_like(180, 250) / 2 + sine(9.4, 8, 180, 250)) * (1 + sine(0.05, 0.6, 180, 250))
    hz, fine = signal.welch(samples, 250, nperseg=1000)
    expected = band_levels(as_one_second_spectra(fine[:, 2:181], hz[2:181]))
    live = band_levels(sit(samples, 250, ["Cz"]).enrolment().spectra["Cz"][None])
    np.testing.assert_allclose(live, expected, atol=0.3)


def test_blinks_are_dropped():
    calm = eeg_like(200, 250) / 2
    blinking = calm + 150 * np.exp(-0.5 * ((np.arange(50_000) / 250 % 4.3 - 2) / 0.08) ** 2)
    with_blinks, without = (sit(s, 250, ["Fp1"], "open") for s in (blinking, calm))
    assert with_blinks.progress.clean < 170
    levels = [band_levels(s.enrolment().spectra["Fp1"][None]) for s in (with_blinks, without)]
    np.testing.assert_allclose(*levels, atol=0.5)


@pytest.mark.parametrize("eyes", ["closed", "open"])
def test_a_cap_is_brought_to_the_training_reference(eyes):
    samples, at_the_reference = eeg_like(70, 100, 62) / 2, eeg_like(70, 100, seed=1)
    levels = [
        band_levels(sit(s, 100, CAP, eyes).enrolment().spectra["O1"][None])
        for s in (samples, samples + at_the_reference)
    ]
    np.testing.assert_allclose(*levels, atol=0.2)


@pytest.mark.parametrize(
    ("channels", "name"),
    [
        (MUSE, "quality-open-muse"),
        (MONTAGES["cyton_daisy"], "quality-open-cyton"),
        (["Fp2"], "quality-open-forehead"),
        (CAP, "quality-open-cap"),
        (["O1", "Ch2"], "quality-open"),
    ],
)
def test_the_model_follows_from_the_channels(channels, name):
    assert choose_model(channels, "open").name == name
    assert choose_model(channels, "closed").name == "quality-closed"


@pytest.mark.parametrize("eyes", ["closed", "open"])
def test_no_gain_makes_a_stranger_on_a_headband_poor(rested, eyes):
    for decibels in range(-6, 16, 3):
        result = sit(rested * 10 ** (decibels / 20), eyes=eyes).result(0)
        assert (result.label, result.basis) == ("uncertain", "population")
        assert "Enrol" in result.reason
    assert sit(rested * 8, eyes=eyes).result(0).label is None  # as loud as a loose electrode


def test_a_stranger_in_a_cap_gets_a_verdict_only_within_the_trained_levels():
    model = choose_model(CAP, "closed")

    def label(theta, alpha, beta):
        decibels = np.repeat([theta, alpha, beta], [8, 5, 33])
        return model.judge(10 ** (decibels[None] / 10), None).label

    assert [label(0, 3, -6), label(3.5, 3, -4.5), label(8, 2, -3)] == ["good", "uncertain", "poor"]
    assert label(20, 2, -3) == "uncertain"


def test_a_shift_of_every_band_is_put_down_to_the_headset(rested, baseline):
    result = sit(rested * 2, baseline=baseline).result(0)
    assert (result.label, result.p_poor) == ("uncertain", None)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"eyes": "open"}, "eyes closed"),
        ({"rate": 220}, "another headset"),
        ({"channels": ("T7", "Fp1", "Fp2", "T8")}, "another montage"),
    ],
)
def test_a_baseline_that_does_not_belong_is_not_used(rested, baseline, change, said):
    result = sit(rested, baseline=baseline, **change).result(0)
    assert result.basis == "population"
    assert said in result.reason


def test_several_recordings_make_one_baseline(rested):
    both = [sit(tired(rested, 256, 0, beta_db)).enrolment() for beta_db in (-2, 2)]
    assert sit(rested, baseline=both).result(0).changes_db["beta"] == pytest.approx(0, abs=0.2)


def test_too_few_clean_seconds_name_the_electrode(rested):
    samples = rested.copy()
    samples[2, 50 * 256 :] = 0
    result = sit(samples).result(0)
    assert (result.label, result.p_poor) == (None, None)
    assert result.reason.endswith("Fix the electrode at AF8 (flat).")


def test_dozing_is_reported_and_is_never_good(baseline):
    sitting = sit(simulated("sim", 700)[:, 240 * 256 :], baseline=baseline)
    own = sit(simulated("sim", 700)[:, 240 * 256 :], baseline=[sitting.enrolment()]).result(0)
    assert own.changes_db["theta"] == 0
    assert (own.dozed, own.label) == (True, "uncertain")
    assert "dozed" in own.reason


def test_the_monitor_judges_every_ten_seconds_while_awake(baseline):
    night = simulated("sim", 900)
    messages = run(LiveQuality("closed", baseline), night)
    results = of_kind("sleep_quality", messages)
    stages = ["W"] + [m.stage for m in of_kind("stage", messages)]
    assert [m.t for m in results] == [t for t in range(10, 901, 10) if stages[t // 30] == "W"]
    assert stages[-1] != "W"
    assert [m.label for m in results[:5]] == [None] * 5
    assert {m.basis for m in results} == {"personal"}
    assert "poor" not in {m.label for m in results}
    assert timeless(run(LiveQuality("closed", baseline), night, span=777)) == timeless(messages)
    deprived = run(LiveQuality("closed", baseline), simulated("sim:deprived", 120))
    assert of_kind("sleep_quality", deprived)[-1].label == "poor"


def test_the_shipped_models_are_what_training_gives():
    for name, pairs in load_pairs(reference("data")).items():
        if name != WANG:
            rebuilt, shipped = train_quality(name, pairs), ModelFile.load(name)
            assert rebuilt.card == shipped.card
            for part, array in shipped.arrays.items():
                np.testing.assert_allclose(rebuilt.arrays[part], array)


@pytest.mark.parametrize("eyes", ["closed", "open"])
@pytest.mark.slow
def test_real_people_against_the_first_half_of_their_own_recording(eyes):
    labels = []
    for path in sorted(reference("data/awake").glob("*.edf")):
        info, samples, _ = read(path)
        first, second = np.array_split(samples, 2, axis=1)
        enrolled = sit(first, info.rate, info.channels, eyes)
        baseline = [] if enrolled.obstacle or enrolled.dozed else [enrolled.enrolment()]
        sittings = (
            sit(half, info.rate, info.channels, eyes, baseline)
            for half in (second, tired(second, info.rate))
        )
        labels.append([sitting.result(0).label for sitting in sittings])
    unchanged, raised = (list(column) for column in zip(*labels, strict=True))
    print(f"unchanged: {sorted(map(str, unchanged))}\nraised: {sorted(map(str, raised))}")
    assert unchanged.count("poor") <= 0.1 * len(labels)
    assert raised.count("poor") >= 0.8 * len(labels)
