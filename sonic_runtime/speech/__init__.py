"""Text → words → phonemes → chunks → audio and timings."""
