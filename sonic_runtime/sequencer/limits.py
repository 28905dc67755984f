"""Refuse a pattern that is malformed, or that would take too long to play.

The cost is counted from the tree without playing it, so a refusal is quick however many events
the pattern would have had. Messages about malformed patterns are those of krach's protocol.
"""

import math
from fractions import Fraction
from typing import NamedTuple, assert_never

from sonic_runtime.errors import SonicError, invalid
from sonic_runtime.sequencer import patterns as op
from sonic_runtime.sequencer import query
from sonic_runtime.sequencer.patterns import Pattern
from sonic_runtime.sequencer.query import Time
from sonic_runtime.sequencer.values import Control, Note, Value

MAX_DEPTH = 256
MAX_EUCLID_STEPS = 1024
MAX_RATIO_BITS = 1024  # of all factors and offsets between the root and an atom
# A step is one visit to an operation, or one event that an operation has to move.
MAX_STEPS_PER_CYCLE = 16_384  # of one pattern
MAX_STEPS_PER_SECOND = 32_768  # of all slots together

TOO_DEEP = f"warp: IR tree exceeds maximum depth of {MAX_DEPTH}"
_SWING_STEPS = 8  # swinging a time takes this much more arithmetic than shifting it


class _Cost(NamedTuple):
    steps: int
    events: int

    def moved(self, weight: int = 1) -> "_Cost":
        """The cost after one more operation has handled every event."""
        return _Cost(self.steps + weight * (1 + self.events), self.events)

    def times(self, count: int) -> "_Cost":
        return _Cost(self.steps * count, self.events * count)


def check(pattern: Pattern) -> int:
    """Return a bound on the steps that the pattern's busiest cycle takes, or raise."""
    steps = _cost(pattern, 1, True, 0, 0).steps
    if steps > MAX_STEPS_PER_CYCLE:
        raise compile_error(
            f"pattern is too dense (the limit is {MAX_STEPS_PER_CYCLE} steps per cycle)",
            "Use smaller Fast factors or fewer events.",
        )
    return steps


def check_load(steps_per_cycle: int, cycles_per_second: float) -> None:
    """Raise if all slots together are too much at this tempo."""
    # A slow tempo earns no extra room: a cycle's events can all fall on one moment.
    if steps_per_cycle * max(cycles_per_second, 0.5) > MAX_STEPS_PER_SECOND:
        raise invalid(
            f"patterns are too dense for the tempo (the limit is {MAX_STEPS_PER_SECOND} steps "
            "per second)",
            "Hush a slot, thin a pattern or lower the tempo.",
        )


def compile_error(reason: str, hint: str = "") -> SonicError:
    return invalid(f"compile error: {reason}", hint)


def _cost(node: Pattern, length: Time, aligned: bool, depth: int, bits: int) -> _Cost:
    """The most that a query of `length` cycles costs; `aligned` if it starts on a whole cycle."""
    if reason := _fault(node, depth, bits):
        raise compile_error(reason)
    depth += 1
    cycles = math.ceil(length) + (not aligned)
    match node:
        case op.Atom():
            return _Cost(math.ceil(length), math.ceil(length))
        case op.Silence():
            return _Cost(1, 0)
        case op.Freeze():
            steps, events = _cost(node.child, length, aligned, depth, bits)
            return _Cost(steps + 1, events)
        case op.Degrade():
            return _cost(node.child, length, aligned, depth, bits).moved()
        case op.Stack():
            layers = [_cost(layer, length, aligned, depth, bits) for layer in node.children]
            return _total([_Cost(1, 0), *layers])
        case op.Cat():
            slots = [_cost(child, 1, True, depth, bits).moved() for child in node.children]
            return _sequence(slots, length, aligned)
        case op.Euclid():
            hit = _cost(node.child, 1, True, depth, bits).moved()
            # A query lays out every slot, however few it touches.
            hits = hit.times(node.pulses * cycles)
            return _total([hits, _Cost(2 * node.steps * cycles, 0)])
        case op.Fast() | op.Slow():
            rate = query.speed(node)
            aligned &= rate.denominator == 1
            return _cost(node.child, length * rate, aligned, depth, bits + _bits(rate)).moved()
        case op.Early() | op.Late():
            shift = query.delay(node)
            aligned &= shift.denominator == 1
            return _cost(node.child, length, aligned, depth, bits + _bits(shift)).moved()
        case op.Rev():
            return _cost(node.child, 1, True, depth, bits).moved().times(cycles)
        case op.Warp():
            return _cost(node.child, 1, True, depth, bits).moved(_SWING_STEPS).times(cycles)
        case op.Every():
            one, other = [_cost(c, 1, True, depth, bits) for c in (node.transform, node.child)]
            worst = _Cost(max(one.steps, other.steps) + 1, max(one.events, other.events))
            return worst.times(cycles)
        case _:
            assert_never(node)


def _sequence(slots: list[_Cost], length: Time, aligned: bool) -> _Cost:
    """A long, slowed sequence pays only for as many of its dearest slots as one query meets."""
    rounds, extra = divmod(math.ceil(length * len(slots)) + (not aligned), len(slots))
    steps, events = (sorted(column, reverse=True) for column in zip(*slots, strict=True))
    return _total([_total(slots).times(rounds), _Cost(sum(steps[:extra]), sum(events[:extra]))])


def _total(costs: list[_Cost]) -> _Cost:
    return _Cost(sum(cost.steps for cost in costs), sum(cost.events for cost in costs))


def _bits(ratio: Fraction) -> int:
    return max(abs(ratio.numerator), ratio.denominator).bit_length()


def _fault(node: Pattern, depth: int, bits: int) -> str | None:
    if depth > MAX_DEPTH:
        return TOO_DEEP
    if bits > MAX_RATIO_BITS:
        return f"nested factors and offsets are too fine (the limit is {MAX_RATIO_BITS} bits)"
    match node:
        case op.Atom():
            return None if _is_finite(node.value) else "values must be finite"
        case op.Cat() | op.Stack():
            return None if node.children else f"{type(node).__name__} requires at least one child"
        case op.Fast(ratio) | op.Slow(ratio) | op.Early(ratio) | op.Late(ratio) if ratio[1] <= 0:
            return "time value has zero denominator"
        case op.Fast(ratio) | op.Slow(ratio) if ratio[0] <= 0:
            return "fast/slow factor must be positive"
        case op.Every() if node.n <= 0:
            return "every: n must be > 0"
        case op.Euclid() if node.steps <= 0:
            return "euclid: steps must be > 0"
        case op.Euclid() if node.pulses > node.steps:
            return "euclid: pulses must be <= steps"
        case op.Euclid() if node.steps > MAX_EUCLID_STEPS:
            return f"euclid: too many steps (the limit is {MAX_EUCLID_STEPS})"
        case op.Degrade() if not 0 <= node.prob <= 1:
            return "degrade: prob must be in [0, 1]"
        case op.Warp() if node.kind != "swing":
            return f"warp: unknown warp kind: {node.kind}"
        case op.Warp() if node.grid <= 0 or node.grid % 2:
            return "warp: grid must be even and > 0"
        case op.Warp() if not 0 < node.amount < 1:
            return "warp: amount must be in (0, 1)"
    return None


def _is_finite(value: Value) -> bool:
    if isinstance(value, Control):
        return math.isfinite(value.value)
    return not isinstance(value, Note) or math.isfinite(value.dur)
