"""Which column holds the stages, and whose they are where a file has several scorers'."""

import re
from collections.abc import Sequence

from hypnostream.devices.hypnograms.columns import Columns, role_by_heading
from hypnostream.devices.hypnograms.labels import (
    Legend,
    is_blank,
    is_code,
    is_label,
    is_word,
    plain_label,
    stage_of_word,
)
from hypnostream.devices.hypnograms.listing import no_stages
from hypnostream.devices.hypnograms.sheet import STAGE_HEADING, Sheet, plain_heading
from hypnostream.streamer.errors import InputError

_HUMAN = re.compile(
    r"manu|\bhum|expert|visu|consensus|konsens|\b(true|truth|gold|ref|reference|tech|technician)\b"
)
_MACHINE = re.compile(
    r"auto|pred|model|algo|machine|comput|estim|classif|yasa|gssc|pops|u ?sleep|\b(ai|ml|ki|ia)\b"
)
_SCORER_HEADING = re.compile(r"scorer|rater|method|annotator|author|source|auswerter")
_NO_STAGE_HEADING = re.compile(r"flag|valid|artef|artif|arous|qual|conf|prob|pos|batt|marker|trig")
_DESIGN_HEADING = re.compile(
    r"(subject|participant|session|visit|day|trial|block|cycle|group|condition)( id| no| number)?"
)
_SNIFFED = 5000
_MOST_SCORERS = 20


def stage_columns(sheet: Sheet, legend: Legend) -> list[int]:
    """The columns of stage names, or else those of numbers that can only be stages."""
    step = len(sheet.rows) // _SNIFFED + 1
    columns = [[row[i] for row in sheet.rows[::step]] for i in range(len(sheet.headings))]
    headings = [plain_heading(heading) for heading in sheet.headings]
    counts = [sum(_names_a_stage(cell, legend) for cell in cells) for cells in columns]
    worded = [
        index
        for index, count in enumerate(counts)
        if count > max(counts) / 20 and not _NO_STAGE_HEADING.search(headings[index])
    ]
    coded = [index for index, cells in enumerate(columns) if _are_codes(cells, headings[index])]
    headed = [index for index in coded if _is_stage_heading(headings[index])]
    if worded and (max(counts) > len(columns[0]) / 20 or not coded):
        is_named = [index for index in worded if _is_stage_heading(headings[index])]
        rich = [index for index in worded if counts[index] >= max(counts) / 2]
        return [*(is_named or rich), *(i for i in headed if _HUMAN.search(headings[i]))]
    if headed or len(columns) > 4:
        rich = [index for index in coded if len(set(columns[index])) > 2]
        return headed or (rich if len(rich) == 1 else [])
    varied = [index for index in coded if not set(map(plain_label, columns[index])) <= {"0", "1"}]
    is_constant = len(columns) > 2 and coded and len(set(columns[coded[0]])) == 1
    return varied or ([] if is_constant else coded[:1])


def _names_a_stage(cell: str, legend: Legend) -> bool:
    return bool(stage_of_word(cell) or (not is_code(cell) and legend.get(plain_label(cell))))


def _is_stage_heading(plain: str) -> bool:
    is_about_stages = STAGE_HEADING.search(plain) or _HUMAN.search(plain) or _MACHINE.search(plain)
    return bool(is_about_stages) and not _NO_STAGE_HEADING.search(plain)


def _are_codes(cells: Sequence[str], heading: str) -> bool:
    if role_by_heading(heading) or _NO_STAGE_HEADING.search(heading):
        return False
    if _DESIGN_HEADING.fullmatch(heading):
        return False
    codes = [int(plain_label(cell)) for cell in cells if is_code(cell)]
    filled = sum(not is_blank(cell) and not is_word(cell) for cell in cells)
    counts_rows = len(codes) > 2 and codes == list(range(codes[0], codes[0] + len(codes)))
    is_usual = sum(-2 <= code <= 9 for code in codes) > 0.9 * len(codes)
    is_headed = _is_stage_heading(heading)
    return len(codes) > 0.7 * filled and is_usual and (is_headed or not counts_rows or not heading)


def choose_column(sheet: Sheet, candidates: list[int], wanted: str | None, name: str) -> int:
    if (index := column_named(sheet, wanted)) is not None:
        return index
    if not candidates:
        raise no_stages(name)
    if len(candidates) > 1 and _counts_rows(sheet.column(candidates[0])):
        candidates = candidates[1:]
    if all(_agree(sheet.column(candidates[0]), sheet.column(i)) for i in candidates[1:]):
        return candidates[0]
    names = [sheet.headings[index] or str(index + 1) for index in candidates]
    return candidates[names.index(_the_humans(names, sheet, name))]


def column_named(sheet: Sheet, wanted: str | None) -> int | None:
    """Find a column by its heading, or by its number from 1."""
    headings = [heading.casefold() for heading in sheet.headings]
    if wanted and wanted.casefold() in headings:
        return headings.index(wanted.casefold())
    is_number = wanted and wanted.isdecimal() and 1 <= int(wanted) <= len(headings)
    return int(wanted) - 1 if wanted and is_number else None


def _counts_rows(cells: Sequence[str]) -> bool:
    return list(cells) in ([str(first + n) for n in range(len(cells))] for first in (0, 1))


def _agree(ours: Sequence[str], theirs: Sequence[str]) -> bool:
    pairs = set(zip(ours, theirs, strict=True))
    return all(
        (stage_of_word(one) or plain_label(one)) == (stage_of_word(other) or plain_label(other))
        for one, other in pairs
    )


def keep_one_scorer(
    sheet: Sheet, columns: Columns, stage: int, wanted: str | None, name: str
) -> str | None:
    """Where rows of several scorers cover the same times, drop all but one's, and name that one."""
    key = columns.epoch if columns.onset is None else columns.onset
    staged = [row for row in sheet.rows if is_label(row[stage])]
    n_times = len({row[key] for row in staged}) if key is not None else len(staged)
    for index in sorted(set(range(len(sheet.headings))) - columns.taken - {stage}):
        scorers = list(dict.fromkeys(row[index] for row in staged))
        chosen = next((s for s in scorers if wanted and s.casefold() == wanted.casefold()), None)
        if not chosen and key is not None and 1 < len(scorers) <= _MOST_SCORERS:
            told_apart = len({(row[key], row[index]) for row in staged}) - n_times
            is_headed = _SCORER_HEADING.search(plain_heading(sheet.headings[index]))
            is_mirror = any(is_label(each) for each in scorers) and not is_headed
            if told_apart > (0 if is_headed else 0.9 * (len(staged) - n_times)) and not is_mirror:
                if wanted:
                    listed = ", ".join(repr(each[:30]) for each in scorers)
                    raise InputError(f"{name} has no scorer {wanted!r}. Give --column {listed}.")
                chosen = _the_humans(scorers, sheet, name)
        if chosen:
            sheet.rows = [row for row in sheet.rows if row[index] == chosen]
            return chosen
    return None


def _the_humans(names: Sequence[str], sheet: Sheet, name: str) -> str:
    others = [each for each in names if not _MACHINE.search(plain_heading(each))]
    humans = [each for each in others if _HUMAN.search(plain_heading(each))] or others
    listed = " and ".join(repr(each[:30]) for each in names[:6])
    if len(humans) != 1:
        raise InputError(f"{name} holds several scorings: {listed}. Choose one with --column.")
    sheet.warnings.append(
        f"{name} holds the scorings {listed}. Taking {humans[0]!r} as the human's; "
        "--column chooses another."
    )
    return humans[0]
