"""The text front end: markup, normalising and phonemes."""
