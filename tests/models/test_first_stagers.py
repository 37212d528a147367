"""A stager that a user adapted with an earlier release keeps giving its own answers.

de1b552 wrote the files of format 1, and 8074646 those of format 3: the model by `adapt`, from one
member of its stager and a simulated night, and the answers by `score` on `changing_signal`.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import hypnostream
from hypnostream.models.model_file import ModelFile
from support import command
from support.signals import changing_signal


@pytest.fixture(params=[1, 3])
def model(request):
    return Path(__file__).with_name(f"adapted_format_{request.param}.npz")


@pytest.mark.parametrize("way", ["live", "ahead"])
def test_its_answers_are_those_of_the_release_that_made_it(model, way):
    expected = json.loads(model.with_suffix(".json").read_text("utf-8"))[way]
    night = hypnostream.score(
        changing_signal(), rate=100, labels=["Fpz-Cz"], model=model, live=way == "live"
    )
    assert len(set(night.stages)) > 2
    np.testing.assert_allclose(night.probabilities, expected, atol=1e-5)


@pytest.mark.filterwarnings("ignore:REM begins")  # as these labels have taught it
def test_it_can_be_adapted_again_and_stays_in_its_format(model, tmp_path):
    (tmp_path / "h.txt").write_text("N1\nN2\nREM\n" * 10)
    flags = ["--duration", 900, "--hypnogram", tmp_path / "h.txt", "-o", tmp_path / "again.npz"]
    command.hypnostream("adapt", "sim", "--model", model, *flags)
    assert ModelFile.load(tmp_path / "again.npz").version == ModelFile.load(model).version
    assert all(hypnostream.score("sim", duration=60, model=tmp_path / "again.npz").stages)


def test_it_says_that_it_leaves_a_high_pass_in(model):
    with pytest.warns(UserWarning, match="high-pass is not undone"):
        night = hypnostream.score("sim:highpass", duration=120, model=model, highpass=2)
    assert not night.artefacts
