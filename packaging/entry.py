"""The frozen executable's entry point."""

import runpy
import sys

from sonic_runtime.cli import main

_FAUST_COMPILER = "sonic_runtime.graph.faust.compiler"

# The graph compiles in a child of `sys.executable`, which here is this program and not Python.
if sys.argv[1:3] == ["-m", _FAUST_COMPILER]:
    del sys.argv[1:3]
    runpy.run_module(_FAUST_COMPILER, run_name="__main__")
else:
    main()
