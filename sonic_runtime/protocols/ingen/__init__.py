"""Ingen's protocol: Turtle messages to edits of the one graph, and back."""
