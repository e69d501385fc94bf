"""How much a case file may ask for. Each limit is far above what the suite itself generates."""

from math import prod

from cts.case.program import Case
from cts.case.resources import Image
from cts.case.tree import lists
from cts.case.walk import Site, walk
from cts.errors import UserError
from cts.spec.formats import FORMATS

GIB = 2**30

FILE_BYTES = 32 * 2**20
JSON_VALUES = 1_000_000
JSON_DEPTH = 40
PRECEDING = 1024
# For each case.
STEPS = 4096
RESOURCES = 1024
LIST_ITEMS = 4096
TIMES = 256
MIP_LEVELS = 32
# For a case and its preceding cases together.
MEMORY_BYTES = 16 * GIB
IMAGE_BYTES = 2 * GIB
WORK_BYTES = 128 * GIB
WORK_OPERATIONS = 2_000_000

# An image's bind offset counts in the device's alignment, which is taken to be this.
_IMAGE_ALIGNMENT = 65536


def check_limits(case: Case) -> None:
    """Raises UserError past a limit. Formats must be known; nothing else about the case need be right."""
    _at_most(len(case.preceding), PRECEDING, "preceding cases")
    if any(earlier.preceding for earlier in case.preceding):
        raise UserError("a preceding case has preceding cases of its own: list them all in the outer one")
    cases = (*case.preceding, case)
    for each in cases:
        _check_counts(each)

    images = sum(_allocation(image) for each in cases for image in each.images)
    _at_most(images, IMAGE_BYTES, "bytes of images")
    memories = sum(memory.size for each in cases for memory in each.memories)
    _at_most(images + memories, MEMORY_BYTES, "bytes of memory")

    operations = size = 0
    for each in cases:
        sizes = [image_bytes(image) for image in each.images]
        for site in walk(each):
            times = max(site.context.primary.times, 1) if site.context.primary else 1
            try:
                step_operations, step_size = _work(each, site, sizes)
            except (IndexError, ValueError):
                continue  # It names a resource that is not there or has no levels, and admission will say so.
            operations += times * max(step_operations, 1)
            size += times * step_size
            _at_most(operations, WORK_OPERATIONS, "or more regions, rects and subresources to process")
            _at_most(size, WORK_BYTES, "or more bytes to write")


def image_bytes(image: Image) -> int:
    texels = sum(prod(image.level_extent(level)) for level in range(max(image.levels, 1)))
    # A shader reads four words for each sample.
    texel = max(FORMATS[image.format].block_size, 16 if image.fetched else 1)
    return texels * max(image.layers, 1) * max(image.samples, 1) * texel


def _allocation(image: Image) -> int:
    return image_bytes(image) + image.offset * _IMAGE_ALIGNMENT


def _at_most(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise UserError(f"it has {count:,} {what}, and the limit is {limit:,}")


def _check_counts(case: Case) -> None:
    for name in ("memories", "buffers", "images"):
        _at_most(len(getattr(case, name)), RESOURCES, name)
    _at_most(sum(len(buffer.binds) for buffer in case.buffers), LIST_ITEMS, "sparse binds")
    for image in case.images:
        _at_most(image.levels, MIP_LEVELS, "mip levels in one image")
    sites = walk(case)
    _at_most(len(sites), STEPS, "commands")
    for site in sites:
        for name, items in lists(site.step).items():
            _at_most(len(items), LIST_ITEMS, f"{name} in one {site.step.name}")
    for primary in case.primaries:
        _at_most(primary.times, TIMES, "submissions of one command buffer (`times`)")


def _work(case: Case, site: Site, image_sizes: list[int]) -> tuple[int, int]:
    """Upper bounds on a step's operations and bytes. What lies outside a resource is never executed."""
    step, render_pass = site.step, site.context.render_pass
    if step.is_block:
        views = [image_sizes[access.image] for access in step.image_accesses(case)]
        return len(views) * len(lists(step).get("subpasses", ())), sum(views)
    operations = size = 0
    for access in step.image_accesses(case):
        image = case.images[access.image]
        for each in access.ranges.values():
            levels, layers = len(each.levels(image.levels)), len(each.layers(image.layers))
            operations += min(levels, image.levels) * min(layers, image.layers)
            size += image_sizes[access.image]
    for span in step.buffer_accesses(case):
        operations += 1
        if span.buffer is not None:
            buffer = case.buffers[span.buffer]
            operations += len(buffer.binds)
            size += min(span.size, buffer.size) * span.use.writes
    if render_pass and not operations:
        # It acts on attachments, once for each combination of what it lists.
        count = prod(map(len, lists(step).values()))
        views = [image_sizes[each.image] for each in render_pass.attachments]
        return count + len(views), count * max(views, default=0)
    return operations, size
