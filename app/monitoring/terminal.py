"""The monitor with its dashboard and, at a keyboard, its keys."""

import sys
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress

from rich.console import Console

from hypnostream.dashboards.live.dashboard import Dashboard
from hypnostream.devices.sources import SIMULATOR_SPEED, is_file, is_live
from hypnostream.monitoring.builder import Monitoring
from hypnostream.monitoring.key_bindings import Controls
from hypnostream.monitoring.replay.player import Player
from hypnostream.monitoring.watcher import WaveformObserver


def show_monitoring(monitoring: Monitoring, should_stop: Callable[[], bool]) -> None:
    source, player = monitoring.source, None
    usual = 1 if is_file(source) else SIMULATOR_SPEED
    speed = None if is_live(source) else monitoring.options.speed or usual
    with ExitStack() as stack:
        # The file is named, since `sys.stdout` is redirected while another project's stager runs.
        dashboard = stack.enter_context(Dashboard(Console(file=sys.stdout)))
        scope = dashboard.scope
        scope.reference, _ = monitoring.scorers_stages
        if dashboard.has_screen:
            with suppress(EOFError):
                controls = stack.enter_context(closing(Controls(scope, should_stop, speed)))
                should_stop = controls.should_stop
                if speed:
                    is_slow = is_file(source) and speed < 1000
                    player = Player(controls, scans_at_once=is_slow)
        watchers = [WaveformObserver(scope)] if dashboard.has_screen else []
        messages = stack.enter_context(closing(monitoring.messages(should_stop, watchers, player)))
        for message in messages:
            dashboard.show(message)
