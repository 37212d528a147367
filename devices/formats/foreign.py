"""Guards a reader from another library, which may fail in any way on a damaged file."""

import logging
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from hypnostream.streamer.errors import HypnostreamError, InputError


@contextmanager
def foreign_reader(name: str, kind: str) -> Iterator[None]:
    """Keep it quiet, and turn its failures into one line."""
    before = logging.root.manager.disable
    logging.disable()
    with warnings.catch_warnings(action="ignore"):
        try:
            yield
        except HypnostreamError:
            raise
        except ImportError:
            raise InputError(
                f"Reading {kind} files needs the formats extra. "
                'In the Hypnostream folder, run: pip install ".[formats]"'
            ) from None
        except Exception as error:
            traceback.clear_frames(error.__traceback__)  # closes the files that it left open
            cause = " ".join(str(error).split())[:200] or type(error).__name__
            raise InputError(
                f"{name} cannot be read as {kind} ({cause}). "
                "Check that it is whole, with any companion files beside it, or export it as EDF."
            ) from None
        finally:
            logging.disable(before)
