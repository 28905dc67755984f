"""The reader thread settles futures, which threads and event loops alike can wait on."""

from concurrent.futures import Future
from typing import Any


def promise() -> Future[Any]:
    """A future that cannot be cancelled, so that one waiter's giving up does not reach another."""
    future = Future[Any]()
    future.set_running_or_notify_cancel()
    return future
