from datetime import timedelta

import msgspec
import pytest

from hypnostream import InputError
from hypnostream.checking.policy import read_policy, refuse_an_early_retest, shift_forecast
from hypnostream.models.quality.answers import Answers
from hypnostream.people.database import People
from hypnostream.streamer.messages import Eeg, Evidence, Policy
from hypnostream.streamer.results.forecast import Interval
from hypnostream.streamer.sources import limited
from support.command import hypnostream, json_lines, refusal
from support.files import source, write_edf
from support.people import hours_ago, record
from support.reference import PROJECT
from support.signals import MUSE, gather
from support.terminal import Terminal, needs_a_terminal

CHECK = ["check", "--no-eeg", "--person", "Ann", "--publish", "off"]


@pytest.fixture
def policy(tmp_path):
    def flag(text, encoding="utf-8"):
        (tmp_path / "site.toml").write_bytes(text.encode(encoding))
        return "--policy", tmp_path / "site.toml"

    return flag


def checked(*arguments):
    return json_lines(hypnostream(*arguments, "--json", code=None).stdout)[0]


def test_the_example_holds_the_defaults_and_names_every_key():
    path = PROJECT / "examples/policy.toml"
    assert read_policy(path, pytest.fail) == Policy(name="policy")
    assert all(f"{key} = " in path.read_text("utf-8") for key in Policy.__struct_fields__)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_each_result_stores_the_policy_that_judged_it(policy, encoding):
    checked(*CHECK, "--kss", 3, *policy('name = "Dépôt"\r\nvalid_hours = 4\r\n', encoding))
    checked(*CHECK, "--kss", 3)
    stored = [check.result.policy for check in People().checks()]
    assert stored == [Policy(name="Dépôt", valid_hours=4), Policy()]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("valid_hour = 4", "'valid_hour' is not a key of a policy. Did you mean 'valid_hours'?"),
        ("[retest]", "'retest' is not a key"),
        ("eeg_referral_share = 20", "eeg_referral_share is 20. Give one of 0.4"),
        ('required_questions = ["mood"]', "required_questions is"),
        ("valid_hours = nan", "valid_hours is nan"),
        ("forecast_limit = true", "forecast_limit is True"),
        ("most_retests = 1.5", "most_retests is 1.5"),
        ("retest_clears = no", "retest_clears: not TOML"),
        ('name = "again"', "name: not TOML"),
    ],
)
def test_a_bad_file_gets_the_key_and_the_line(policy, line, words):
    said = refusal(*CHECK, "--kss", 3, *policy(f'# valid_hours = 1\n\nname = "x"\n{line}\n'))
    assert "site.toml, line 4" in said
    assert words in said
    assert People().history() == []


def test_a_smaller_share_refers_less_and_leaves_poor_as_it_is(policy, tmp_path):
    def recording(seed, gain):
        samples = gather(limited(source("sim:rested", seed=seed), 190))[1]
        return write_edf(tmp_path / f"{seed}-{gain}.edf", samples * gain, 256, MUSE)

    hypnostream("enroll", recording(1, 1), "--person", "Ann")
    for gain, labels in ((1.15, ["uncertain", "good"]), (1.45, ["poor", "poor"])):
        command = ["check", recording(2, gain), "--person", "Ann", "--publish", "off"]
        shares = (policy(f"eeg_referral_share = {share}") for share in (0.4, 0.1))
        assert [checked(*command, *flag)["label"] for flag in shares] == labels


@needs_a_terminal
def test_a_required_question_cannot_be_skipped(policy):
    flag = policy('required_questions = ["slept_48", "kss"]')
    assert "requires --slept-48" in refusal(*CHECK, "--kss", 3, *flag)
    with Terminal(*CHECK, *flag) as terminal:
        terminal.answer("Sleepiness", "")
        terminal.answer("needs an answer", "3\r\r14\r")
        assert terminal.finish() == 0
    assert People().checks()[0].result.skipped == ["slept", "awake"]


def test_a_retest_shows_the_earlier_warning_and_clears_it_only_where_the_policy_lets_it(policy):
    checked(*CHECK, "--kss", 9)
    retest = checked(*CHECK, "--kss", 2)
    assert (retest["label"], retest["earlier_warnings"][0]["label"]) == ("good", "poor")
    assert "there was one earlier" in hypnostream(*CHECK, "--kss", 2).stdout
    assert checked(*CHECK, "--kss", 2, *policy("retest_clears = false"))["label"] == "poor"


def test_a_retest_waits_and_is_limited(policy):
    record("Ann", "poor", hours_ago(0.25))
    assert "in 5 min" in refusal(*CHECK, "--kss", 2, *policy("retest_wait_minutes = 20"))
    flag = policy("retest_wait_minutes = 10\nmost_retests = 1")
    hypnostream(*CHECK, "--kss", 7, *flag, code=3)
    assert "no further retest" in refusal(*CHECK, "--kss", 2, *flag)


def test_a_refit_or_a_failed_recording_may_always_be_retested():
    strict = Policy(most_retests=0, retest_wait_minutes=60)
    eeg = Eeg("uncertain", "", None, None, 3, refit=True)
    refuse_an_early_retest(
        strict, [record("a", "uncertain", evidence=Evidence(eeg)), record("a", None)]
    )
    drowsy = Evidence(msgspec.structs.replace(eeg, refit=False))
    with pytest.raises(InputError):
        refuse_an_early_retest(strict, [record("a", "uncertain", evidence=drowsy)])


def test_the_forecast_warns_only_under_a_limit_which_skipping_does_not_dodge():
    start = hours_ago(-1)
    shift = Interval(start, start + timedelta(hours=8))

    def warns(limit, *hours):
        return shift_forecast(Policy(forecast_limit=limit), Answers(None, *hours), shift).warns

    assert [warns(limit, 5, 12, 12) for limit in (None, 3)] == [False, True]
    assert not warns(9, 8, 16, 2)
    assert [warns(limit, 8, 16, None) for limit in (None, 9)] == [False, True]
