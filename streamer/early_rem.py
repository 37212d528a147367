"""Warns of REM soon after sleep onset, which is read as a sign of narcolepsy."""

from hypnostream.streamer.hypnogram import EPOCH_SECONDS, StageName

_EARLY_MIN = 15  # the usual limit for a sleep-onset REM period
_SURE = 0.9


class EarlyRem:
    """Follows a night's stages, and judges its first epoch of REM."""

    def __init__(self) -> None:
        self._since_onset: int | None = None  # in epochs
        self._has_had_rem = False

    def push(self, stage: StageName | None, p_rem: float) -> str | None:
        """The warning, if this epoch earns it."""
        if self._since_onset is None:
            if stage in (None, "W"):
                return None
            self._since_onset = 0
        minutes = self._since_onset * EPOCH_SECONDS / 60
        self._since_onset += 1
        if stage != "REM" or self._has_had_rem:
            return None
        self._has_had_rem = True
        if minutes > _EARLY_MIN or p_rem >= _SURE:
            return None
        return (
            f"REM begins only {minutes:g} min after sleep onset, and is unsure ({p_rem:.0%}). It "
            "may be N1 or wake: have it scored before reading it as sleep-onset REM."
        )
