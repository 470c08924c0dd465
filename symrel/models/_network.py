"""Whether two junctions of an undirected network are connected, as a decision diagram of its links.

Links are taken one at a time. All that matters of the links so far is how they join the frontier, the
junctions that still have links to come, so states with the same joins share a node.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from symrel._errors import ModelError
from symrel.models._bdd import FAILED, MAX_NODES, WORKS, Bdd, building, too_entangled
from symrel.models._structure_labels import Label, as_label, check_distinct, in_order, is_collection, members

Link = tuple[Hashable, Hashable]
_Joins = tuple[int, ...]  # a group for each junction of the frontier
_WITH_SOURCE, _WITH_TARGET = 0, 1


@dataclass(frozen=True)
class Network:
    """Link k is component k."""

    links: tuple[Link, ...]
    source: Hashable
    target: Hashable

    def __post_init__(self) -> None:
        junctions = dict.fromkeys(end for link in self.links for end in link)
        for role, junction in (("source", self.source), ("target", self.target)):
            if not isinstance(junction, Hashable) or junction not in junctions:
                some = ", ".join(map(repr, list(junctions)[:10]))
                raise ModelError(f"No link touches the {role} {junction!r}. The junctions include {some}.")
        if self.source == self.target:
            raise ModelError(f"The source and the target are both {self.source!r}: name two junctions.")
        if self.target not in self.steps_from_source:
            raise ModelError(
                f"No chain of links joins {self.source!r} to {self.target!r}, so the system can never work. "
                "Check the spelling of the junctions."
            )

    @cached_property
    def steps_from_source(self) -> dict[Hashable, int]:
        """The distance of each junction that can be reached, nearest first."""
        neighbours = defaultdict(list)
        for first, second in self.links:
            neighbours[first].append(second)
            neighbours[second].append(first)
        steps, queue = {self.source: 0}, [self.source]
        for junction in queue:
            for neighbour in neighbours[junction]:
                if neighbour not in steps:
                    steps[neighbour] = steps[junction] + 1
                    queue.append(neighbour)
        return steps

    def bdd(self) -> Bdd:
        order = min(self._orders(), key=lambda links: sum(2 ** len(f) for f in self._frontiers(links)))
        layers = self._transitions(order)
        with building([*order, *sorted(set(range(len(self.links))) - set(order))]) as builder:
            below = ends = [builder.failed, builder.works]
            for k, layer in zip(reversed(order), reversed(layers), strict=True):
                below = ends + [builder.part[k].ite(below[high], below[low]) for low, high in layer]
            return builder.finish(below[2])

    def _orders(self) -> Iterator[list[int]]:
        """Two orders to choose from: outward from the source, and the least growth of the frontier."""
        rank = {junction: place for place, junction in enumerate(self.steps_from_source)}
        usable = [k for k, (first, second) in enumerate(self.links) if first in rank and first != second]
        outward = sorted(usable, key=lambda k: sorted(rank[end] for end in self.links[k]))
        yield outward

        to_come = Counter(end for k in outward for end in self.links[k])
        terminals = {self.source, self.target}
        seen, waiting, order = {self.source}, list(outward), []

        def growth(k: int) -> int:
            return sum((end not in seen) - (to_come[end] == 1) for end in set(self.links[k]) - terminals)

        while waiting:
            best = min((k for k in waiting if not seen.isdisjoint(self.links[k])), key=growth)
            waiting.remove(best)
            order.append(best)
            seen.update(self.links[best])
            to_come.subtract(self.links[best])
        yield order

    def _frontiers(self, order: Sequence[int]) -> Iterator[list[Hashable]]:
        """The frontier at the start and after each link."""
        last = {end: step for step, k in enumerate(order) for end in self.links[k]}
        frontier = [self.source, self.target]
        yield frontier
        for step, k in enumerate(order):
            frontier = [end for end in dict.fromkeys([*frontier, *self.links[k]]) if last[end] > step]
            yield frontier

    def _transitions(self, order: Sequence[int]) -> list[list[tuple[int, int]]]:
        """For each link and each state before it, the ids of the states after it fails and works."""
        frontiers = list(self._frontiers(order))
        states: list[_Joins] = [(_WITH_SOURCE, _WITH_TARGET)]
        layers, total = [], 0
        for k, before, after in zip(order, frontiers, frontiers[1:], strict=False):
            present = list(dict.fromkeys([*before, *self.links[k]]))
            alone = tuple(range(len(before), len(present)))
            first, second = map(present.index, self.links[k])
            staying = [present.index(junction) for junction in after]
            ids: dict[_Joins, int] = {}
            layer = []
            for state in states:
                groups = state + alone
                kept, merged = sorted((groups[first], groups[second]))
                unjoined = [groups[place] for place in staying]
                low = _state_id(unjoined, ids)
                if (kept, merged) == (_WITH_SOURCE, _WITH_TARGET):
                    layer.append((low, WORKS))
                else:
                    layer.append((low, _state_id([kept if g == merged else g for g in unjoined], ids)))
            layers.append(layer)
            states = list(ids)
            total += len(states)
            if total > MAX_NODES:
                raise too_entangled()
        return layers


def _state_id(groups: list[int], ids: dict[_Joins, int]) -> int:
    if _WITH_SOURCE not in groups or _WITH_TARGET not in groups:
        return FAILED
    names = {_WITH_SOURCE: _WITH_SOURCE, _WITH_TARGET: _WITH_TARGET}
    return ids.setdefault(tuple([names.setdefault(group, len(names)) for group in groups]), len(ids) + 2)


def read_network(links: Any, source: Hashable, target: Hashable) -> tuple[tuple[Label, ...], Network]:
    example = '{"a": ("in", "x"), "b": ("x", "out")}'
    if not is_collection(links):
        raise ModelError(f"links must give the two ends of each component, as in {example}.")
    named = links.items() if isinstance(links, Mapping) else enumerate(members(links), 1)
    pairs = [(as_label(label), members(ends) if is_collection(ends) else [ends]) for label, ends in named]
    check_distinct(label for label, _ in pairs)
    for label, ends in pairs:
        if len(ends) != 2 or not all(isinstance(end, Hashable) for end in ends):
            raise ModelError(f"Link {label} has the ends {ends!r:.80}: give two junctions, as in {example}.")
    ends_of = {label: (first, second) for label, (first, second) in pairs}
    labels = in_order(ends_of)
    return labels, Network(tuple(ends_of[label] for label in labels), source, target)
