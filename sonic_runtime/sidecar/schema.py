"""The JSON Schema of every request, result and event, from the method table."""

import inspect
from typing import Any

import msgspec

from sonic_runtime import __version__
from sonic_runtime.engine.events import Event
from sonic_runtime.errors import Code
from sonic_runtime.sequencer.patterns import Pattern
from sonic_runtime.sequencer.values import Value
from sonic_runtime.sidecar import PROTOCOL, methods
from sonic_runtime.sidecar.graph_messages import GraphEdit

Schema = dict[str, Any]

_UNIONS = {"GraphEdit": GraphEdit, "Pattern": Pattern, "Value": Value}
_NULL = {"type": "null"}
_ID = {"type": "integer"}
_DESCRIPTION = (
    "One line of the protocol. `methods` and `events` give each one's schemas by name. "
    "A param that is absent or null takes its `default`. Where that is null, what the param "
    "sets stays as it is, or the runtime chooses. Unknown params are ignored."
)


class ErrorBody(msgspec.Struct):
    """Why a request failed. `hint` names the fix, where there is one."""

    code: Code
    message: str
    retryable: bool
    hint: str | msgspec.UnsetType = msgspec.UNSET


def schema() -> Schema:
    event_types = sorted(Event.__subclasses__(), key=lambda event: event.event_name())
    table = dict(sorted(methods.load().items()))
    types: list[Any] = [ErrorBody, *_UNIONS.values(), *event_types]
    for method in table.values():
        types += [method.params or dict, method.result]
    found, definitions = msgspec.json.schema_components(types, ref_template="#/$defs/{name}")
    for params in {method.params for method in table.values() if method.params}:
        _allow_null_for_absent(definitions[params.__name__])

    schemas = iter(found)
    error = next(schemas)
    unions = {name: next(schemas) for name in _UNIONS}
    definitions = _with_named(unions, definitions) | unions
    events: dict[str, Schema] = {
        event.event_name(): {"description": inspect.getdoc(event), "data": next(schemas)}
        for event in event_types
    }
    calls: dict[str, Schema] = {
        name: {"description": method.description, "params": next(schemas), "result": next(schemas)}
        for name, method in table.items()
    }
    requests = [_request(name, call["params"], definitions) for name, call in calls.items()]
    notices = [_object(event={"const": name}, data=event["data"]) for name, event in events.items()]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": PROTOCOL,
        "description": _DESCRIPTION,
        "version": __version__,
        "anyOf": [*requests, _object(id=_ID, result={}), _object(id=_ID, error=error), *notices],
        "methods": calls,
        "events": events,
        "$defs": dict(sorted(definitions.items())),
    }


def _allow_null_for_absent(params: Schema) -> None:
    """The framer drops null params, so each optional one may be null whatever its type."""
    for name, field in params["properties"].items():
        if name not in params["required"] and _NULL not in field.get("anyOf", []):
            notes = {key: field.pop(key) for key in ("description", "default") if key in field}
            params["properties"][name] = {"anyOf": [*field.get("anyOf", [field]), _NULL], **notes}


def _with_named(unions: dict[str, Schema], part: Any) -> Any:
    """msgspec spells a union out wherever it is used. Hosts want one type with a name."""
    for name, union in unions.items():
        if isinstance(part, dict) and part.get("anyOf") == union["anyOf"]:
            return {"$ref": f"#/$defs/{name}"}
    if isinstance(part, dict):
        return {key: _with_named(unions, value) for key, value in part.items()}
    return part


def _request(name: str, params: Schema, definitions: dict[str, Schema]) -> Schema:
    request = _object(id=_ID, method={"const": name}, params=params)
    if "$ref" not in params or not definitions[params["$ref"].rpartition("/")[2]]["required"]:
        request["required"].remove("params")
        request["properties"]["params"] = {"anyOf": [params, _NULL]}
    return request


def _object(**properties: Schema) -> Schema:
    return {"type": "object", "properties": properties, "required": list(properties)}
