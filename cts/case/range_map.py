"""A value for every position of a range, stored by ranges."""

from bisect import bisect_left, bisect_right
from typing import Generic, TypeVar

T = TypeVar("T")


class RangeMap(Generic[T]):
    __slots__ = ("_bounds", "_values")

    def __init__(self, size: int, value: T) -> None:
        self._bounds = [0, size]
        self._values = [value]

    def copy(self) -> "RangeMap[T]":
        clone = RangeMap(0, self._values[0])
        clone._bounds, clone._values = self._bounds.copy(), self._values.copy()
        return clone

    def items(self) -> list[tuple[int, int, T]]:
        """Every range as (start, end, value)."""
        return list(zip(self._bounds, self._bounds[1:], self._values, strict=False))

    def get(self, start: int, end: int) -> list[tuple[int, int, T]]:
        """The ranges between two positions, cut to them."""
        if start >= end:
            return []
        first, last = bisect_right(self._bounds, start), bisect_left(self._bounds, end)
        inner = self._bounds[first:last]
        return list(zip([start, *inner], [*inner, end], self._values[first - 1 : last], strict=True))

    def set(self, start: int, end: int, value: T) -> None:
        if start >= end:
            return
        bounds, values = self._bounds, self._values
        first, last = bisect_left(bounds, start), bisect_left(bounds, end)
        if bounds[last] == end:
            bounds[first:last], values[first:last] = [start], [value]
        else:
            bounds[first:last], values[first:last] = [start, end], [value, values[last - 1]]
