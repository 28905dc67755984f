"""The ports that the built-in nodes share."""

from sonic_runtime.graph.model import Kind, Port

IN = Port("in", Kind.AUDIO)
OUT = Port("out", Kind.AUDIO, output=True)
MIDI = Port("midi", Kind.EVENT)


def control(name: str, default: float, minimum: float, maximum: float) -> Port:
    return Port(name, Kind.CONTROL, default=default, minimum=minimum, maximum=maximum)


def clamp(value: float, port: Port) -> float:
    return min(max(value, port.minimum), port.maximum)
