"""Every method, by area. Importing an area enters its methods in the table."""

from sonic_runtime.sidecar.methods import graph, metronome, patterns, playback, runtime, speech

__all__ = ["graph", "metronome", "patterns", "playback", "runtime", "speech"]

# Answered without waiting for numpy to load.
LIGHT = frozenset({"version", "shutdown", "get_capabilities"})
# Known to be slow, so the next request does not wait to see whether they are.
SLOW = frozenset({"synthesize", "phonemize", "preload_model", "save"})
