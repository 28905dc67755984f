"""Musical time: the transport, the patterns that play on it, and MIDI and OSC in and out.

Nothing here makes or needs audio. The caller asks what happens in the next N frames.
"""
