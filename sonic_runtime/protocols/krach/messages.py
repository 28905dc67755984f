"""The requests of krach's protocol, in two families: tagged `cmd` and tagged `type`."""

from __future__ import annotations

import re
from typing import Annotated, Any

import msgspec

from sonic_runtime.errors import SonicError, invalid
from sonic_runtime.sequencer import limits
from sonic_runtime.sequencer.patterns import Pattern
from sonic_runtime.sequencer.values import Byte

MAX_BATCH = 4096


class _Command(msgspec.Struct, frozen=True, tag_field="cmd"):
    pass


class SetPattern(_Command, frozen=True):
    slot: str
    pattern: Pattern


class SetPatternFromZero(_Command, frozen=True):
    slot: str
    pattern: Pattern


class Hush(_Command, frozen=True):
    slot: str


class HushAll(_Command, frozen=True):
    pass


class SetBpm(_Command, frozen=True):
    bpm: float


class SetBeatsPerCycle(_Command, frozen=True):
    beats: float


class SetClockSource(_Command, frozen=True):
    source: str


class Batch(_Command, frozen=True):
    commands: Annotated[list[Command], msgspec.Meta(max_length=MAX_BATCH)]


class Ping(_Command, frozen=True):
    pass


class Status(_Command, frozen=True):
    pass


Command = (
    SetPattern
    | SetPatternFromZero
    | Hush
    | HushAll
    | SetBpm
    | SetBeatsPerCycle
    | SetClockSource
    | Batch
    | Ping
    | Status
)


class NodeFields(msgspec.Struct, frozen=True, omit_defaults=True):
    id: str
    type_id: str
    controls: dict[str, float] | None = None
    file: str | None = None  # a sampler's


class ConnectionFields(msgspec.Struct, frozen=True):
    from_node: str
    from_port: str
    to_node: str
    to_port: str


def _snake_case(name: str) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "_", name).lower()


class _Audio(msgspec.Struct, frozen=True, tag_field="type", tag=_snake_case):
    pass


class LoadGraph(_Audio, frozen=True):
    nodes: list[NodeFields]
    connections: list[ConnectionFields]
    exposed_controls: dict[str, tuple[str, str]] | None = None


class AddNode(NodeFields, frozen=True, tag_field="type", tag="add_node"):
    pass


class RemoveNode(_Audio, frozen=True):
    id: str


class Connect(ConnectionFields, frozen=True, tag_field="type", tag="connect"):
    pass


class Disconnect(ConnectionFields, frozen=True, tag_field="type", tag="disconnect"):
    pass


class ExposeControl(_Audio, frozen=True):
    label: str
    node_id: str
    control_name: str


class GraphBatch(_Audio, frozen=True):
    commands: Annotated[list[AudioCommand], msgspec.Meta(max_length=MAX_BATCH)]


class SetControl(_Audio, frozen=True):
    label: str
    value: float


class SetMasterGain(_Audio, frozen=True):
    gain: float


class SetAutomation(_Audio, frozen=True):
    id: str
    label: str
    shape: str
    lo: float
    hi: float
    period_secs: float
    one_shot: bool = False
    duty: float = 0.5


class ClearAutomation(_Audio, frozen=True):
    id: str


class ListNodes(_Audio, frozen=True):
    pass


class StartInput(_Audio, frozen=True):
    channel: Byte = 0


class MidiMap(_Audio, frozen=True):
    channel: Byte
    cc: Byte
    label: str
    lo: float
    hi: float


class RegisterNodeType(_Audio, frozen=True):
    pass


class AudioPing(_Audio, frozen=True, tag="ping"):
    pass


class Shutdown(_Audio, frozen=True):
    pass


Edit = AddNode | RemoveNode | Connect | Disconnect | ExposeControl
AudioCommand = (
    Edit
    | LoadGraph
    | GraphBatch
    | SetControl
    | SetMasterGain
    | SetAutomation
    | ClearAutomation
    | ListNodes
    | StartInput
    | MidiMap
    | RegisterNodeType
    | AudioPing
    | Shutdown
)


def parse(line: bytes) -> Command | AudioCommand:
    try:
        fields = msgspec.json.decode(line, type=dict)
        family: Any = Command if "cmd" in fields else AudioCommand
        request: Command | AudioCommand = msgspec.convert(fields, family)
    except (msgspec.MsgspecError, UnicodeDecodeError) as error:
        raise _unrecognized(line, str(error)) from error
    except RecursionError as error:
        if b'"op"' in line:
            raise limits.compile_error(limits.TOO_DEEP) from error
        raise _unrecognized(line, "It is nested too deeply") from error
    return request


def _unrecognized(line: bytes, reason: str) -> SonicError:
    return invalid(f"unrecognized message: {line.decode(errors='replace').strip()}", reason)
