"""The node types that need nothing but numpy."""

from sonic_runtime.graph.nodes.gain import GAIN
from sonic_runtime.graph.nodes.lowpass import LPF
from sonic_runtime.graph.nodes.oscillator import NOISE, OSCILLATOR
from sonic_runtime.graph.nodes.routing import ADC_INPUT, DAC
from sonic_runtime.graph.nodes.sampler import SAMPLER
from sonic_runtime.graph.nodes.synth import SYNTH

BUILT_IN = (OSCILLATOR, GAIN, DAC, ADC_INPUT, LPF, NOISE, SYNTH, SAMPLER)
