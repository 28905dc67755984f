#!/usr/bin/env python3
"""Run sonic-runtime from the checkout, installing it into .venv first if need be."""

import sys

from environment import become, prepare

prepare()
become("-P", "-m", "sonic_runtime", *sys.argv[1:])
