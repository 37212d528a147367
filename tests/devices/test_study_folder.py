from hypnostream.devices.datasets.manifest import list_study
from support.files import write_edf
from support.signals import eeg_like


def test_the_sessions_of_a_bids_subject_are_one_person(tmp_path):
    for subject, session in (("01", "a"), ("01", "b"), ("010", "a")):
        folder = tmp_path / f"sub-{subject}/ses-{session}/eeg"
        folder.mkdir(parents=True)
        name = f"sub-{subject}_ses-{session}_task-sleep"
        write_edf(folder / f"{name}_eeg.edf", eeg_like(30, 100), 100, ["Cz"])
        (folder / f"{name}_events.tsv").write_text("onset\tduration\tstage\n0\t30\tW\n")
    assert [entry.person for entry in list_study(tmp_path)] == ["sub-01", "sub-01", "sub-010"]
