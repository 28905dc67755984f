"""What the published graph calls its parts."""

DECODER = "/decoder/decoder/"
GENERATOR = DECODER + "generator/"

FRAMES = "/encoder/Clip_output_0"  # how long each token lasts
WAVEFORM = "waveform"
