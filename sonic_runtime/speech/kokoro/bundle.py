"""A file of named arrays that loads at the speed of memory, and notices any damage.

numpy's .npz would do, but takes four times as long to read, and leaves arrays unaligned. Here an
index and the arrays form one block, which a few threads read in place. A CRC of each piece of the
block follows it.
"""

import math
import zlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import msgspec
import numpy as np

from sonic_runtime.speech.kokoro.arrays import CACHE_LINE, Arrays, aligned

_PIECE = 1 << 23
_WORD = 4

_Index = dict[str, tuple[str, tuple[int, ...]]]  # each array's type and shape, in order


class DamagedError(Exception):
    pass


def write(path: Path, arrays: Arrays) -> None:
    index = msgspec.json.encode({name: (a.dtype.str, a.shape) for name, a in arrays.items()})
    head = np.frombuffer(len(index).to_bytes(_WORD, "little") + index, np.uint8)
    sums: list[int] = []
    with path.open("wb") as file:
        for part in _padded([head, *arrays.values()]):
            while part:
                room = _PIECE - file.tell() % _PIECE
                before = sums.pop() if room < _PIECE else 0
                sums.append(zlib.crc32(part[:room], before))
                file.write(part[:room])
                part = part[room:]
        file.write(np.array(sums, "<u4").tobytes())


def read(path: Path, threads: int) -> Arrays:
    size = path.stat().st_size
    pieces = math.ceil(size / (_PIECE + _WORD))
    memory = aligned([size], np.uint8)
    block, sums = memory[: -_WORD * pieces], memory[-_WORD * pieces :]

    def load(start: int, length: int) -> int:
        part = memory[start : start + length].data
        with path.open("rb") as file:
            file.seek(start)
            file.readinto(part)
        return zlib.crc32(part)

    starts = range(0, len(block), _PIECE)
    with ThreadPoolExecutor(threads) as pool:
        found = list(pool.map(lambda at: load(at, min(_PIECE, len(block) - at)), starts))
    load(len(block), len(sums))
    if not found or np.array(found, "<u4").tobytes() != sums.tobytes():
        raise DamagedError("its checksums do not match")

    end = _WORD + int.from_bytes(block[:_WORD].tobytes(), "little")
    arrays = {}
    for name, (dtype, shape) in msgspec.json.decode(block[_WORD:end].data, type=_Index).items():
        start = end + -end % CACHE_LINE
        arrays[name] = np.ndarray(shape, dtype, block, start)
        end = start + arrays[name].nbytes
    return arrays


def _padded(arrays: list[np.ndarray]) -> Iterator[memoryview]:
    for array in arrays:
        yield np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
        yield memoryview(bytes(-array.nbytes % CACHE_LINE))
