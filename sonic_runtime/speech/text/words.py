"""What the text front end hands to the rest of the speech pipeline."""

from enum import IntEnum
from typing import Literal

import msgspec

TextFormat = Literal["markdown", "plain", "ssml"]


class Boundary(IntEnum):
    """How good a place the gap after a word is for a breath."""

    NONE = 0
    WEAK = 1  # no punctuation, but a phrase starts next: "and", "because", "which"
    CLAUSE = 2
    SENTENCE = 3
    PARAGRAPH = 4


class Word(msgspec.Struct, array_like=True):
    """One piece of the caller's text, such as `$12`, and how it is said.

    A word without phonemes only carries a pause, as when the text begins with one.
    """

    start: int  # code-point offsets into the caller's text, without the punctuation around
    end: int
    spoken: str  # "twelve dollars,"
    phonemes: str  # vocabulary symbols only, with the word's punctuation; may hold spaces
    space: bool = True  # whether a space separates it from the next word's phonemes
    boundary: Boundary = Boundary.NONE
    pause_ms: int = 0  # silence asked for after it
    voice: str | None = None  # set by SSML
    rate: float = 1.0  # set by SSML; multiplies the speed
