"""ndjson-stdio-v1: framing, the method table, dispatch and stdio."""

PROTOCOL = "ndjson-stdio-v1"
