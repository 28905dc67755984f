"""What the parts of the published graph and of a prepared model are called."""

DECODER = "/decoder/decoder/"
GENERATOR = DECODER + "generator/"
RESIDUAL_BLOCKS = (GENERATOR + "resblocks.", GENERATOR + "noise_res.")

FRAMES = "/encoder/Clip_output_0"  # how long each token lasts
WAVEFORM = "waveform"

EPSILON = 1e-5  # of every instance norm

# Among the arrays of a prepared model.
GRAPH = "graph"  # an ONNX model, without its large weights
UNCHANGED = "unchanged"  # present if that model is the user's own, not rewritten
