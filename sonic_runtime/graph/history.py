"""Undo and redo, as a row of snapshots and a place in it."""

from collections.abc import Hashable

from sonic_runtime.graph.model import Graph

MAX_UNDO = 1000


class History:
    def __init__(self) -> None:
        self._graphs = [Graph()]
        self._index = 0
        self._merge: Hashable = None

    @property
    def present(self) -> Graph:
        return self._graphs[self._index]

    def record(self, graph: Graph, merge: Hashable = None) -> None:
        """Add an entry, or extend the last if it had this `merge` key. Forget what was undone."""
        if merge is None or merge != self._merge:
            self._index += 1
        self._graphs[self._index :] = [graph]
        self._merge = merge
        if self._index > MAX_UNDO:
            del self._graphs[0]
            self._index -= 1

    def amend(self, graph: Graph) -> None:
        """Change the present without making an entry."""
        self._graphs[self._index] = graph

    def peek(self, steps: int) -> Graph | None:
        index = self._index + steps
        return self._graphs[index] if 0 <= index < len(self._graphs) else None

    def move(self, steps: int) -> None:
        self._index += steps
        self._merge = None
