"""Turns a generator and a user's keywords into a strategy, and refuses keywords that no valid case has."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias, TypeVar, get_type_hints

import msgspec

from cts.case.capabilities import UNRESTRICTED_DEPTH, Capabilities
from cts.case.data import ClearValue, Word, as_float, bits
from cts.case.program import Case
from cts.errors import did_you_mean
from cts.spec.formats import FORMATS
from cts.strategies.choices import Choices

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

    from cts.strategies.drawn import DrawnChoices

    T = TypeVar("T")
    # A value, a strategy of values, or None to leave it to the strategy.
    Keyword: TypeAlias = T | SearchStrategy[T] | None
    Cases: TypeAlias = SearchStrategy[Case]


def strategy(name: str, generator: Callable[..., Case], caps: Capabilities, **keywords: object) -> Cases:
    """`generator` takes the capabilities, the choices, and each keyword that is not None."""
    # Hypothesis is slow to import, and triage does without it.
    from hypothesis.strategies import SearchStrategy

    from cts.strategies.drawn import Generated

    if not isinstance(caps, Capabilities):
        refuse(
            f"{name}() takes a device's capabilities, as in `device.capabilities`, not {type(caps).__name__}."
        )
    given = {key: value for key, value in keywords.items() if value is not None}
    drawn = {key: value for key, value in given.items() if isinstance(value, SearchStrategy)}
    # What can be refused or skipped without a draw is, at once.
    generator(caps, Choices(), **{key: value for key, value in given.items() if key not in drawn})

    def generate(choose: DrawnChoices) -> Case:
        values = given | {key: choose.draw(each) for key, each in drawn.items()}
        return generator(caps, choose, **{key: value for key, value in values.items() if value is not None})

    return Generated(generate, lambda: f"{name}(...{''.join(f', {k}={v!r}' for k, v in given.items())})")


def refuse(text: str) -> NoReturn:
    from hypothesis.errors import InvalidArgument

    raise InvalidArgument(text)


def demand(holds: object, rule: str, text: str) -> None:
    """`rule` is a VUID without its prefix."""
    if not holds:
        refuse(f"{text} (VUID-{rule}).")


_hints = cache(lambda kind: get_type_hints(kind, include_extras=True))


def as_fields(kind: type, keywords: dict[str, Any]) -> dict[str, Any]:
    """The keywords in the types of the command's fields. Floats and bytes become text."""
    fields = {}
    for key, value in keywords.items():
        if key == "color" and isinstance(value, Iterable) and any(map(_is_float, value := list(value))):
            value = [float(each) if isinstance(each, Real) else each for each in value]
        try:
            fields[key] = msgspec.convert(_plain(value), _hints(kind)[key])
        except msgspec.ValidationError as error:
            refuse(f"{key}={value!r} is not a valid value: {error}.")
    return fields


def _is_float(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, Integral)


def _plain(value: Any) -> Any:
    if isinstance(value, msgspec.Struct):
        return {key: _plain(each) for key, each in msgspec.structs.asdict(value).items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, Real) and not isinstance(value, bool):
        return repr(float(value)) if _is_float(value) else int(value)  # type: ignore[call-overload]
    return value.hex() if isinstance(value, bytes) else value


def check_words(*words: Word) -> None:
    for word in words:
        try:
            bits(word)
        except ValueError:
            refuse(f"{word!r} is not a 32-bit integer or float.")


def needs_unrestricted_depth(caps: Capabilities, value: ClearValue) -> bool:
    check_words(*value.color, value.depth, value.stencil)
    outside = not 0 <= as_float(bits(value.depth)) <= 1
    text = f"A depth of {value.depth} is not from 0 to 1, and the device lacks {UNRESTRICTED_DEPTH}"
    demand(not outside or UNRESTRICTED_DEPTH in caps.features, "VkClearDepthStencilValue-depth-00022", text)
    return outside


def format_named(format: object) -> str:
    name = str(format).removeprefix("VK_FORMAT_")
    if name not in FORMATS:
        refuse(f"format={format!r} is not a format's name.{did_you_mean(name, FORMATS)}")
    return name
