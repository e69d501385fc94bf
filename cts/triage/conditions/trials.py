"""Asks about variations of one case, within a budget, and names the part that was varied."""

from collections.abc import Callable, Iterable

from cts.case.data import KeyPath
from cts.case.program import Case
from cts.case.walk import located
from cts.triage.shrink.reduction import well_formed
from cts.triage.shrink.steps import actions


class Trials:
    def __init__(self, case: Case, outcome: Callable[[Case], bool | None], calls: int) -> None:
        self.case = case
        self._outcome = outcome
        self._left = calls
        self._answers: dict[Case, bool | None] = {case: True}
        acting = set(actions(case))
        self._steps = [(at, site.step.name) for at, site in located(case) if site.path in acting]

    @property
    def spent(self) -> bool:
        return self._left <= 0

    def shows(self, candidate: Case) -> bool | None:
        if candidate not in self._answers:
            if self.spent or not well_formed(candidate):
                return None
            self._left -= 1
            self._answers[candidate] = self._outcome(candidate)
        return self._answers[candidate]

    def varied(self, candidate: Case) -> bool | None:
        """A candidate that turns out to be the case itself proves nothing."""
        return None if candidate == self.case else self.shows(candidate)

    def where(self, keys: KeyPath) -> str:
        """Which command or resource is meant, if there are several."""
        kinds = {"memories": "memory", "buffers": "buffer", "images": "image"}
        if keys[0] in kinds:
            several = len(getattr(self.case, str(keys[0]))) > 1
            return f" in {kinds[str(keys[0])]} {keys[1]}" if several else ""
        within = [
            f" in command {number} ({name})"
            for number, (at, name) in enumerate(self._steps, 1)
            if keys[: len(at)] == at
        ]
        return within[-1] if within and len(self._steps) > 1 else ""


def listed(items: Iterable[object], most: int = 4) -> str:
    texts = [str(item) for item in items]
    return ", ".join(texts[:most] + ["..."] * (len(texts) > most))
