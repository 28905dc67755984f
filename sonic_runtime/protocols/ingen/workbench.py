"""The graph as clients are editing it, which inside a bundle is ahead of the one that plays.

A bundle's rewiring gathers in a draft, and is compiled once, at its end. The draft is also
compiled when anything else needs the graph, so a bundle left open holds nobody up.
"""

import asyncio
import logging
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING

from sonic_runtime.errors import SonicError
from sonic_runtime.graph.changes import same_wiring
from sonic_runtime.graph.model import Graph, Node
from sonic_runtime.graph.processor import NodeType

if TYPE_CHECKING:
    from sonic_runtime.engine import Engine

_MAX_DRAFT_IDLE_S = 0.5

log = logging.getLogger(__name__)


class Workbench:
    def __init__(self, engine: "Engine", on_discard: Callable[[Graph, Graph], None]) -> None:
        self._engine, self._studio, self._on_discard = engine, engine.studio, on_discard
        self._draft: Graph | None = None
        self._bundle: Hashable = None
        self._prepared: list[object] = []
        self._timer: asyncio.TimerHandle | None = None

    @property
    def root(self) -> Graph:
        return self._draft or self._studio.graph

    async def apply(self, root: Graph, bundle: Hashable, merge: Hashable = None) -> None:
        """Make `root` the graph, or raise and change nothing. `bundle` is None outside one."""
        if bundle != self._bundle:
            self.settle()
        is_rewired = not same_wiring(self.root, root)
        prepared = await self._prepare(root) if is_rewired else []
        if bundle is None or not (is_rewired or self._draft):
            self._studio.commit(root, merge=bundle or merge)
            return
        if is_rewired:
            self._studio.check(root)
        self._draft, self._bundle = root, bundle
        self._prepared += prepared
        if self._timer:
            self._timer.cancel()
        self._timer = asyncio.get_running_loop().call_later(_MAX_DRAFT_IDLE_S, self.settle)

    def settle(self, bundle: Hashable = None) -> None:
        """Play the draft, if there is one; only if it is that bundle's, if one is given."""
        draft = self._draft
        if draft is None or bundle not in (None, self._bundle):
            return
        self._draft = None
        try:
            self._studio.commit(draft, merge=self._bundle)
        except SonicError as error:
            log.warning("Took back a bundle that cannot play: %s", error)
            self._on_discard(draft, self.root)
        self._prepared.clear()

    async def _prepare(self, root: Graph) -> list[object]:
        """Instantiate new plugins away from the audio. They wait in the list until the commit."""
        known = {(path, id(block.options)) for path, block in _nodes(self.root)}
        same = {id(block) for _, block in _nodes(self.root)}
        work = [
            (self._studio.registry.get(node.type_id), node)
            for path, node in _nodes(root)
            if (path, id(node.options)) not in known and id(node) not in same
        ]
        work = [(node_type, node) for node_type, node in work if node_type.preload]
        return await self._engine.offload(_preload_all, work) if work else []


def _nodes(root: Graph) -> list[tuple[tuple[str, ...], Node]]:
    return [(path, block) for path, block in root.walk() if isinstance(block, Node)]


def _preload_all(work: list[tuple[NodeType, Node]]) -> list[object]:
    return [node_type.preload(node.options) for node_type, node in work if node_type.preload]
