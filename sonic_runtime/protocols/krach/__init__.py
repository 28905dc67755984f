"""The server side of krach's live-coding protocol: one JSON object a line, one reply each."""
