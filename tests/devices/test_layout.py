import numpy as np
import pytest

from hypnostream.devices.channels.layout import Column, choose_layout
from hypnostream.devices.channels.montages import MONTAGES
from hypnostream.devices.channels.names import standard_name
from hypnostream.devices.options import SourceOptions
from hypnostream.streamer.errors import InputError


def layout(columns, **options):
    columns = [Column(column) if isinstance(column, str) else column for column in columns]
    return choose_layout(columns, SourceOptions(**options), "The source")


@pytest.mark.parametrize(
    ("label", "name"),
    {
        "EEG Fp1-Ref": "Fp1", "FP1": "Fp1", "T3": "T7", "RAW_TP9": "TP9", "Fpz-Cz": "Fpz-Cz",
        "EEG FPZ-CZ": "Fpz-Cz", "EEG Fp1-M1Ref": "Fp1", "EEG T5-LE": "P7", "c3:a2": "C3-A2",
        "C4M1": "C4-M1", "Fcz.": "FCz", "EEG.AF3": "AF3", "TP10": "TP10", "F4_M1": "F4-M1",
        "Delta_TP9": None, "CQ.AF3": None, "ECG1": None, "Right AUX": None, "": None,
    }.items(),
)  # fmt: skip
def test_vendors_spellings_become_standard_names(label, name):
    assert standard_name(label) == name


@pytest.mark.parametrize(
    "other",
    ["EOG horizontal", "EEG HEOG-M1Ref", "EMG submental", "ECGL", "EKG", "Right AUX", "Marker0",
     "Status", "Counter", "EEG.RawCq", "Impedance Fp1", "HSI_TP9", "LOC", "Timestamp"],
)  # fmt: skip
@pytest.mark.parametrize("eeg", ["Cz", "sensor 1"])
def test_other_signals_are_not_eeg(eeg, other):
    assert layout([other, eeg]).names == (eeg,)


def test_a_channel_in_no_voltage_is_not_eeg():
    assert layout([Column("CP5", "µS"), Column("CP6", "µV")]).names == ("CP6",)


def test_eeg_that_the_sender_types_as_aux_is_still_found():
    assert layout([Column("Fz", kind="AUX"), Column("Cz", kind="AUX")]).names == ("Fz", "Cz")


@pytest.mark.parametrize(
    ("labels", "names"),
    [
        (["", ""], ("Ch1", "Ch2")),
        (["microvolts", "microvolts"], ("Ch1", "Ch2")),
        (["Cz", "Cz"], ("Ch1", "Ch2")),
        (["Fz", "Cz", "CZ"], ("Fz", "Cz", "Cz#2")),
    ],
)
def test_missing_wrong_and_doubled_labels(labels, names):
    assert layout(labels).names == names


def test_channels_are_chosen_by_name_or_number():
    assert layout(["EEG T3-Ref", "Fz", "AUX"], channels=["3", "t3"]).rows == [2, 0]


def test_labels_name_unnamed_channels_and_skip_some():
    chosen = layout([""] * 4, labels=["fp1", "-", "VEOG", "a2"])
    assert (chosen.names, chosen.rows) == (("Fp1", "A2"), [0, 3])


def test_a_montage_leaves_out_a_trailing_event_channel_but_never_shifts_labels():
    assert layout([""] * 63, montage="neuroscan62").names == tuple(MONTAGES["neuroscan62"])
    assert len(set(MONTAGES["neuroscan62"])) == 62
    with pytest.raises(InputError, match=r"66 channels, but 62 labels.*--montage neuroscan64"):
        layout([""] * 66, montage="neuroscan62")


@pytest.mark.parametrize(
    ("montage", "width", "oz"),
    [("neuroscan64", 67, 61), ("neuroscan64", 69, 61), ("neuroscan62", 67, 59),
     ("neuroscan62", 69, 61)],
)  # fmt: skip
def test_a_neuroscan_montage_says_that_it_leaves_out_bipolars_and_a_trigger(montage, width, oz):
    chosen = layout([""] * width, montage=montage)
    assert list(chosen.names) == MONTAGES[montage]
    assert chosen.rows[chosen.names.index("Oz")] == oz
    [notice] = chosen.notices
    assert f"{width - len(chosen.names)} of the {width} columns" in notice.detail
    assert "trigger" in notice.detail


def test_a_montage_never_replaces_the_sources_own_labels():
    second_cap = [label.upper() for label in MONTAGES["neuroscan64_f11"]]
    chosen = layout([*second_cap, "HEO", "VEO", "Trigger"], montage="neuroscan64")
    assert list(chosen.names) == MONTAGES["neuroscan64_f11"]
    assert "channel 6 is F11, not F7" in chosen.notices[0].detail
    assert layout(["Fp1", "Fpz"], montage="neuroscan64").names == ("Fp1", "Fpz")
    assert not layout(["TP9", "AF7", "AF8", "TP10"], montage="muse").notices
    assert layout(["AF7", "TP9"], labels=["C3", "C4"]).names == ("C3", "C4")


def test_units_scale_to_microvolts_and_the_user_overrides_them():
    columns, ones = [Column("Fz", "mV"), Column("Cz", "V")], np.ones((2, 1))
    assert layout(columns).apply(ones).tolist() == [[1e3], [1e6]]
    assert layout(columns, unit="uV").apply(ones).tolist() == [[1], [1]]
    assert layout(columns, scale=0.5).apply(ones).tolist() == [[0.5], [0.5]]
