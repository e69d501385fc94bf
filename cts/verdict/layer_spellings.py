"""Other ways to write the same valid work. A hazard that goes with the spelling is the layer's mistake."""

from collections.abc import Callable, Sequence

from msgspec.structs import replace

from cts.case import commands as c
from cts.case.data import WHOLE_SIZE
from cts.case.program import Case, Step
from cts.case.tree import get, put, step_address
from cts.case.walk import Site, walk

# The steps that do what this one does, or None if it is not of the kind.
Spelling = Callable[[Case, Step], list[Step] | None]


def _size_as_a_number(case: Case, step: Step) -> list[Step] | None:
    if not isinstance(step, c.FillBuffer) or step.size != WHOLE_SIZE:
        return None
    words, tail = divmod(case.buffers[step.buffer].size - step.offset, 4)
    if not tail:
        return None
    return [replace(step, size=4 * words)] if words else []


def _by_buffer(case: Case, step: Step) -> list[Step] | None:
    # In a valid case, every address range has its buffer.
    match step:
        case c.FillMemory(dst=dst):
            return [c.FillBuffer(dst.buffer or 0, dst.offset, dst.size, step.data)] if dst.size else []
        case c.UpdateMemory(dst=dst):
            return [c.UpdateBuffer(dst.buffer or 0, dst.offset, step.size, step.data)]
        case c.CopyMemory():
            pairs = [(each.src, each.dst) for each in step.regions if each.src.size]
            return [
                c.CopyBuffer(src.buffer or 0, dst.buffer or 0, (c.Region(src.offset, dst.offset, src.size),))
                for src, dst in pairs
            ]
    return None


# By the symptom that a problem gets when this spelling removes it.
SPELLINGS: dict[str, Spelling] = {"whole_size_tail": _size_as_a_number, "by_address": _by_buffer}


def spelt_otherwise(case: Case, names: Sequence[str]) -> tuple[Case, dict[str, Site]]:
    """The case in these spellings, and the first step that each of them changed."""
    changed: dict[str, Site] = {}
    # Backwards, so that the paths still to come stay right.
    for site in reversed(walk(case)):
        for name in names:
            if (steps := SPELLINGS[name](case, site.step)) is not None:
                changed[name] = site
                *block, position = step_address(case, site.path)
                siblings = list(get(case, tuple(block)))
                siblings[int(position) : int(position) + 1] = steps
                case = put(case, tuple(block), tuple(siblings))
    return case, changed
