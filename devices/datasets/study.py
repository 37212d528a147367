"""The nights of a study, from a manifest: whose each is, in which condition, and when in bed."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hypnostream.devices.parsing.cells import is_error
from hypnostream.devices.parsing.datetimes import DAY_S, parse_time, start_of
from hypnostream.devices.parsing.encoding import read_short_list, read_start
from hypnostream.devices.parsing.header_row import headed_rows
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.night_record import StudyLabels
from hypnostream.streamer.stream import has_date

_HEADINGS = {
    "file": "file filename path recording",
    "person": "person subject participant participantid subjectid personid",
    "session": "session sessionid night visit",
    "condition": "condition",
    "lights_off": "lightsoff lightsout",
    "lights_on": "lightson",
    "stages": "stages",
    "reference": "reference hypnogram",
}
_SNIFFED_CHARACTERS = 2**13
_OUR_RESULTS = {"timeinbedmin", "epoch", "onset", "frequency", "probability"}


@dataclass(frozen=True)
class StudyNight:
    file: Path
    labels: StudyLabels
    stages: Path | None = None
    reference: Path | None = None


def is_a_manifest(path: Path) -> bool:
    """Whether it is a table with a column of files."""
    if path.suffix.lower() in (".csv", ".tsv", ".txt"):
        with suppress(OSError, InputError):
            lines = filter(str.strip, read_start(path, _SNIFFED_CHARACTERS).splitlines())
            return _names_files({*headed_rows(lines, _names_files)[0]})
    return False


def _names_files(headings: set[str]) -> bool:
    plain = set(map(_plain, headings))
    return not plain.isdisjoint(_HEADINGS["file"].split()) and plain.isdisjoint(_OUR_RESULTS)


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.lower())


def known_cells(row: Mapping[str, str]) -> dict[str, str]:
    """A row's filled cells under our headings, however the study spells them."""
    plain = {_plain(heading): cell for heading, cell in row.items() if not _is_empty(cell)}
    found = {
        ours: next((plain[word] for word in words.split() if word in plain), "")
        for ours, words in _HEADINGS.items()
    }
    return {heading: cell for heading, cell in found.items() if cell}


def _is_empty(cell: str) -> bool:
    return cell.strip() in ("", "n/a", "NA", "-") or is_error(cell)


def read_manifest(path: Path) -> list[StudyNight]:
    """Its paths count from its own folder."""
    headings, rows, _ = headed_rows(read_short_list(path, "a manifest"), _names_files)
    nights = []
    for cells in rows:
        row = known_cells(dict(zip(headings, cells, strict=False)))
        if "file" not in row or any(cells[len(headings) :]):
            raise InputError(
                f"{path.name} has the row {','.join(cells)[:60]!r}. Give each a file, and one "
                "cell under each heading."
            )
        file, stages, reference = (
            _beside(path, row.pop(name, "")) for name in ("file", "stages", "reference")
        )
        assert file
        nights.append(StudyNight(file, study_labels(row, path.name), stages, reference))
    if not nights:
        raise InputError(f"{path.name} lists no recording. Give each a row under its headings.")
    _refuse_two_spellings(nights, path.name)
    return nights


def _beside(manifest: Path, name: str) -> Path | None:
    return manifest.parent / Path(name.replace("\\", "/")).expanduser() if name else None


def study_labels(cells: Mapping[str, str], source: str) -> StudyLabels:
    """From `known_cells`, with the lights in a form that --start and --end take."""
    return StudyLabels(
        *(cells.get(heading, "") for heading in ("person", "session", "condition")),
        *(
            _time(cells.get(heading, ""), heading, source)
            for heading in ("lights_off", "lights_on")
        ),
    )


def _time(cell: str, heading: str, source: str) -> str:
    if cell in ("", "lights-off", "lights-on"):
        return cell
    if (moment := parse_time(cell)) and moment.seconds <= DAY_S and moment.zone is None:
        if (dated := start_of(cell)) and has_date(dated):
            return dated.isoformat(timespec="seconds")
        minutes, seconds = divmod(int(moment.seconds) % DAY_S, 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    # 23.10 may be a time of day, and 0.965 is one as a spreadsheet counts.
    if re.fullmatch(r"\d+([.,]0)?|\d{3,}[.,]\d+|([3-9]\d|2[5-9])[.,]\d+|[1-9]\d?[.,]\d", cell):
        return cell.replace(",", ".")
    raise InputError(
        f"{source} has {cell[:30]!r} under {heading}. Give a time on the recorder's clock, such as "
        "23:10, or whole seconds into the recording."
    )


def _refuse_two_spellings(nights: list[StudyNight], source: str) -> None:
    """They would make two people of one, or two conditions."""
    for heading in ("person", "condition"):
        spellings: dict[str, str] = {}
        for text in (getattr(night.labels, heading) for night in nights):
            if (first := spellings.setdefault(text.casefold(), text)) != text:
                raise InputError(
                    f"{source} has both {first[:30]!r} and {text[:30]!r} under {heading}. Spell "
                    "them alike, or more differently."
                )
