"""Folders and SONIC_RUNTIME_* variables. Hosts pass no arguments, so every setting is here."""

import math
import os
import sys
from pathlib import Path

from sonic_runtime.errors import invalid

APP_NAME = "sonic-runtime"
_PREFIX = "SONIC_RUNTIME_"


def text(name: str) -> str | None:
    """The value of SONIC_RUNTIME_<name>, or None if it is unset or blank."""
    return os.environ.get(_PREFIX + name, "").strip() or None


def flag(name: str) -> bool:
    return (text(name) or "0").lower() not in {"0", "false", "no", "off"}


def number(name: str, allow_zero: bool = False) -> float | None:
    """The value of a setting that must be a positive number, or None if it is unset."""
    value = text(name)
    if value is None:
        return None
    try:
        if 0 < float(value) < math.inf or (allow_zero and float(value) == 0):
            return float(value)
    except ValueError:
        pass
    raise invalid(f"{_PREFIX}{name} is {value!r}", "Set it to a positive number, or unset it.")


def megabytes(name: str, default: float) -> int:
    """A setting given in MB, in bytes."""
    value = number(name, allow_zero=True)
    return int((default if value is None else value) * (1 << 20))


def asset_root() -> Path:
    """The folder of models/, voices/ and lexicon.json. It may be read-only."""
    if home := _folder("HOME"):
        return home
    if getattr(sys, "frozen", False):
        return Path(sys.executable).resolve().parent
    checkout = Path(__file__).resolve().parent.parent
    if (checkout / "pyproject.toml").is_file() and (checkout / "models").is_dir():
        return checkout
    return data_folder()


def data_folder() -> Path:
    """Where the user's own things are kept."""
    import platformdirs

    return _folder("DATA") or platformdirs.user_data_path(APP_NAME, appauthor=False)


def cache_folder() -> Path:
    """Where everything that can be derived again is kept."""
    import platformdirs

    return _folder("CACHE") or platformdirs.user_cache_path(APP_NAME, appauthor=False)


def _folder(name: str) -> Path | None:
    value = text(name)
    return Path(value).expanduser().absolute() if value else None
