"""The frozen executable's entry point."""

from sonic_runtime.cli import main

main()
