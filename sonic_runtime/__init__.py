"""An audio sidecar that plays, speaks and sequences."""

__version__ = "1.1.0"
