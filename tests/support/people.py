"""People on record, without the sittings that would put them there."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from functools import cache

import numpy as np

from hypnostream import SleepQuality
from hypnostream.checking.acquisition import plan_resting_eeg, staging_pipeline
from hypnostream.models.quality.enrolment import Enrolment, Setup
from hypnostream.models.quality.resting_eeg import RestingEeg
from hypnostream.people.database import People
from hypnostream.streamer.results.check_history import PastCheck
from hypnostream.streamer.session import Session
from hypnostream.streamer.sources import limited
from support.files import source

ENROLMENT = Enrolment(Setup("a file at 256 Hz", ("Cz",), "", "closed"), {"Cz": np.ones(46)}, 90)


def record(person, label="good", time=None, headset="h", **more):
    fields = {"p_poor": 0.3, "basis": "personal", "reason": "", "dozed": False} | more
    result = SleepQuality(t=1, person=person, label=label, changes_db={"theta": -1.5}, **fields)
    result.time = (time or datetime.now()).astimezone(UTC)
    return PastCheck(People().record(result, headset), headset, result)


def hours_ago(hours):
    return datetime.now(UTC) - timedelta(hours=hours)


def execute(statement, *values):
    """Change the database behind the program's back."""
    with closing(sqlite3.connect(People().path)) as database, database:
        return database.execute(statement, values).fetchall()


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
    """Each on another day."""
    for seed in range(times):
        day = date.today() - timedelta(times - seed)
        People().enrol(person, replace(_simulated(100 + seed), day=day, **changes))
