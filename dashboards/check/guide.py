"""The screen that leads a wearer through the EEG of a check or an enrolment."""

from msgspec.structs import replace
from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.text import Text

from hypnostream.dashboards.check.kiosk import Kiosk, one_line
from hypnostream.dashboards.live.monitor_view import header
from hypnostream.dashboards.live.panels.contact import contact_panel, contact_rows
from hypnostream.dashboards.live.state import SourceState
from hypnostream.dashboards.text.charts import bar
from hypnostream.dashboards.text.words import duration
from hypnostream.streamer.messages import Bands, Eyes, Info, Message, Status
from hypnostream.streamer.results.check_progress import Progress

_POSTURE: dict[Eyes, str] = {
    "closed": "Sit still, relax your jaw and close your eyes. Stay awake.",
    "open": "Sit still, relax your jaw and rest your eyes on one spot. Blink little.",
}
_CONTACT_S = 2  # of good contact, before the instructions replace the fitting


class Guide:
    def __init__(self, kiosk: Kiosk, eyes: Eyes, progress: Progress) -> None:
        self.progress = progress
        self._kiosk = kiosk
        self._eyes = eyes
        self._source: SourceState | None = None

    def update(self, message: Message) -> None:
        source = self._source = self._source or SourceState(message.source)
        if isinstance(message, Bands) and source.info:  # the check is stricter than the monitor
            faults = self.progress.faults
            contacts = zip(source.info.channels, message.signal, strict=True)
            message = replace(message, signal=[faults.get(*each) for each in contacts])
        source.update(message)

    def show(self, message: Message) -> None:
        if self._source and isinstance(message, Bands | Info | Status):
            self._kiosk.show(self.view(self._source, self.progress))

    def contact_line(self) -> Text:
        """The state of the contact, to go below a question."""
        if not (self._source and self._source.is_current and self._source.info):
            return one_line("  Put the headset on now. Waiting for its signal.", "yellow")
        if faults := self.progress.faults:
            return one_line(
                f"  Put the headset on now. Poor contact at {', '.join(faults)}.", "yellow"
            )
        return one_line("  The headset has good contact." if self.progress.contact else "", "green")

    def view(self, source: SourceState, progress: Progress) -> RenderableType:
        console = self._kiosk.console
        width = min(console.width, 100)
        if not source.is_current or not source.info:
            step = "Waiting for the headset"
            lines = [Text(source.notice)]
        elif progress.is_recording:
            filled = bar(progress.clean / progress.wanted, max(width - 8, 1))
            count = f"{progress.clean} of {progress.wanted} clean seconds"
            if progress.may_stop_early:
                count += ", or fewer once the result is clear"
            step = "3 of 3: recording"
            lines = [Text(_POSTURE[self._eyes]), Text(), Text(f"▕{filled}▏", "cyan"), Text(count)]
        elif progress.contact >= _CONTACT_S:
            step = f"2 of 3: starting in {progress.lead_in - progress.contact} s"
            about = "one to three minutes" if progress.may_stop_early else duration(progress.wanted)
            ending = f"A bell rings at the end, in about {about}."
            lines = [Text(_POSTURE[self._eyes]), Text(ending)]
        else:
            step = "1 of 3: fit the headset"
            lines = [Text("Adjust each electrode marked ✗, moving hair aside, until all are good.")]
        words = Padding(Group(Text(step, "bold"), Text(), *lines), (1, 2))
        rows = contact_rows(source, width, max(console.height - 15, 1))
        return Group(header(source, could_record=False), words, contact_panel(source, width, rows))
