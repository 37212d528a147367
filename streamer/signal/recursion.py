"""SciPy's `lfilter` without importing `scipy.signal`, which takes longer than scoring a night."""

from collections.abc import Callable
from contextlib import suppress
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from typing import TypeAlias, cast

import numpy as np
import scipy

from hypnostream.streamer.arrays import Floats

_Filter: TypeAlias = Callable[[Floats, Floats, Floats, int, Floats], tuple[Floats, Floats]]


def _compiled_core() -> _Filter | None:
    """The function that `lfilter` calls. It is private, so it is tried before it is trusted."""
    folder = Path(scipy.__file__).with_name("signal")
    spec = PathFinder.find_spec("scipy.signal._sigtools", [str(folder)])
    if spec is None or spec.loader is None:
        return None
    with suppress(ImportError, AttributeError, TypeError, ValueError):
        spec.loader.exec_module(module := module_from_spec(spec))
        core = module._linear_filter
        halving, state = core(np.ones(1), np.array([1, -0.5]), np.zeros(2), 0, np.ones(1))
        if [*halving, *state] == [1, 0.5, 0.25]:
            return core
    return None


def _public() -> _Filter:
    from scipy.signal import lfilter

    return cast(_Filter, lfilter)


recursive_filter = _compiled_core() or _public()
"""From numerator, denominator, values, axis and state to the filtered values and the next state."""
