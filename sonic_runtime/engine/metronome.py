"""The metronome that every front door drives: the loaded patch, its item, and what is logged.

Each change is told to the listeners with its source, so that a mirror can tell an edit to pass on
from one that it has just received. A call that changes nothing tells nothing.
"""

import asyncio
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple, Unpack

from sonic_runtime import settings
from sonic_runtime.errors import SonicError, invalid
from sonic_runtime.sequencer.metronome import setlists
from sonic_runtime.sequencer.metronome.changes import Change, Kind, Source
from sonic_runtime.sequencer.metronome.drums import Samples
from sonic_runtime.sequencer.metronome.lane import LaneEdit
from sonic_runtime.sequencer.metronome.library import Library
from sonic_runtime.sequencer.metronome.log import MIN_SECONDS, Entry
from sonic_runtime.sequencer.metronome.patch import Patch, parse_end, parse_patch
from sonic_runtime.sequencer.metronome.player import Player
from sonic_runtime.sequencer.metronome.setlists import Item, Place, SetList
from sonic_runtime.sequencer.metronome.store import Update

if TYPE_CHECKING:
    from sonic_runtime.engine import Engine

_UNTITLED = "Untitled"


class Selection(NamedTuple):
    place: Place
    title: str
    name: str
    copy_of: Place | None = None  # the built-in item that it has just been copied from


class Metronome:
    def __init__(self, engine: "Engine") -> None:
        self.on_change: list[Callable[[Change], None]] = []
        self.on_log: list[Callable[[Entry, Source], None]] = []
        self.selection: Selection | None = None

        loop = asyncio.get_running_loop()

        def report(problem: SonicError) -> None:
            loop.call_soon_threadsafe(engine.emit, MetronomeProblem(problem.message, problem.hint))

        self.library = Library(settings.data_folder() / "metronome", report)
        self._studio = engine.studio
        self._sequencer = self._studio.sequencer
        self._player = Player(self._sequencer.transport, parse_patch(""), self._run_end_action)
        self._source: Source = "local"
        self._started_ms = 0
        self._studio.sources.append(self._render)
        engine.on_close(self._close)

    async def open_output(self) -> str:
        """Make the metronome audible, and return the handle of the output that it shares."""
        return await self._studio.start()

    @contextmanager
    def acting_for(self, source: Source) -> Iterator[None]:
        """Changes made inside the block, and all that follows from them, have this source."""
        before, self._source = self._source, source
        try:
            yield
        finally:
            self._source = before

    @property
    def patch(self) -> Patch:
        return self._player.patch

    @property
    def running(self) -> bool:
        return self._player.running

    @property
    def bpm(self) -> float:
        """The tempo now, which a ramp takes away from the patch's."""
        return self._player.bpm

    @property
    def place(self) -> Place | None:
        return self.selection.place if self.selection else None

    def play(self) -> None:
        if not self.running:
            self._begin_entry()
            self._player.start(on_next_beat=not self._sequencer.idle)
            self._tell("play")

    def stop(self) -> None:
        if self.running:
            entry = self._end_entry()
            self._player.stop()
            self._tell("stop")
            self._log(entry)
