"""Cheaper ways for onnxruntime to compute the same values."""

import numpy as np

from sonic_runtime.speech.kokoro.graph import Graph, output_of
from sonic_runtime.speech.kokoro.names import GENERATOR

_WINDOW, _HOP, _BINS = 20, 5, 11


def _value(node: str) -> str:
    return output_of(GENERATOR + node)


def simplify_stft(graph: Graph) -> None:
    """Take the source signal's STFT as a strided convolution.

    The generator reads its phases. Where there is no voice the signal rests at one level, and
    most phases are the STFT operator's rounding noise, which the sound depends on all the same.
    So the operator itself supplies, once, the spectrum of that level and of each unit impulse.
    """
    stft = graph.maker(_value("STFT"))
    rest = graph.add("Tanh", graph.maker(_value("m_source/l_linear/Add")).input[0])

    def spectra(frames: str) -> str:
        """[frame, sample] to [real and imaginary bins, frame]."""
        parts = graph.add(
            "Transpose", graph.add("STFT", frames, *stft.input[1:]), perm=[3, 2, 1, 0]
        )
        return graph.add("Reshape", parts, [2 * _BINS, -1])

    impulses = spectra(graph.add("Identity", np.eye(_WINDOW)))
    at_rest = spectra(graph.add("Expand", rest, [1, _WINDOW]))
    spectrum = graph.add(
        "Conv",
        graph.add("Sub", _value("Pad"), rest),
        graph.add("Unsqueeze", impulses, [1]),
        graph.add("Reshape", at_rest, [-1]),
        strides=[_HOP],
    )
    graph.add("Slice", spectrum, [0], [_BINS], [1], to=_value("Gather_4"))
    graph.add("Slice", spectrum, [_BINS], [2 * _BINS], [1], to=_value("Gather_5"))
