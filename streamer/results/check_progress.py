"""The progress of a resting-state recording, and constants that the check and its screens share."""

from dataclasses import dataclass, field

ENROLMENTS_WANTED = 3  # each on another day
DAYS_TO_ENROL = 14  # from a person's first record, before their enrolment is overdue
REPEATED_WITHIN_DAYS = 7  # between two days with a warning
FALSE_START_S = 0.1  # no reaction is quicker
DISCLAIMER = (
    "This is a screening aid, not a medical device. It learned from total sleep deprivation in "
    "young adults with gel electrodes. It must not be the only ground for a decision about a "
    "person."
)
_INSTRUCTIONS_S = 5


@dataclass
class Progress:
    """The progress of a resting-state recording, in seconds."""

    wanted: int  # clean ones
    limit: int  # of recording, clean or not
    lead_in: int  # of unbroken contact, before recording begins
    may_stop_early: bool = False
    is_settled: bool = False  # more seconds are unlikely to change the label
    is_waiting: bool = False  # for the wearer to answer the questions
    contact: int = 0  # of the lead-in so far
    recorded: int = 0
    clean: int = 0
    faults: dict[str, str] = field(default_factory=dict)  # by electrode, in the latest second

    def start_again(self) -> None:
        self.contact = self.recorded = self.clean = 0

    def settle(self, *, has_contact: bool) -> None:
        """Count a second of the lead-in. Its end is kept for reading the instructions."""
        most = self.lead_in - _INSTRUCTIONS_S if self.is_waiting else self.lead_in
        self.contact = min(self.contact + 1, most) if has_contact else 0

    @property
    def is_recording(self) -> bool:
        return self.contact >= self.lead_in

    @property
    def is_complete(self) -> bool:
        return self.is_settled or self.clean >= self.wanted or self.recorded >= self.limit
