"""Says what the program is doing, whenever that takes more than a few seconds."""

import threading
import time
from collections.abc import Callable

# The seconds before an activity's first line. The gaps then double, up to the second number.
_FIRST_SECONDS, _MOST_SECONDS = 5.0, 60.0


class doing:
    """A context that names an activity. Those within it are its details, and cost next to nothing."""

    current: list["doing"] = []

    def __init__(self, text: str) -> None:
        self.text, self.began = text, time.monotonic()
        self.due = _FIRST_SECONDS

    def __enter__(self) -> "doing":
        self.current.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        self.current.remove(self)


def line_due(now: float) -> str | None:
    """A line about what is going on, if some part of it has been silent for long enough."""
    activities = list(doing.current)
    overdue = [each for each in activities if now - each.began >= each.due]
    if not overdue:
        return None
    for each in activities:
        age = now - each.began
        each.due = age + min(max(age, _FIRST_SECONDS), _MOST_SECONDS)
    return f"[{now - activities[0].began:.0f} s] " + ": ".join(
        dict.fromkeys(each.text for each in activities)
    )


def show(write: Callable[[str], object]) -> Callable[[], None]:
    """Returns what ends it. A thread writes the lines, so that they come while a driver is waited for."""
    ended = threading.Event()

    def watch() -> None:
        while not ended.wait(1):
            if line := line_due(time.monotonic()):
                write(line)

    threading.Thread(target=watch, daemon=True).start()
    return ended.set
