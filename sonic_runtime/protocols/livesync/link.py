"""Connect a mirror to a stream of MIDI bytes, or to a pair of MIDI ports."""

import asyncio
import logging
import queue
import threading
from collections.abc import Awaitable, Callable
from contextlib import ExitStack, suppress

from sonic_runtime.engine.metronome import Metronome
from sonic_runtime.protocols.livesync.frames import Framer
from sonic_runtime.protocols.livesync.mirror import Mirror
from sonic_runtime.sequencer import midi

_MAX_WAITING = 1024  # messages, each way; the next heartbeat makes up for any that are dropped
_FLUSH_SECONDS = 0.3

log = logging.getLogger(__name__)


async def feed(mirror: Mirror, read: Callable[[], Awaitable[bytes]]) -> None:
    """Hand the mirror each frame, until `read` gives no bytes."""
    framer = Framer()
    while data := await read():
        for frame in framer.feed(data):
            await mirror.receive(frame)
            await asyncio.sleep(0)  # a burst of frames takes turns with the audio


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
            sender = _Sender(midi.open_output(name, virtual=virtual))
            opened.callback(sender.close)
            source = midi.open_input(name, hear, virtual=virtual)
            opened.callback(source.close)
            mirror = Mirror(metronome, sender.send)
            opened.callback(mirror.close)
            opened.callback(loop.create_task(feed(mirror, heard.get)).cancel)
            self._opened = opened.pop_all()
        self.input_name, self.output_name = source.name, sender.port.name

    def close(self) -> None:
        self._opened.close()


class _Sender:
    """Sends from a thread, because a driver may hold a long frame for as long as the cable does."""

    def __init__(self, port: midi.Output) -> None:
        self.port = port
        self._waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="livesync", daemon=True)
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
                self.port.send(frame)
            except Exception as error:  # each backend and system raises its own kinds
                if not failing:
                    log.warning("Cannot send to %s: %s", self.port.name, error)
                failing = True
            else:
                failing = False
        self.port.close()
