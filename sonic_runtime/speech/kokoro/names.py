"""What the published graph calls its parts, and a constant of it."""

DECODER = "/decoder/decoder/"
GENERATOR = DECODER + "generator/"
RESIDUAL_BLOCKS = (GENERATOR + "resblocks.", GENERATOR + "noise_res.")

FRAMES = "/encoder/Clip_output_0"  # how long each token lasts
WAVEFORM = "waveform"
GRAPH = "graph"  # among the arrays of a model: the model itself, without its large weights

EPSILON = 1e-5  # of every instance norm
