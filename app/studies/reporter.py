"""Progress and warnings from long work, without a dependency on the terminal."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Reporter:
    """Callbacks for warnings and progress. The defaults do nothing."""

    warn: Callable[[str], object] = lambda _: None
    progress: Callable[[Iterable[Any], int, str], Iterable[Any]] = lambda items, *_: items
    working: Callable[[str], AbstractContextManager[object]] = nullcontext

    def networks(self, items: Iterable[Any], total: int) -> Iterable[Any]:
        return self.progress(items, total, "Training networks")
