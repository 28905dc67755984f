"""The languages other than English. Each module has a `load()`, and is imported on first use."""
