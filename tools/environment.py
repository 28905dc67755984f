"""Make the checkout's .venv and install into it. Standard library only, and silent on stdout."""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def prepare(extras=""):
    """Install the project, unless it has been with these extras and as it now stands."""
    if sys.version_info < (3, 11):  # noqa: UP036 - this runs before anything is installed
        sys.exit("sonic-runtime needs Python 3.11 or later.")
    inputs = [ROOT / "pyproject.toml", ROOT / "setup.py"]
    inputs += sorted(ROOT.glob("sonic_runtime/**/*.[ch]"))
    digest = hashlib.sha256(os.fsencode(ROOT) + b"".join(path.read_bytes() for path in inputs))
    stamps = [VENV / f"installed{kind}" for kind in {extras, ""}]
    if PYTHON.exists() and all(s.exists() and s.read_text() == digest.hexdigest() for s in stamps):
        return
    print("Installing into .venv; this takes a minute or two, once.", file=sys.stderr)
    if not (PYTHON.exists() and any(PYTHON.parent.glob("pip*"))):
        hint = "On Debian or Ubuntu, install python3-venv."
        _run([sys.executable, "-m", "venv", "--clear", VENV], f".venv could not be made. {hint}")
    install = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    _run([*install, "--editable", f".{extras}"], "The install failed; pip's reason is above.")
    _run([PYTHON, "-m", "compileall", "-q", "sonic_runtime"], "The package does not compile.")
    for stamp in stamps:
        stamp.write_text(digest.hexdigest())


def become(*arguments):
    """Go on as the venv's Python, with this process's id where the system allows that."""
    command = [str(PYTHON), *arguments]
    if os.name == "nt":
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)


def _run(command, failure):
    try:
        status = subprocess.call(command, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=sys.stderr)
    except KeyboardInterrupt:
        sys.exit(130)
    if status:
        sys.exit(failure)
