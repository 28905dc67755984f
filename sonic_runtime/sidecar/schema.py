"""The JSON Schema of every request, result and event, from the method table."""

import inspect
from typing import Any

import msgspec

from sonic_runtime import __version__
from sonic_runtime.engine.events import Event
from sonic_runtime.errors import Code
from sonic_runtime.sidecar import PROTOCOL, methods  # noqa: F401 - fills the table
from sonic_runtime.sidecar.table import METHODS


class ErrorBody(msgspec.Struct):
    code: Code
    message: str
    retryable: bool
    hint: str | msgspec.UnsetType = msgspec.UNSET


def schema() -> dict[str, Any]:
    events = Event.__subclasses__()
    types = [ErrorBody, *events]
    for method in METHODS.values():
        types += [method.params or dict, method.result]
    found, definitions = msgspec.json.schema_components(types, ref_template="#/$defs/{name}")
    schemas = iter(found)
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": PROTOCOL,
        "version": __version__,
        "error": next(schemas),
        "events": {
            event.event_name(): {"description": inspect.getdoc(event), "data": next(schemas)}
            for event in events
        },
        "methods": {
            name: {"description": m.description, "params": next(schemas), "result": next(schemas)}
            for name, m in METHODS.items()
        },
        "$defs": definitions,
    }
