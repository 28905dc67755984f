"""Carry a mirror's frames over MIDI ports, or over a pair of byte streams.

Reading and writing happen on other threads, so a slow or silent peer never stalls the audio.
"""

import asyncio
import logging
import os
import queue
import threading
from collections.abc import Awaitable, Callable
from contextlib import ExitStack, suppress
from typing import BinaryIO

from sonic_runtime.engine.metronome import Metronome
from sonic_runtime.protocols.livesync.frames import Framer
from sonic_runtime.protocols.livesync.mirror import Mirror
from sonic_runtime.sequencer import midi

_MAX_WAITING = 1024  # messages, each way; the next heartbeat makes up for any that are dropped
_FLUSH_SECONDS = 2

log = logging.getLogger(__name__)


class MidiLink:
    """Mirrors from the moment it is made until it is closed."""

    def __init__(self, metronome: Metronome, port: str) -> None:
        """`port` is part of a port's name, `first`, or `virtual`."""
        loop = asyncio.get_running_loop()
        heard: asyncio.Queue[bytes] = asyncio.Queue(_MAX_WAITING)

        def keep(message: bytes) -> None:
            with suppress(asyncio.QueueFull):
                heard.put_nowait(message)

        def hear(message: bytes) -> None:
            if message.startswith(b"\xf0"):
                loop.call_soon_threadsafe(keep, message)

        name, virtual = midi.choice(port)
        with ExitStack() as opened:
            output = midi.open_output(name, virtual=virtual)
            opened.callback(output.close)
            writer = _Writer(output.send)
            opened.callback(writer.close)
            source = midi.open_input(name, hear, virtual=virtual)
            opened.callback(source.close)
            mirror = Mirror(metronome, writer.send)
            opened.callback(mirror.close)
            opened.callback(loop.create_task(_feed(mirror, heard.get)).cancel)
            self._opened = opened.pop_all()
        self.input_name, self.output_name = source.name, output.name

    def close(self) -> None:
        self._opened.close()


async def mirror_streams(metronome: Metronome, source: int, sink: BinaryIO) -> None:
    """Mirror raw MIDI bytes until the descriptor `source` ends."""
    loop = asyncio.get_running_loop()
    heard: asyncio.Queue[bytes] = asyncio.Queue()
    wanted = threading.Semaphore(0)

    def listen() -> None:
        data = b"?"
        while data and wanted.acquire():
            data = b""
            with suppress(OSError):
                data = os.read(source, 1 << 16)
            with suppress(RuntimeError):  # the loop has ended
                loop.call_soon_threadsafe(heard.put_nowait, data)

    async def read() -> bytes:
        wanted.release()
        return await heard.get()

    def write(frame: bytes) -> None:
        sink.write(frame)
        sink.flush()

    threading.Thread(target=listen, name="livesync-reader", daemon=True).start()
    writer = _Writer(write)
    mirror = Mirror(metronome, writer.send)
    try:
        await _feed(mirror, read)
    finally:
        mirror.close()
        writer.close()


async def _feed(mirror: Mirror, read: Callable[[], Awaitable[bytes]]) -> None:
    framer = Framer()
    while data := await read():
        for frame in framer.feed(data):
            await mirror.receive(frame)
            await asyncio.sleep(0)  # a burst of frames takes turns with the audio


class _Writer:
    def __init__(self, write: Callable[[bytes], None]) -> None:
        self._write = write
        self._waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="livesync-writer", daemon=True)
        self._thread.start()

    def send(self, frame: bytes) -> None:
        if self._waiting.qsize() < _MAX_WAITING:
            self._waiting.put(frame)

    def close(self) -> None:
        self._waiting.put(b"")
        self._thread.join(_FLUSH_SECONDS)

    def _run(self) -> None:
        failing = False
        while frame := self._waiting.get():
            try:
                self._write(frame)
            except Exception as error:  # each MIDI backend raises its own kinds
                if not failing:
                    log.warning("Cannot send to the editor: %s", error)
                failing = True
            else:
                failing = False
