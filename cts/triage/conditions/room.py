"""Enlarges buffers, memory and images so that a range or area that has grown still fits."""

from msgspec.structs import replace

from cts.case.program import Case, RenderPass
from cts.case.tree import find, put
from cts.case.walk import walk
from cts.triage.shrink.buffers import named_ranges

# Growth by a multiple of this leaves a size's residues as they were.
_STEP = 256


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
