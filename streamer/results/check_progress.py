"""The progress of a resting-state recording, and constants that the check and its screens share."""

from dataclasses import dataclass, field

ENROLMENTS_WANTED = 3
FALSE_START_S = 0.1  # no reaction is quicker
DISCLAIMER = (
    "This is a screening aid, not a medical device. It learned from total sleep deprivation in "
    "young adults with gel electrodes. It must not be the only ground for a decision about a "
    "person."
)


@dataclass
class Progress:
    """The progress of a resting-state recording, in seconds."""

    wanted: int  # clean ones
    limit: int  # of recording, clean or not
    lead_in: int  # of unbroken contact, before recording begins
    settled: int = 0
    recorded: int = 0
    clean: int = 0
    faults: dict[str, str] = field(default_factory=dict)  # by electrode, in the latest second

    @property
    def is_recording(self) -> bool:
        return self.settled >= self.lead_in

    @property
    def is_complete(self) -> bool:
        return self.clean >= self.wanted or self.recorded >= self.limit
