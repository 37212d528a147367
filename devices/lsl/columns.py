"""The channel description of an LSL stream, live or stored in an XDF file."""

from dataclasses import replace
from xml.etree.ElementTree import Element

from hypnostream.devices.channels.layout import Column, Layout, choose_layout
from hypnostream.devices.channels.names import standard_name
from hypnostream.devices.lsl.senders import Sender, sender_of
from hypnostream.devices.options import SourceOptions
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.stream import Notice

_POWERS_OF_TEN = {"0": "V", "-3": "mV", "-6": "uV"}  # as MNE-LSL writes units


def stream_layout(header: Element, options: SourceOptions, origin: str) -> Layout:
    """The layout of a stream, from the `info` element of its header."""
    columns = stream_columns(header)
    sender = stream_sender(header)
    notices = []
    if sender.labels and not (options.labels or options.montage or _has_positions(columns)):
        options = replace(options, labels=sender.labels)
        notices.append(
            Notice(f"{origin} is read as {sender.title}'s, by its shape. --labels overrules that.")
        )
    layout = choose_layout(columns, options, origin)
    layout.notices.extend(notices)
    if layout.unit_is_known or not header.findtext("channel_format", "").startswith("int"):
        return layout

    try:
        # So spelled by NeuroScan's Acquire connector.
        scale = float(header.findtext("desc/settings/Resolusion", ""))
        layout = choose_layout(columns, replace(options, scale=scale), origin)
    except (ValueError, InputError):
        raise InputError(
            f"{origin} sends integer counts. Pass --scale with the microvolts of one count."
        ) from None
    layout.notices.append(Notice(f"Taking one count as {scale:g} µV; --scale sets another value."))
    return layout


def stream_columns(header: Element) -> list[Column]:
    count = int(header.findtext("channel_count", "0"))
    columns = [_column(channel) for channel in header.iterfind("desc/channels/channel")][:count]
    return columns + [Column(kind="EEG")] * (count - len(columns))


def stream_sender(header: Element) -> Sender:
    name, kind, count, rate = (
        header.findtext(tag, "") for tag in ("name", "type", "channel_count", "nominal_srate")
    )
    return sender_of(name, kind, int(count or 0), float(rate or 0))


def _has_positions(columns: list[Column]) -> bool:
    return any(standard_name(column.label) for column in columns)


def _column(channel: Element) -> Column:
    label, unit, kind = (channel.findtext(tag, "").strip() for tag in ("label", "unit", "type"))
    return Column(label, _POWERS_OF_TEN.get(unit, unit), kind)
