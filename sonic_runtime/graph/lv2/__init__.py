"""LV2 plugins as node types, hosted with lilv. A type's id is its plugin's URI."""

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING

from sonic_runtime.errors import SonicError
from sonic_runtime.graph.model import GraphError, Problem
from sonic_runtime.graph.processor import NodeType

if TYPE_CHECKING:
    from sonic_runtime.graph.lv2.world import Plugin, World


class Lv2Provider:
    """Costs nothing until a plugin is asked for: lilv loads and searches on first use."""

    def __init__(self) -> None:
        self._types: dict[Plugin, NodeType] = {}

    @cached_property
    def world(self) -> "World":
        """Raises SonicError if lilv is not installed."""
        from sonic_runtime.graph.lv2.world import World

        return World()

    def type_ids(self) -> Iterable[str]:
        """The plugins that can run here."""
        try:
            plugins = map(self.world.plugin, self.world.uris())
        except SonicError:
            return []
        return [plugin.uri for plugin in plugins if plugin and not plugin.refusal]

    def plugin(self, type_id: str) -> "Plugin | None":
        if "://" not in type_id and not type_id.startswith("urn:"):
            return None
        try:
            return self.world.plugin(type_id)
        except SonicError as error:
            raise GraphError(Problem.UNKNOWN_TYPE, error.message, error.hint) from error

    def find(self, type_id: str) -> NodeType | None:
        plugin = self.plugin(type_id)
        if plugin is None:
            return None
        if plugin not in self._types:
            from sonic_runtime.graph.lv2.node import node_type

            if plugin.refusal:
                raise GraphError(
                    Problem.UNKNOWN_TYPE,
                    f"LV2 plugin {type_id} cannot run here: {plugin.refusal}",
                    "Choose another plugin. docs/ingen.md lists what the host offers.",
                )
            self._types.setdefault(plugin, node_type(self.world, plugin))
        return self._types[plugin]
