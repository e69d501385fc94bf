"""Numbers that only the device of the exported program knows: sizes, alignments, addresses."""

from typing import Any, NoReturn

# cffi stores a symbol as one of these numbers, by which it is found again in a structure.
_FIRST_TOKEN = 0x7B1D_5A3C_0000_0000
_PRECEDENCE = {"&": 1, "+": 2, "-": 2, "*": 3, "/": 3, "%": 3}
_ATOM = 4
# The right operand that changes nothing.
_NEUTRAL = {"&": 0xFFFFFFFF, "+": 0, "-": 0, "*": 1, "/": 1, "%": 2**64}


class Symbol:
    """Takes part in the adapter's arithmetic, and keeps it as a C expression."""

    def __init__(self, text: str, tokens: dict[int, "Symbol"], precedence: int = _ATOM) -> None:
        self.text, self._tokens, self._precedence = text, tokens, precedence

    def __int__(self) -> int:
        token = _FIRST_TOKEN + len(self._tokens)
        self._tokens[token] = self
        return token

    def __bool__(self) -> NoReturn:
        raise TypeError(f"the adapter decides on {self.text}, which must be left to Allocator")

    def _combine(self, left: Any, operator: str, right: Any) -> "Symbol | int":
        if operator in "&+*" and isinstance(left, int):
            if operator == "*" and left == 0:
                return 0
            if left == _NEUTRAL[operator]:
                return self
        if isinstance(right, int) and right == _NEUTRAL[operator]:
            return self
        precedence = _PRECEDENCE[operator]
        text = f"{text_of(left, precedence)} {operator} {text_of(right, precedence + 1)}"
        return Symbol(text, self._tokens, precedence)

    def __add__(self, other: Any) -> "Symbol | int":
        return self._combine(self, "+", other)

    def __radd__(self, other: int) -> "Symbol | int":
        return self._combine(other, "+", self)

    def __sub__(self, other: Any) -> "Symbol | int":
        return self._combine(self, "-", other)

    def __mul__(self, other: Any) -> "Symbol | int":
        return self._combine(self, "*", other)

    def __rmul__(self, other: int) -> "Symbol | int":
        return self._combine(other, "*", self)

    def __floordiv__(self, other: Any) -> "Symbol | int":
        return self._combine(self, "/", other)

    def __rfloordiv__(self, other: int) -> "Symbol | int":
        return other and self._combine(other, "/", self)

    def __mod__(self, other: Any) -> "Symbol | int":
        return self._combine(self, "%", other)

    def __and__(self, other: Any) -> "Symbol | int":
        return self._combine(self, "&", other)

    def __rand__(self, other: int) -> "Symbol | int":
        return self._combine(other, "&", self)


def text_of(value: Symbol | int, least: int = 0) -> str:
    """In brackets if it binds less tightly than `least`."""
    if isinstance(value, Symbol):
        return f"({value.text})" if value._precedence < least else value.text
    return f"{value}{'ull' * (value >= 2**63)}"
