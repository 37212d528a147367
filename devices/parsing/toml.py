"""A TOML file of settings, whose faults are told with their line."""

import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from hypnostream.devices.parsing.encoding import read_lines
from hypnostream.streamer.errors import InputError

_LARGEST = 2**18


@dataclass(frozen=True)
class TomlFile:
    name: str
    lines: Sequence[str]
    table: dict[str, Any]

    @classmethod
    def read(cls, path: Path, what: str) -> Self:
        """`what` is the kind of file, such as "a policy file"."""
        try:
            if path.stat().st_size > _LARGEST:
                raise InputError
            lines = list(read_lines(path, keep_blank=True))
            return cls(path.name, lines, tomllib.loads("\n".join(lines)))
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}. Name {what}.") from None
        except (InputError, RecursionError):
            raise InputError(f"{path.name} is not {what}. Save it as plain text.") from None
        except ValueError as error:
            raise _syntax_error(path, lines, str(error)) from None

    def place_of(self, key: str) -> str:
        """The file and the line on which a key is first set."""
        start = re.compile(rf"""[\s\["']*{re.escape(key)}["']?\s*[=.\]]""")
        numbers = (number for number, line in enumerate(self.lines, 1) if start.match(line))
        return f"{self.name}, line {next(numbers, 1)}"


def _syntax_error(path: Path, lines: Sequence[str], error: str) -> InputError:
    cause, _, place = error.partition(" (at ")
    found = re.search(r"line (\d+)", place)
    number = int(found[1]) if found else len(lines)
    keys = re.findall(r"^\s*([\w-]+)\s*[=:]", "\n".join(lines[:number]), re.MULTILINE)
    where = f", at or after {keys[-1]}" if keys else ""
    way_out = "Write each line as key = value."
    if "\\" in "".join(lines[number - 1 : number]):
        way_out = "Put a Windows path in 'single quotes'."
    return InputError(f"{path.name}, line {number}{where}: not TOML ({cause}). {way_out}")
