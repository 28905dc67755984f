"""Read single keys from the terminal, without waiting for Enter, and leave it as it was found."""

import asyncio
import os
import re
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_KEY = re.compile(r"\x1b[\[O][0-?]*[ -/]*[@-~]|[\0\xe0].|.", re.DOTALL)
# The letter that ends each in ANSI's sequence, and in Windows's.
_ARROWS = {"up": ("A", "H"), "down": ("B", "P"), "right": ("C", "M"), "left": ("D", "K")}
_NAMES = {" ": "space"} | {
    sequence: name
    for name, (ansi, windows) in _ARROWS.items()
    for sequence in (f"\x1b[{ansi}", f"\x1bO{ansi}", f"\0{windows}", f"\xe0{windows}")
}


def _split_keys(typed: str) -> list[str]:
    """Each key is its character, `space`, an arrow's direction, or a whole escape sequence."""
    return [_NAMES.get(key, key) for key in _KEY.findall(typed)]


@contextmanager
def reading_keys(on_key: Callable[[str], None]) -> Iterator[None]:
    """Call `on_key` on the running loop for each key. Standard input must be a terminal."""

    def on_text(typed: str) -> None:
        for key in _split_keys(typed):
            on_key(key)

    with _reading(asyncio.get_running_loop(), on_text):
        yield


if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def _reading(loop: asyncio.AbstractEventLoop, on_text: Callable[[str], None]) -> Iterator[None]:
        done = threading.Event()

        def poll() -> None:
            # A blocking read would swallow Ctrl-C, and the first key typed after we end.
            while not done.wait(0.02):
                typed = ""
                while msvcrt.kbhit():
                    typed += msvcrt.getwch()
                if typed:
                    loop.call_soon_threadsafe(on_text, typed)

        poller = threading.Thread(target=poll, name="keys")
        poller.start()
        try:
            yield
        finally:
            done.set()
            poller.join()

else:
    import termios
    import tty

    @contextmanager
    def _reading(loop: asyncio.AbstractEventLoop, on_text: Callable[[str], None]) -> Iterator[None]:
        terminal = sys.stdin.fileno()
        found = None
        retry: asyncio.TimerHandle | None = None

        def is_ours() -> bool:
            # A background job that touches its terminal is stopped, and the sound with it.
            with suppress(OSError):
                return os.tcgetpgrp(terminal) == os.getpgrp()
            return True

        def take() -> None:
            nonlocal found, retry
            let_go()
            if is_ours():
                found = found or termios.tcgetattr(terminal)
                tty.setcbreak(terminal)
                loop.add_reader(terminal, read)
            else:
                retry = loop.call_later(0.3, take)  # `fg` sends no signal to a running job

        def let_go() -> None:
            loop.remove_reader(terminal)
            if retry:
                retry.cancel()

        def read() -> None:
            if not is_ours():
                take()
                return
            typed = b""
            with suppress(OSError):
                typed = os.read(terminal, 1024)
            if typed:
                on_text(typed.decode("ascii", "replace"))
            else:
                loop.remove_reader(terminal)

        take()
        loop.add_signal_handler(signal.SIGCONT, take)  # after Ctrl-Z the shell has reset the mode
        try:
            yield
        finally:
            loop.remove_signal_handler(signal.SIGCONT)
            let_go()
            if found and is_ours():
                with suppress(termios.error):  # the window was closed
                    termios.tcsetattr(terminal, termios.TCSAFLUSH, found)
