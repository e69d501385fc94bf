"""What users are told about their input: as a message, without a traceback."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

_JSON_TYPES = {
    "str": "text in quotes",
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "array": "a list",
    "object": "an object",
    "null": "null",
}


class UserError(Exception):
    """Bad input or a missing part. The message names the cause and, where there is one, the remedy."""


class MissingPart(UserError):
    """The machine lacks something that was asked for, such as "driver null" or "layer sid"."""

    def __init__(self, message: str, part: str = "") -> None:
        super().__init__(message)
        self.part = part


class InputWarning(UserWarning):
    """Something that the user gave has no effect, or not the one that they meant."""


def warn(text: str) -> None:
    warnings.warn(text, InputWarning, stacklevel=2)


@contextmanager
def on_warning(take: Callable[[str], object]) -> Iterator[None]:
    """Hands the text of each InputWarning to `take`, once."""
    seen: set[str] = set()
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        usual: Callable[..., None] = warnings.showwarning

        def show(message: Warning | str, *rest: object, **named: object) -> None:
            if not isinstance(message, InputWarning):
                usual(message, *rest, **named)
            elif str(message) not in seen:
                seen.add(str(message))
                take(str(message))

        warnings.showwarning = show
        yield


def did_you_mean(text: str, names: Iterable[str], cutoff: float = 0.5) -> str:
    """A sentence that offers the nearest name, to follow another. Empty if none is near."""
    by_lower = {name.lower(): name for name in names}
    close = get_close_matches(text[:200].lower(), by_lower, n=1, cutoff=cutoff)
    return f" Did you mean {by_lower[close[0]]}?" if close else ""


def in_json_words(message: str) -> str:
    """msgspec's message about a wrong type, without Python's names for types."""

    def spell(match: re.Match[str]) -> str:
        return f"{match[1]} {' or '.join(_JSON_TYPES.get(name, name) for name in match[2].split(' | '))}"

    return re.sub(r"\b([Ee]xpected|got) `([\w |]+)`", spell, message).replace("enum value", "value")
