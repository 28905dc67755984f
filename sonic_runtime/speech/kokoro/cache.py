"""Keep prepared models on disk, by the content of the model that they came from.

The cache only ever saves time. A file that is missing or damaged is made again, and a folder
that is full or read-only is done without. Racing processes each write a whole file of their own.
"""

import hashlib
import logging
import time
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from sonic_runtime import __version__, settings
from sonic_runtime.files import replacing
from sonic_runtime.speech.kokoro.arrays import Arrays, aligned

_FORMAT = 1  # goes up with every change to what prepare.py makes
_KEPT_MODELS = 4
_ABANDONED_AFTER_S = 600
_READ_SIZE = 1 << 18

_log = logging.getLogger(__name__)


class Entry:
    """The place of one model, prepared in one way."""

    def __init__(self, model: Path, recipe: str) -> None:
        self._model, self._stamp = model, _stamp(model)
        self._folder = settings.cache_folder() / "kokoro"
        self.path = self._folder / f"{self._digest()}-{recipe}-{__version__}-{_FORMAT}.zip"

    def read(self) -> Arrays | None:
        try:
            with zipfile.ZipFile(self.path) as archive:
                arrays = {name: _read_array(archive, name) for name in archive.namelist()}
                if archive.comment != _listing(arrays):
                    raise zipfile.BadZipFile("some of its parts are missing")
        except (FileNotFoundError, NotADirectoryError):
            return None
        except Exception as error:  # damage can surface as nearly any error
            _log.warning("Preparing the model again, as %s is damaged: %s", self.path, error)
            return None
        with suppress(OSError):
            self.path.touch()
        return arrays

    def write(self, arrays: Arrays) -> None:
        if _stamp(self._model) != self._stamp:
            return  # it changed under us, so these arrays may not be what the digest names
        try:
            self._make_room()
            with replacing(self.path) as draft, zipfile.ZipFile(draft, "w") as archive:
                archive.comment = _listing(arrays)
                for name, array in arrays.items():
                    with archive.open(name, "w") as member:
                        np.save(member, np.ascontiguousarray(array), allow_pickle=False)
        except OSError as error:
            _log.warning("The next load will be slow too: cannot write %s: %s", self.path, error)

    def _digest(self) -> str:
        """The model's SHA-256, remembered for as long as the file looks untouched."""
        memo = self._folder / f"{_hash(bytes(self._model.resolve()))}.digest"
        with suppress(OSError, ValueError):
            digest, seal = memo.read_text().split()
            if seal == _hash(f"{digest} {self._stamp}".encode()):
                return digest
        with self._model.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()[:32]
        with suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            with replacing(memo) as draft:
                draft.write_text(f"{digest} {_hash(f'{digest} {self._stamp}'.encode())}")
        return digest

    def _make_room(self) -> None:
        """Drop the least recently used models, and the drafts of processes that were killed."""
        self._folder.mkdir(parents=True, exist_ok=True)
        with suppress(OSError):  # another process may be tidying too
            models = sorted(self._folder.glob("*.zip"), key=_age)
            for path in models[_KEPT_MODELS - 1 :]:
                path.unlink()
            for draft in self._folder.glob(".*.part"):
                if _age(draft) > _ABANDONED_AFTER_S:
                    draft.unlink()


def _read_array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    """Like numpy.load, but into aligned memory. Reading to the end checks the member's CRC."""
    with archive.open(name) as member:
        np.lib.format.read_magic(member)
        shape, _, dtype = np.lib.format.read_array_header_1_0(member)
        array = aligned(shape, dtype)
        memory = memoryview(array.reshape(-1).view(np.uint8))
        for start in range(0, len(memory), _READ_SIZE):
            part = memory[start : start + _READ_SIZE]
            part[:] = member.read(len(part))
        if member.read(1):
            raise zipfile.BadZipFile(f"{name} is longer than its header says")
    return array


def _listing(arrays: Arrays) -> bytes:
    return _hash(" ".join(arrays).encode()).encode()


def _stamp(path: Path) -> tuple[int, ...]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def _age(path: Path) -> float:
    return time.time() - path.stat().st_mtime


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
