"""`hypnostream serve`."""

import threading
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit

from hypnostream.commands.signals import stop_requests
from hypnostream.commands.terminal import native_logs_hidden
from hypnostream.dashboards.text.escaping import harmless

if TYPE_CHECKING:
    from hypnostream.streamer.messages import Status

_GLANCE_S = 0.2


def serve(file: Annotated[Path, Argument(metavar="FILE.toml", help="The ward's beds.")]) -> None:
    """Monitor several beds on one port, and record each night."""
    with stop_requests() as should_stop, native_logs_hidden():
        from hypnostream.monitoring.control import open_controller
        from hypnostream.monitoring.sinks import open_publisher
        from hypnostream.ward.bed import Bed
        from hypnostream.ward.config import read_ward

        ward = read_ward(file)
        stop = threading.Event()
        with (
            open_publisher(ward.publishing) as publisher,
            open_controller(ward.publishing) as controller,
        ):
            if controller:
                controller.expect(*ward.beds)
            beds = [Bed(name, ward, publisher, _log, stop, controller) for name in ward.beds]
            threads = [threading.Thread(target=bed.run, name="bed", daemon=True) for bed in beds]
            for thread in threads:
                thread.start()
            served = 0
            try:
                while not should_stop() and any(thread.is_alive() for thread in threads):
                    stop.wait(_GLANCE_S)
                    if publisher and publisher.subscriptions() > served:
                        served = publisher.subscriptions()
                        for failure in filter(None, (bed.failure for bed in beds)):
                            publisher.send(failure)  # or a late dashboard would lack that bed
            finally:
                stop.set()
            for thread in threads:
                while thread.is_alive():  # so that a second Ctrl-C is heard, on Windows too
                    thread.join(_GLANCE_S)
    raise Exit(int(any(bed.failure for bed in beds)))


def _log(status: "Status") -> None:
    """One write, so that the beds' lines do not mingle. A log that fails must not stop a bed."""
    line = f"{datetime.now():%Y-%m-%d %H:%M:%S}  {status.source}  {status.state}  {status.detail}"
    with suppress(OSError, ValueError):
        print(f"{harmless(line.rstrip(), 2000)}\n", end="", flush=True)
