"""Runs the monitor with its dashboard and, at a keyboard, its key bindings."""

import sys
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress

from rich.console import Console

from hypnostream.dashboards.keys.keyboard import Keyboard
from hypnostream.dashboards.live.dashboard import Dashboard
from hypnostream.monitoring.builder import MonitorBuilder
from hypnostream.monitoring.key_bindings import KeyBindings
from hypnostream.monitoring.observers import SpectrogramObserver, WaveformObserver
from hypnostream.monitoring.settings import MonitorSettings, PublishSettings
from hypnostream.monitoring.sinks import open_publisher


def show_monitor(
    settings: MonitorSettings, publishing: PublishSettings, should_stop: Callable[[], bool]
) -> None:
    builder = MonitorBuilder(settings)
    with ExitStack() as stack:
        publisher = stack.enter_context(open_publisher(publishing))
        dashboard = stack.enter_context(Dashboard(Console(file=sys.stdout)))
        scope = dashboard.scope
        scope.reference = builder.reference

        keyboard = player = None
        if dashboard.has_screen:
            builder.observe(WaveformObserver(scope), SpectrogramObserver(scope.spectra))
            with suppress(EOFError):
                keyboard = stack.enter_context(closing(Keyboard(may_suspend=True)))
        if keyboard and not settings.source.is_live:
            player = stack.enter_context(closing(builder.player(scope)))

        session = stack.enter_context(builder.session(publisher, player))
        if keyboard:
            stack.enter_context(closing(KeyBindings(keyboard, scope, session, player)))
        for message in stack.enter_context(closing(session.messages(should_stop))):
            dashboard.show(message)
