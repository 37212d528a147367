"""Writes a night in each format, as its program does. A night is a list of stages or None."""
# ruff: noqa: E501 (a format is easiest to read on one line)

import json
from datetime import datetime, timedelta
from itertools import groupby

import edfio

START = datetime(2024, 3, 15, 23, 10)
AASM = {"W": 0, "N1": 1, "N2": 2, "N3": 3, "REM": 4, None: -1}
RK = AASM | {"REM": 5, None: 9}
SHORT = {stage: stage or "?" for stage in AASM}
EDF = {stage: f"Sleep stage {word}" for stage, word in zip(AASM, "W123R?", strict=True)}


def words(text):
    return dict(zip(AASM, text.split(","), strict=True))


def epochs(night):
    """Each as its onset, its duration and its stage."""
    return [(30 * index, 30, stage) for index, stage in enumerate(night)]


def runs(night):
    groups = [list(group) for _, group in groupby(epochs(night), key=lambda epoch: epoch[2])]
    return [(group[0][0], 30 * len(group), group[0][2]) for group in groups]


def at(seconds, style="%H:%M:%S", start=START):
    return format(start + timedelta(seconds=seconds), style)


def lines(header, row, spans=epochs, labels=SHORT):
    return lambda night: header + "".join(f"{row(t, d, labels[s])}\n" for t, d, s in spans(night))


def edf_plus(night, start=START, events=True):
    notes = [edfio.EdfAnnotation(t, d, EDF[s]) for t, d, s in runs(night)]
    notes += [edfio.EdfAnnotation(t + 7, 2, "Artifact") for t, _, _ in epochs(night)[::3]] * events
    recording = edfio.Recording(startdate=start.date())
    return edfio.Edf([], recording=recording, starttime=start.time(), annotations=notes).to_bytes()


def nsrr(night):
    concepts = words(
        "Wake|0,Stage 1 sleep|1,Stage 2 sleep|2,Stage 3 sleep|3,REM sleep|5,Unscored|9"
    )
    events = [("", "Recording Start Time", 0, 30 * len(night), "00.00.00 23.10.00")]
    events += [("Arousals|Arousals", "Arousal|Arousal ()", 41.5, 20, "")]
    events += [("Stages|Stages", concepts[s], t, d, "") for t, d, s in runs(night)]
    body = "".join(
        f"<ScoredEvent><EventType>{kind}</EventType><EventConcept>{concept}</EventConcept>"
        f"<Start>{t}</Start><Duration>{d}</Duration>"
        + f"<ClockTime>{clock}</ClockTime>" * bool(clock)
        + "</ScoredEvent>"
        for kind, concept, t, d, clock in events
    )
    return f'<?xml version="1.0" encoding="UTF-8"?><PSGAnnotation><ScoredEvents>{body}</ScoredEvents></PSGAnnotation>'


def sdo(night):
    nrem = ",".join(f"SDO:NonRapidEyeMovementSleep-N{n}" for n in (1, 2, 4))
    concepts = words(f"SDO:WakeState,{nrem},SDO:RapidEyeMovementSleep,Unscored")
    events = [("SDO:HypopneaFinding", 29.5, 25), *((concepts[s], t, d) for t, d, s in runs(night))]
    row = "<ScoredEvent><EventConcept>{}</EventConcept><Start>{}</Start><Duration>{}</Duration></ScoredEvent>"
    return f"<PSGAnnotation><ScoredEvents>{''.join(row.format(*it) for it in events)}</ScoredEvents></PSGAnnotation>"


def wonambi(night, others=("Undefined",)):
    """With a further rater for each of `others`, who gives every epoch that stage."""
    row = "<epoch><epoch_start>{}</epoch_start><epoch_end>{}</epoch_end><stage>{}</stage><quality>{}</quality></epoch>"
    labels = words("Wake,NREM1,NREM2,NREM3,REM,Artefact")
    scorings = [[labels[s] for s in night], *([label] * len(night) for label in others)]
    raters = "".join(
        f'<rater name="R{n}"><events/><stages>'
        + "".join(
            row.format(t, t + d, s, "Poor" if t == 60 else "Good") for t, d, s in epochs(stages)
        )
        + "</stages></rater>"
        for n, stages in enumerate(scorings)
    )
    return f'<?xml version="1.0" ?><annotations version="5"><dataset><start_time>{START.isoformat()}</start_time></dataset>{raters}</annotations>'


