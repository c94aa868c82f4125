"""Independent baselines as a minimum spanning tree (Liu and others, Remote Sensing 14, 4717, 2022)."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple


class Edge(NamedTuple):
    """Two stations, by their numbers, that observed together."""

    first: int
    second: int
    length_m: float
    observations: int  # satellites that both saw, summed over the epochs


RULES: dict[str, Callable[[Edge], float]] = {
    "density": lambda edge: edge.length_m / edge.observations,
    "shortest": lambda edge: edge.length_m,
    "observations": lambda edge: 1 / edge.observations,
}


def ranked(edges: Iterable[Edge], rule: str) -> list[Edge]:
    """The best first. Of equals, the shorter is better."""
    return sorted(edges, key=lambda edge: (RULES[rule](edge), edge.length_m, edge))


def spanning_tree(count: int, edges: Iterable[Edge]) -> list[Edge]:
    """Kruskal's method, on edges that are ranked. Where the stations fall apart, it gives a forest."""
    leaders, tree = list(range(count)), []

    def leader_of(station: int) -> int:
        while leaders[station] != station:
            leaders[station] = leaders[leaders[station]]
            station = leaders[station]
        return station

    for edge in edges:
        first, second = leader_of(edge.first), leader_of(edge.second)
        if first != second:
            leaders[first] = second
            tree.append(edge)
    return tree


class Forest:
    """A tree for each of `roots` that no earlier root reaches."""

    def __init__(self, edges: Sequence[Edge], roots: Iterable[int]) -> None:
        neighbours: dict[int, list[tuple[int, Edge]]] = {}
        for edge in edges:
            neighbours.setdefault(edge.first, []).append((edge.second, edge))
            neighbours.setdefault(edge.second, []).append((edge.first, edge))
        self.root_of: dict[int, int] = {}
        self._ways: dict[int, frozenset[Edge]] = {}  # from the root
        for root in roots:
            waiting = [(root, frozenset[Edge]())]
            while waiting:
                station, way = waiting.pop()
                if station not in self._ways:
                    self._ways[station], self.root_of[station] = way, root
                    waiting += [(other, way | {edge}) for other, edge in neighbours.get(station, ())]

    def outwards(self, edge: Edge) -> tuple[int, int]:
        """Its two stations, the one nearer to the root first."""
        first, second = sorted(edge[:2], key=lambda station: len(self._ways[station]))
        return first, second

    def way(self, first: int, second: int) -> frozenset[Edge]:
        """The edges between two stations of one tree."""
        return self._ways[first] ^ self._ways[second]

    def loop(self, edge: Edge) -> frozenset[Edge]:
        """The tree's edges that close a loop with this one."""
        return self.way(edge.first, edge.second)


def checking_edges(forest: Forest, edges: Iterable[Edge]) -> list[Edge]:
    """The best further edges that put each edge of the tree into a loop, where any can."""
    checks, checked = [], set[Edge]()
    for edge in edges:
        loop = forest.loop(edge)
        if edge not in loop and not loop <= checked:
            checks.append(edge)
            checked |= loop
    return checks
