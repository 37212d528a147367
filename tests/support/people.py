"""People on record, without the sittings that would put them there."""

from dataclasses import replace
from datetime import UTC, datetime
from functools import cache

import numpy as np

from hypnostream import SleepQuality
from hypnostream.checking.acquisition import plan_resting_eeg, staging_pipeline
from hypnostream.models.quality.enrolment import Enrolment, Setup
from hypnostream.models.quality.resting_eeg import RestingEeg
from hypnostream.people.database import People
from hypnostream.streamer.session import Session
from hypnostream.streamer.sources import limited
from support.files import source

ENROLMENT = Enrolment(Setup("a file at 256 Hz", ("Cz",), "", "closed"), {"Cz": np.ones(46)}, 90)


def record(person, label="good", time=None, headset="h"):
    fields = {"p_poor": 0.3, "basis": "personal", "reason": "", "dozed": False}
    result = SleepQuality(t=1, person=person, label=label, changes_db={"theta": -1.5}, **fields)
    result.time = (time or datetime.now()).astimezone(UTC)
    return People().record(result, headset)


def store(person):
    People().enrol(person, ENROLMENT)
    return record(person)


@cache
def _simulated(seed):
    sitting = RestingEeg("closed", None, plan_resting_eeg(None, guided=False))
    signal = limited(source("sim:rested", seed=seed), 185)
    list(Session(signal, staging_pipeline("a", None, sitting)).follow())
    return sitting.enrolment()


def enrol_simulated(person, times=1, **changes):
    for seed in range(times):
        People().enrol(person, replace(_simulated(100 + seed), **changes))
