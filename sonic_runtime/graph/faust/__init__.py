"""Node types from a folder of FAUST files, compiled in a child process and reloaded on change."""
