"""Where playback, speech, the graph and the sequencer meet."""

from sonic_runtime.engine.core import Engine

__all__ = ["Engine"]
