"""Graph traversals without recursion, since a user's expression may be thousands deep."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")


def postorder(roots: Iterable[T], children: Callable[[T], Sequence[T]]) -> Iterator[T]:
    """Every object below the roots once, each after its children."""
    seen: set[int] = set()
    # An item that waits for its children lies below a mark.
    mark: Any = object()
    stack = list(roots)[::-1]
    while stack:
        item = stack.pop()
        if item is mark:
            yield stack.pop()
        elif (key := id(item)) not in seen:
            seen.add(key)
            if below := children(item):
                stack += item, mark, *below
            else:
                yield item


def bottom_up(
    make: Callable[[T, list[R]], R], children: Callable[[T], Sequence[T]]
) -> Callable[[T], R]:
    """The function item ↦ make(item, its children's results). No item is made twice by it."""
    # Each item is kept beside its result, so that its id is not used again.
    done: dict[int, tuple[T, R]] = {}

    def result(top: T) -> R:
        # Children are asked for once, since some libraries build them afresh each time.
        stack: list[tuple[T, Sequence[T] | None]] = [(top, None)]
        while stack:
            item, below = stack.pop()
            if id(item) in done:
                continue
            if below is None and (below := children(item)):
                stack += (item, below), *[(child, None) for child in below]
            else:
                done[id(item)] = item, make(item, [done[id(child)][1] for child in below])
        return done[id(top)][1]

    return result


def overlapping(supports: Sequence[Iterable[Hashable]]) -> list[list[int]]:
    """Group the indices of the sets that are linked by chains of common elements."""
    parent = list(range(len(supports)))

    def root(i: int) -> int:
        while parent[i] != i:
            parent[i] = parent[parent[i]]
            i = parent[i]
        return i

    owner: dict[Hashable, int] = {}
    for i, support in enumerate(supports):
        for element in support:
            if parent[first := owner.setdefault(element, i)] != parent[i]:
                parent[root(i)] = root(first)
    groups: dict[int, list[int]] = {}
    for i in range(len(supports)):
        groups.setdefault(root(i), []).append(i)
    return list(groups.values())
