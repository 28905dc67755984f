"""Where the process's sound goes."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal


@dataclass(frozen=True)
class Destination:
    """`null` plays to nowhere in real time; `offline` mixes only when asked for frames."""

    kind: Literal["device", "null", "offline"] = "device"
    recording: Path | None = None  # played to this WAV file instead, in real time
