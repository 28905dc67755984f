"""How each handle ended, kept so that `wait` cannot miss a sound that was quicker than it."""

import logging
from collections import deque
from concurrent.futures import Future

from sonic_runtime.client.errors import error_for
from sonic_runtime.client.futures import promise
from sonic_runtime.client.messages import Event, PlaybackEnded, SynthesisFailed
from sonic_runtime.errors import Code, SonicError, quoted

REMEMBERED = 4096

log = logging.getLogger(__package__)


class Endings:
    """Only the reader thread changes this."""

    def __init__(self) -> None:
        self._endings: dict[str, Future[PlaybackEnded]] = {}
        self._ended: deque[str] = deque()

    def __getitem__(self, handle: str) -> Future[PlaybackEnded]:
        if ending := self._endings.get(handle):
            return ending
        raise error_for(Code.PLAYBACK_NOT_FOUND, f"There is no handle {quoted(handle)} to wait for")

    def expect(self, handle: str) -> None:
        self._endings.setdefault(handle, promise())

    def observe(self, event: Event) -> None:
        match event:
            case PlaybackEnded(handle) if self._awaits(handle):
                self._endings[handle].set_result(event)
            case SynthesisFailed(handle, code) if self._awaits(handle) and code != Code.CANCELLED:
                error = error_for(code, event.message, event.hint)
                log.warning("Speech failed: %s", error)  # `speak` has returned
                self._endings[handle].set_exception(error)
            case _:
                return
        self._ended.append(handle)
        if len(self._ended) > REMEMBERED:
            del self._endings[self._ended.popleft()]

    def fail_all(self, error: SonicError) -> None:
        for ending in self._endings.values():
            if not ending.done():
                ending.set_exception(error)

    def _awaits(self, handle: str) -> bool:
        return handle in self._endings and not self._endings[handle].done()