def luna_xml(night):
    row = (
        '<Instance class="{2}"><Name>.</Name><Start>{0}</Start><Duration>{1}</Duration></Instance>'
    )
    instances = "".join(row.format(t, d, SHORT[s]) for t, d, s in runs(night))
    return f"<Annotations><StartTime>23.10.00</StartTime><Instances>{instances}</Instances></Annotations>"


def luna(times, spans=runs, header=""):
    return lines(header, lambda t, d, s: f"{s}\t.\t.\t{times(t, d)}\t.", spans)


def day_and_time(t):
    return f"d{(START + timedelta(seconds=t)).day - START.day + 1}-{at(t)}"


def elapsed(t):
    return f"0+{t // 3600:02}:{t // 60 % 60:02}:{t % 60:02}"


def rdann(time, note, spans, labels):
    return lines(
        "",
        lambda t, d, s: f'{time(t):>25}{t * 100:>9}     "    0    0    0\t{note(d, s)}',
        spans,
        labels,
    )


def profusion(night):
    stages = "".join(f"<SleepStage>{RK[stage]}</SleepStage>\n" for stage in night)
    return f"<CMPStudyConfig><EpochLength>30</EpochLength><SleepStages>{stages}</SleepStages></CMPStudyConfig>"


def remlogic_rows(t, d, label):
    row = f"{label}\tSupine\t{at(t, '%H.%M.%S')}\tSLEEP-{label}\t30\tC3-A2"
    return row + f"\n{label}\tSupine\t{at(t + 4, '%H.%M.%S')}\tMCAP-A1\t20\tC3-A2" * (t % 90 == 0)


def serial(seconds):
    return (START + timedelta(seconds=seconds) - datetime(1899, 12, 30)) / timedelta(days=1)


REMLOGIC = (
    "RemLogic Event Export\nRecording Date:\t15/03/2024\n\nEvents Included:\nSLEEP-S0\nSLEEP-S1\n\n"
    "Sleep Stage\tPosition\tTime [hh:mm:ss]\tEvent\tDuration[s]\tLocation\n"
)
FRENCH_REMLOGIC = "Stade de sommeil\tPosition\tHeure [hh:mm:ss]\tEvénement\tDurée[s]\tEmplacement\n"
DOMINO = "Signal ID: SchlafProfil\\profil\nStart Time: 15.03.2024 23:10:00\nUnit: \nRate: 30 s\n\n"
MNE = "# MNE-Annotations\n# orig_time : 2024-03-15 23:10:00\n# onset, duration, description\n"
GERMAN = words("Wach,Stadium 1,Stadium 2,Tiefschlaf,REM-Schlaf,Artefakt")
FRENCH = words("Éveil,Stade 1,Stade 2,Stade 3,Sommeil paradoxal,Mouvement")
SPANISH = words("Vigilia,Fase 1,Fase 2,Fase 3,Sueño REM,Movimiento")
ISO, US = "%Y-%m-%d %H:%M:%S", "%m/%d/%Y %I:%M:%S %p"

