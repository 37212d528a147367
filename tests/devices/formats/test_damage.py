"""Whatever is wrong with a file, the outcome is a result or the product's own error."""

import numpy as np
import pytest
from hypothesis import given, settings

from hypnostream.devices.parsing.cells import numbers_in
from hypnostream.streamer.errors import InputError
from support.damage import EEG, HYPNOGRAMS, PARSERS, TIMES, damaged, damages, outcome
from support.files import inspect, write_table


@pytest.mark.parametrize("name", [*PARSERS, *HYPNOGRAMS])
@pytest.mark.slow
def test_damage_gives_a_result_or_one_line(tmp_path, name):
    write, parse = (PARSERS | HYPNOGRAMS)[name]
    write(path := tmp_path / name)
    whole = path.read_bytes()
    assert outcome(parse, path) == "read"
    outcomes = set()

    @given(damages(most_copies=50))
    @settings(max_examples=60 if name in PARSERS else 12)
    def try_one(edits):
        path.write_bytes(damaged(whole, edits))
        outcomes.add(outcome(parse, path))

    try_one()
    assert "refused" in outcomes or name in HYPNOGRAMS


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("features.csv", "subject,label,de_a,de_a\na,good,1,2\n", "two columns headed 'de_a'"),
        (
            "features.csv",
            f"subject,label,{','.join(f'x{n}' for n in range(9000))}\n" + "a,good\n" * 9000,
            "far fewer cells",
        ),
        ("roster.csv", "Ann\n" * 20_000, "over 15,000 lines"),
    ],
    ids=["twice", "short rows", "long"],
)
def test_a_table_that_cannot_be_meant_is_refused(tmp_path, name, content, words):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=words):
        PARSERS[name][1](tmp_path / name)


def test_a_timestamp_that_jumps_by_days_is_refused(tmp_path):
    path = write_table(tmp_path / "a.csv", [TIMES + 3e5 * (TIMES > 1), *EEG], ["time", "Fz", "Cz"])
    with pytest.raises(InputError, match="83 hours, and 24 is the limit"):
        inspect(path)


@pytest.mark.slow
def test_an_endless_line_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text("1," * 10**6)
    with pytest.raises(InputError, match="line of over"):
        inspect(tmp_path / "a.csv")


@pytest.mark.parametrize("first", ["", "1\n2"])
def test_a_first_cell_that_is_no_number_is_nan(first):
    np.testing.assert_equal(numbers_in([first, "30"]), [np.nan, 30])
