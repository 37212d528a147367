"""Real TCP servers on loopback that speak NetStreaming and Acquire, and can misbehave."""

import select
import socket
import struct
import threading
import time
from contextlib import suppress

import numpy as np

RATE = 250
BLOCK = 10


def ramp(samples):
    """What channel 0 holds at these samples, so that each tells its place. Channel n adds 10 n."""
    return np.asarray(samples) % 5000 / 10


class _Amplifier(threading.Thread):
    """It samples in real time from its first start, whether or not anyone is connected.

    `faults` maps a block's number to a function from its packet to what is sent instead, which
    may be None to hang up. `triggers` maps samples to codes.
    """

    def __init__(self, labels, *, faults=None, triggers=None, piece=None, **settings):
        super().__init__(daemon=True)
        self.labels = labels
        self.faults = faults or {}
        self.triggers = triggers or {}
        self.piece = piece
        self.requests = []
        self.connections = 0
        vars(self).update(settings)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.source = f"{self.scheme}:127.0.0.1:{self._listener.getsockname()[1]}"
        self._began = None
        self._is_over = threading.Event()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self._is_over.set()
        self.join()
        self._listener.close()

    def run(self):
        while not self._is_over.is_set():
            if select.select([self._listener], [], [], 0.05)[0]:
                self.connections += 1
                with self._listener.accept()[0] as client, suppress(OSError):
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self._serve(client)

    def _serve(self, client):
        block = None
        while not self._is_over.is_set():
            if select.select([client], [], [], 0.003)[0]:
                header = client.recv(self.header_size, socket.MSG_WAITALL)
                if len(header) < self.header_size:
                    return
                self.requests.append(request := struct.unpack(">4sHH", header[:8])[1:])
                self._send(client, self.answer(request))
                if request == self.starts:
                    self._began = self._began or time.perf_counter()
                    block = self._due()
            while block is not None and block < self._due():
                packet = self.faults.get(block, lambda it: it)(self.block(block * BLOCK))
                if packet is None:
                    return
                self._send(client, packet)
                block += 1

    def _due(self):
        return int((time.perf_counter() - self._began) * RATE / BLOCK)

    def _send(self, client, packet):
        for at in range(0, len(packet), self.piece or len(packet) or 1):
            client.sendall(packet[at : at + (self.piece or len(packet))])

    def columns(self, first):
        """(samples, columns), with the trigger last."""
        samples = np.arange(first, first + BLOCK)
        codes = [0xFF00 + self.triggers.get(sample, 0) for sample in samples]
        return np.c_[ramp(samples)[:, None] + 10 * np.arange(len(self.labels)), codes]


def curry_packet(tag, code, request, body=b"", sample=0):
    return struct.pack(">4sHHIII", tag, code, request, sample, len(body), len(body)) + body


def curry_event(code, latency, text=""):
    body = struct.pack("<4i520s", code, latency, latency, latency, text.encode("utf-16-le"))
    return curry_packet(b"DATA", 3, 3, body)


def curry_impedances(*ohms):
    return curry_packet(b"DATA", 4, 1, struct.pack(f"<{len(ohms)}f", *ohms))


class Curry(_Amplifier):
    scheme = "curry"
    header_size = 20
    starts = (2, 8)
    version = 803
    channel_size = 144
    basics = None
    first_sample = 1000

    def answer(self, request):
        types = [1 if "EO" in label else 0 for label in self.labels]
        described = zip([*self.labels, "Trigger"], [*types, 3], strict=True)
        channels = b"".join(
            struct.pack("<i80si", n, label.encode("utf-16-le"), kind).ljust(
                self.channel_size, b"\1"
            )
            for n, (label, kind) in enumerate(described)
        )
        basics = self.basics or (len(self.labels) + 1, RATE, 4)
        answers = {
            (2, 1): curry_packet(b"DATA", 1, 1, struct.pack("<i", self.version)),
            (2, 6): curry_packet(b"DATA", 1, 2, struct.pack("<6i", 24, *basics, 1, 1)),
            (2, 3): curry_packet(b"CTRL", 1, 5) + curry_packet(b"DATA", 1, 4, channels),
        }
        return answers.get(request, b"")

    def block(self, first):
        body = self.columns(first).astype("<f4").tobytes()
        return curry_packet(b"DATA", 2, 1, body, (self.first_sample + first) % 2**32)


def acquire_packet(tag, code, request, body=b""):
    return struct.pack(">4sHHI", tag, code, request, len(body)) + body


class Acquire(_Amplifier):
    scheme = "acquire"
    header_size = 12
    starts = (3, 3)
    width = 4
    resolution = 0.1
    has_header = True
    basics = None

    def answer(self, request):
        count = len(self.labels)
        if request == (3, 5):
            basics = self.basics or (count, 1, BLOCK, RATE, self.width)
            return acquire_packet(b"DATA", 1, 3, struct.pack("<6if", 28, *basics, self.resolution))
        if request == (3, 1) and self.has_header:
            header = f"{'0':<252}{count:<4}" + "".join(f"{label:<16}" for label in self.labels)
            return acquire_packet(b"DATA", 1, 2, header.ljust(256 * (count + 1)).encode())
        return b""

    def block(self, first):
        counts = self.columns(first)
        counts[:, :-1] *= 10
        body = counts.round().astype(np.int64).astype(f"<i{self.width}").tobytes()
        return acquire_packet(b"DATA", 2, self.width // 2, body)
