"""What users are told about their input: as a message, without a traceback."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class UserError(Exception):
    """Bad input or a missing part. The message names the cause and, where there is one, the remedy."""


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


def did_you_mean(text: str, names: Iterable[str]) -> str:
    """A sentence that offers the nearest name, to follow another. Empty if none is near."""
    by_lower = {name.lower(): name for name in names}
    close = get_close_matches(text[:200].lower(), by_lower, n=1, cutoff=0.5)
    return f" Did you mean {by_lower[close[0]]}?" if close else ""
