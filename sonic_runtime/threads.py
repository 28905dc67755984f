"""Run blocking work off the engine's thread.

The pool has no ceiling, so a stuck file holds one thread and delays nothing else. Its threads are
daemons, so a stuck one cannot hold up the exit either.
"""

import asyncio
import functools
import queue
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, TypeVarTuple

T = TypeVar("T")
Args = TypeVarTuple("Args")

_IDLE_SECONDS = 10
_jobs = queue.SimpleQueue[Callable[[], Callable[[], None]]]()
_idle = threading.Semaphore(0)


def post(
    loop: asyncio.AbstractEventLoop, callback: Callable[[*Args], object], *args: *Args
) -> None:
    """Call back on the loop's thread from any other, unless the loop has closed."""
    with suppress(RuntimeError):
        loop.call_soon_threadsafe(callback, *args)


def offload(work: Callable[[*Args], T], *args: *Args) -> "asyncio.Future[T]":
    """Cancelling the future abandons the result; the work itself runs on."""
    loop = asyncio.get_running_loop()
    future: asyncio.Future[T] = loop.create_future()

    def settle(setter: Callable[[Any], None], value: Any) -> None:
        if not future.done():
            setter(value)

    def report(setter: Callable[[Any], None], value: Any) -> None:
        post(loop, settle, setter, value)

    def job() -> Callable[[], None]:
        try:
            return functools.partial(report, future.set_result, work(*args))
        except Exception as error:
            return functools.partial(report, future.set_exception, error)

    _jobs.put(job)
    if not _idle.acquire(blocking=False):
        threading.Thread(target=_serve, name="offload", daemon=True).start()
    return future


def _serve() -> None:
    while True:
        try:
            report = _jobs.get(timeout=_IDLE_SECONDS)()
        except queue.Empty:
            if _idle.acquire(blocking=False):
                return
            continue  # a job has been promised to this thread
        _idle.release()  # before reporting, so that the caller's next job finds this thread
        report()
        del report