# These give the time at which the night began.
WITH_A_START = {
    "annotations.edf": edf_plus,
    "nsrr.xml": nsrr,
    "mne.txt": lines(MNE, "{:.1f},{:.1f},{}".format, runs, EDF),
    "mne.csv": lines("onset,duration,description\n", lambda t, d, s: f"{at(t, ISO)},{d},{s}", runs),
    "remlogic.txt": lines(REMLOGIC, remlogic_rows, labels=words("S0,S1,S2,S4,REM,UNSCORED")),
    "remlogic french.txt": lines(FRENCH_REMLOGIC, remlogic_rows, labels=words("S0,S1,S2,S4,REM,UNSCORED")),
    "wonambi.xml": wonambi,
    "wonambi.csv": lines("Wonambi v7.11\nclock start time,start,end,stage\n", lambda t, d, s: f"{at(t)},{t},{t + d},{s}", labels=words("Wake,NREM1,NREM2,NREM3,REM,Unknown")),
    "luna.xml": luna_xml,
    "luna dates.annot": luna(lambda t, d: f"{at(t, '%d-%m-%y-%X')}\t{at(t + d, '%d-%m-%y-%X')}"),
    "luna dhms.annot": luna(lambda t, d: f"{at(t, '%d/%b/%Y-%X')}\t+{d}"),
    "luna days.annot": luna(lambda t, d: f"{day_and_time(t)}\t{day_and_time(t + d)}"),
    "luna clock.annot": lines("", lambda t, d, s: f"{s} . {at(t, '%I:%M:%S %p')} {at(t + d, '%H.%M.%S')}", lambda night: runs(night)[::-1]),
    "luna mixed.annot": luna(lambda t, d: f"{at(t) if t % 60 else t}\t+{d}", header="start_hms\t23.10.00\t.\t.\t.\t.\n"),
    "rdann.txt": rdann(lambda t: at(t, "[%X.000 %d/%m/%Y]"), lambda d, s: f"Sleep_stage_{s} duration: {d}", runs, words("W,1,2,4,R,?")),
    "rdann cap.txt": rdann(lambda t: at(t, "[%X.000]"), lambda d, s: f"SLEEP-{s} 30 {s} C4-A1", epochs, words("S0,S1,S2,S3,REM,MT")),
    "domino.txt": lines(DOMINO, lambda t, d, s: f"{at(t)},000; {s}", labels=words("Wake,N1,N2,N3,Rem,A")),
    "german.csv": lines("Epoche;Zeit;Stadium\n", lambda t, d, s: f"{t // 30 + 1};{at(t)};{s}", labels=GERMAN),
    "french.csv": lines(
        "Heure de début,Heure de fin,Événement\n",
        lambda t, d, s: f"{at(t, '%d/%m/%Y %X')},{at(t + d, '%d/%m/%Y %X')},{s}",
        runs,
        FRENCH,
    ),
    "american.csv": lines("Start Time,Stage\n", lambda t, d, s: f"{at(t, US)},{s}"),
    "date and time.tsv": lines("Date\tTime\tStage\n", lambda t, d, s: f"{at(t, '%d.%m.%Y')}\t{at(t)}\t{s}"),
    "dotted.csv": lines("Date, Time, Duration, Annotation\n", lambda t, d, s: f"{at(t, '%d.%m.%y, %H.%M.%S')}, 30, {s}", labels=EDF),
    "minutes only.csv": lines("Time,Stage\n", lambda t, d, s: f"{at(t, '%H:%M')},{s}"),
    "serials.csv": lines("time,stage\n", lambda t, d, s: f"{serial(t):.10f},{s}"),
    "day fractions.csv": lines("time,stage\n", lambda t, d, s: f"{serial(t) % 1:.9f},{s}"),
    "unix.csv": lines("timestamp,stage\n", lambda t, d, s: f"{1000 * (START.timestamp() + t):.0f},{s}"),
    "bare clock.txt": lines("", lambda t, d, s: f"{at(t)} {s}", labels=EDF),
    "watch.json": lambda night: json.dumps(
        {"sleep": [{"levels": {"data": [
            {"dateTime": at(t, "%Y-%m-%dT%X.000"), "level": SHORT[s], "seconds": d}
            for t, d, s in runs(night)
        ]}}]}
    ),
}  # fmt: skip
FORMATS = WITH_A_START | {
    "profusion.xml": profusion,
    "bids.tsv": lines("onset\tduration\tsample\ttrial_type\n", lambda t, d, s: f"{t}\t{d}\t{t * 256}\t{s}", runs),
    "luna.eannot": lines("", lambda t, d, s: s, labels=words("wake,NREM1,NREM2,NREM3,R,L")),
    "luna.annot": lines("# N1\nclass\tinstance\tchannel\tstart\tstop\tmeta\n", lambda t, d, s: f"{s}\t.\t.\t{t:.3f}\t{t + d:.3f}\t.", runs),
    "luna epochs.annot": lines("", lambda t, d, s: f"{s} e:{t // 30 + 1} e:{(t + d) // 30}", runs),
    "luna lengths.annot": luna(lambda t, d: f"e:30:{t // 30 + 1}\t.", epochs),
    "luna lengths last.annot": luna(lambda t, d: f"e:{t // 15 + 1}:15\te:{(t + d) // 15}:15"),
    "luna elapsed.annot": luna(lambda t, d: f"{elapsed(t)}\t+{d}"),
    "luna changes.txt": lambda night: lines("class start stop\n", "{2} {0} ...".format, runs)(night) + f"end {30 * len(night)} +0\n",
    "luna instances.annot": lines("", lambda t, d, s: f"SleepStage\t{s}\t.\t{t}\t{t + d}\t.\narousal\t1\t.\t{t + 9}\t+4\t.", runs),
    "sdo.xml": sdo,
    "rdann elapsed.txt": rdann(lambda t: f"{t // 3600}:{t // 60 % 60:02}:{t % 60:02}.000".removeprefix("0:"), "{1} LA HA".format, epochs, words("W,1,2,4,R,MT")),
    "visbrain.txt": lines("*Duration_sec\t9.0\n*Datafile\tx.edf\nStage\tDuration\n", lambda t, d, s: f"{s}\t{t + d}", runs),
    "elan.hyp": lines("time_base 10.0\nsampling_period 0.01\nepoch_nb 9\nepoch_list\n", lambda t, d, s: f"{s}\n{s}\n{s}", labels=RK | {None: -2}),
    "utime.ids": lines("", "{},{},{}".format, runs, AASM),
    "labels.json": lambda night: json.dumps({"night": 3, "stages": night}),
    "objects.json": lambda night: json.dumps([[{"start": t, "end": t + d, "stage": s} for t, d, s in runs(night)], []]),
    "columns.json": lambda night: json.dumps({"stage": dict(enumerate(night))}),
    "lines.jsonl": lambda night: "\n".join(json.dumps({"epoch": t // 30, "stage": s}) for t, _, s in epochs(night)),
    "list.txt": lines("", lambda t, d, s: s, labels=SPANISH),
    "one line.txt": lambda night: ",".join(SHORT[stage] for stage in night),
    "keyed.txt": lines("# W=1 N1=2 N2=3 N3=4 REM=5 ?=0\n", lambda t, d, s: AASM[s] + 1, labels={s: s for s in AASM}),
    "spisop.txt": lines("# 5: REM, 4: N3\n", lambda t, d, s: f"{s}\t{t // 30 % 2}", labels=RK),
    "durations.csv": lines("stage,duration\n", lambda t, d, s: f"{s},{d}", runs),
    "counted runs.csv": lines("stage,n_epochs\n", lambda t, d, s: f"{s},{d // 30}", runs),
    "ends.csv": lines("stage,end\n", lambda t, d, s: f"{s},{t + d}", runs),
    "bare runs.csv": lines("", "{},{},{}".format, runs),
    "bare ends.txt": lines("", lambda t, d, s: f"{t} {t + d} {s}", runs),
    "samples.csv": lines("onset_sample,stage\n", lambda t, d, s: f"{t * 256},{s}"),
    "runs in samples.csv": lines("start,length,stage\n", lambda t, d, s: f"{t * 200},{d * 200},{s}", epochs),
    "minutes.csv": lines("time;stage\n", lambda t, d, s: f"{t / 60};{s}".replace(".", ",")),
    "milliseconds.csv": lines("start_ms,duration_ms,stage\n", lambda t, d, s: f"{t}000,{d}000,{s}", runs),
    "mm ss.csv": lines("elapsed,stage\n", lambda t, d, s: f"{t // 60:02}:{t % 60:02},{s}"),
    "seconds.csv": lines("time,stage\n", lambda t, d, s: "\n".join(f"{t + n},{s}" for n in range(30))),
    "letters and digits.csv": lines("onset,stage\n", "{0},{2}".format, labels=words("W,1,2,4,R,?")),
    "epoch ranges.csv": lines("start_epoch,end_epoch,stage\n", lambda t, d, s: f"{t // 30 + 1},{(t + d) // 30},{s}", runs),
    "probabilities.csv": lines("Epoch,Stage,N1,W\n", lambda t, d, s: f"{t // 30},{s},0.1,{t / 1e6}"),
    "pandas.csv": lines(",0\n", lambda t, d, s: f"{t // 30},{s}"),
    "newest first.csv": lambda night: lines("onset,stage\n", "{0},{2}".format, lambda n: epochs(n)[::-1])(night),
}  # fmt: skip


def written(folder, name, night):
    content = FORMATS[name](night)
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name
