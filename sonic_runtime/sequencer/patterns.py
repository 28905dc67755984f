"""The shape of a pattern: a tree of 14 operations, tagged `op` on the wire.

`limits.check` says whether a tree may be played, and `query.events` what it plays.
"""

from __future__ import annotations

from typing import Annotated

import msgspec

from sonic_runtime.sequencer.values import Value

_Integer = Annotated[int, msgspec.Meta(ge=-(2**63), le=2**63 - 1)]
_Count = Annotated[int, msgspec.Meta(ge=0, lt=2**32)]
Ratio = tuple[_Integer, _Integer]  # numerator, denominator


class _Op(msgspec.Struct, frozen=True, tag_field="op"):
    pass


class Atom(_Op, frozen=True):
    """One event that fills each cycle."""

    value: Value


class Silence(_Op, frozen=True):
    """Nothing."""


class Cat(_Op, frozen=True):
    """The children share each cycle equally, one after another."""

    children: tuple[Pattern, ...]


class Stack(_Op, frozen=True):
    """The children play at once."""

    children: tuple[Pattern, ...]


class Fast(_Op, frozen=True):
    """The child, `factor` times as fast."""

    factor: Ratio
    child: Pattern


class Slow(_Op, frozen=True):
    """The child, `factor` times as slow."""

    factor: Ratio
    child: Pattern


class Early(_Op, frozen=True):
    """The child, `offset` cycles earlier."""

    offset: Ratio
    child: Pattern


class Late(_Op, frozen=True):
    """The child, `offset` cycles later."""

    offset: Ratio
    child: Pattern


class Rev(_Op, frozen=True):
    """Each cycle of the child, backwards."""

    child: Pattern


class Every(_Op, frozen=True):
    """`transform`, a whole pattern, on every nth cycle; the child on the others."""

    n: _Count
    transform: Pattern
    child: Pattern


class Euclid(_Op, frozen=True):
    """The child on `pulses` of `steps` slots, spread evenly and rotated left."""

    pulses: _Count
    steps: _Count
    rotation: _Count
    child: Pattern


class Degrade(_Op, frozen=True):
    """Drop each event with probability `prob`, the same ones for the same seed."""

    prob: float
    seed: Annotated[int, msgspec.Meta(ge=0)]
    child: Pattern


class Freeze(_Op, frozen=True):
    """The child, unchanged. Clients use it to mark a group."""

    child: Pattern


class Warp(_Op, frozen=True):
    """Swing: of each pair of `grid` steps in a cycle, the first takes the share `amount`."""

    kind: str
    amount: float
    grid: _Count
    child: Pattern


Pattern = (
    Atom
    | Silence
    | Cat
    | Stack
    | Fast
    | Slow
    | Early
    | Late
    | Rev
    | Every
    | Euclid
    | Degrade
    | Freeze
    | Warp
)
