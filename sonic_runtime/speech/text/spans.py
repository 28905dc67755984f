"""What markup is read into: text that remembers where it came from, and the breaks in it."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

from sonic_runtime.speech.text.words import Boundary

MAX_PAUSE_MS = 60_000

SayAs = Literal["text", "characters", "digits", "cardinal", "ordinal"]


class Style(NamedTuple):
    language: str | None = None  # None is the request's own
    voice: str | None = None
    rate: float = 1.0


class Reading(NamedTuple):
    """How a stretch of text is to be said, where markup or the user's lexicon says so."""

    text: str
    phonemes: str | None = None
    say_as: SayAs = "text"


@dataclass(frozen=True, slots=True)
class Span:
    """Text from `start` to `end`: as written there, or in its place, as `&` is for `&amp;`."""

    start: int
    end: int
    content: str | Reading
    style: Style = Style()  # noqa: RUF009 (a tuple)


class Break(NamedTuple):
    at: int
    boundary: Boundary
    pause_ms: int = 0


class Markup(Protocol):
    """Reads one text format as it arrives. How the text was split never changes the result."""

    warnings: list[str]

    def feed(self, text: str, final: bool) -> None: ...

    def read(self) -> Span | Break | None:
        """The next piece, or None when the text so far does not settle one."""
