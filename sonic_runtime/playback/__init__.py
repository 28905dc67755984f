"""Sound out through OpenAL: devices, decoding, sources, tweens and buses."""
