"""Asks about variations of one case, within a budget, and names what was varied."""

from collections.abc import Callable, Iterable

from msgspec.structs import replace

from cts.case.data import KeyPath
from cts.case.program import Case, RenderPass
from cts.case.tree import find, put
from cts.case.walk import located, walk
from cts.triage.shrink.buffers import named_ranges
from cts.triage.shrink.reduction import well_formed
from cts.triage.shrink.steps import action_paths

# Growth by a multiple of this leaves a size's residues as they were.
_STEP = 256


class Trials:
    def __init__(self, case: Case, outcome: Callable[[Case], bool | None], calls: int) -> None:
        self.case = case
        self._outcome = outcome
        self._left = calls
        self._answers: dict[Case, bool | None] = {case: True}
        acting = set(action_paths(case))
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


def with_room(original: Case, candidate: Case) -> Case:
    """The candidate, enlarged; unless the original lacks room too, which may be its point."""
    return _enlarged(candidate) if _enlarged(original) == original else candidate


def _grown(size: int, end: int) -> int:
    return size if end <= size else size + ((end - size) // _STEP + 1) * _STEP


def _enlarged(case: Case) -> Case:
    for access in named_ranges(case):
        if access.buffer is not None:
            size = _grown(case.buffers[access.buffer].size, access.offset + access.size)
            case = put(case, ("buffers", access.buffer, "size"), size)
    for buffer in case.buffers:
        if buffer.memory is not None:
            memory = case.memories[buffer.memory]
            size = buffer.size if memory.dedicated else _grown(memory.size, buffer.offset + buffer.size)
            case = put(case, ("memories", buffer.memory, "size"), size)
    for site in walk(case):
        for used in site.step.image_accesses(case):
            for each in used.ranges.values():
                image = case.images[used.image]
                levels = max(image.levels, each.levels(image.levels).stop)
                layers = max(image.layers, each.layers(image.layers).stop)
                case = put(case, ("images", used.image), replace(image, levels=levels, layers=layers))
    for _, step in find(case, RenderPass):
        for view in step.attachments:
            width, height, depth = case.images[view.image].extent
            width = max(width, (step.area.x + step.area.width) << view.level)
            height = max(height, (step.area.y + step.area.height) << view.level)
            case = put(case, ("images", view.image, "extent"), (width, height, depth))
    return case
