"""The table of recording formats: how each is recognised and read, and which files it has."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from hypnostream.devices.formats.csv.reader import read_sample_table
from hypnostream.devices.formats.edf.parts import later_parts, read_night
from hypnostream.devices.formats.edf.reader import is_edf
from hypnostream.devices.formats.mne.files import BRAINVISION, V_AMP, FileSet
from hypnostream.devices.formats.mne.reader import read_through_mne
from hypnostream.devices.formats.openbci_sd import is_openbci_sd, read_openbci_sd
from hypnostream.devices.formats.xdf.reader import is_xdf, read_xdf
from hypnostream.devices.formats.zmax import read_zmax, zmax_files
from hypnostream.devices.options import SourceOptions
from hypnostream.streamer.stream import Event


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]  # by which a search of a folder finds its recordings
    sniff: Callable[[Path], bool]
    read: Callable[[Path, SourceOptions], Iterator[Event]]
    companions: Callable[[Path], list[Path]] = lambda _: []  # the files that are read with it


def _through_mne(name: str, files: FileSet) -> Format:
    return Format(
        name,
        (files.key,),
        lambda path: files.main_file(path) is not None,
        lambda path, options: read_through_mne(files.main_file(path) or path, name, options),
        files.files,
    )


def _edf_files_in(path: Path) -> list[Path]:
    return sorted(path.glob("*.edf")) if path.is_dir() else []


TEXT_TABLE = Format("CSV", (), lambda _: True, read_sample_table)

FORMATS = (
    Format("ZMax", (), lambda path: bool(zmax_files(path)), read_zmax, _edf_files_in),
    Format("EDF", (".edf", ".bdf", ".rec"), is_edf, read_night, later_parts),
    Format("XDF", (".xdf",), is_xdf, read_xdf),
    _through_mne("Curry", FileSet(".cdt", (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo"))),
    _through_mne("Curry", FileSet(".dap", (".dat", ".rs3", ".cef", ".ceo"), opened=".dat")),
    _through_mne("BrainVision", BRAINVISION),
    _through_mne("BrainVision", V_AMP),
    _through_mne("EEGLAB", FileSet(".set", (".fdt",))),
    _through_mne("NeuroScan CNT", FileSet(".cnt")),
    _through_mne("FIF", FileSet(".fif")),
    Format("OpenBCI SD", (), is_openbci_sd, read_openbci_sd),
    TEXT_TABLE,
)
"""In the order in which they are tried."""

SUFFIXES = tuple(suffix for each in FORMATS for suffix in each.suffixes)


def format_of(path: Path) -> Format:
    return next(each for each in FORMATS if each.sniff(path))


def files_of_recording(path: Path) -> list[Path]:
    """The path itself, and the files that are read with it."""
    companions = (file for each in FORMATS for file in each.companions(path))
    return list(dict.fromkeys([path, *companions]))
