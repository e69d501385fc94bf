"""What a barrier's masks stand for, and the set-up checks of a case that writes its own barriers."""

from cts.case.hazards import Barrier
from cts.case.program import Case, Conditional, Primary, Secondary
from cts.case.step import Node, Use
from cts.case.walk import Context, Site
from cts.reference.malformed import Malformed, check_among, check_range, check_u64, element
from cts.reference.model import ANY_QUEUE, Call, StepModel
from cts.reference.predicates import memory_ranges, overlap_within
from cts.reference.reads import usable_image
from cts.reference.resources import usages
from cts.reference.support import missing_queue_flags
from cts.spec.formats import FORMATS

# The stage of each use whose hazards are modelled.
STAGE_OF = {Use.CLEAR: "CLEAR", Use.COPY_READ: "COPY", Use.COPY_WRITE: "COPY"}
_TRANSFER = frozenset({"COPY", "RESOLVE", "BLIT", "CLEAR"})
_EVERY = _TRANSFER | {"COMPUTE_SHADER"}
# The stages that each name stands for. The two ends of the pipeline access no memory.
_STAGES = {
    **{each: frozenset({each}) for each in sorted(_EVERY)},
    "TRANSFER": _TRANSFER,
    "ALL_COMMANDS": _EVERY,
    "TOP_OF_PIPE": frozenset[str](),
    "BOTTOM_OF_PIPE": frozenset[str](),
}
# The stages that can make each kind of access.
_ACCESSES = {"TRANSFER": _TRANSFER, "SHADER": frozenset({"COMPUTE_SHADER"}), "MEMORY": _EVERY}
_LAYOUTS = ("GENERAL", "TRANSFER_DST_OPTIMAL", "TRANSFER_SRC_OPTIMAL")
# Finding hazards compares every access with every other.
_MOST_ACCESSES = 256


def _named(stages: tuple[str, ...]) -> frozenset[str]:
    return frozenset[str]().union(*(_STAGES[each] for each in stages))


def waits_for(barrier: Barrier) -> frozenset[str]:
    """Its first synchronization scope, which includes the stages that are logically earlier."""
    return _EVERY if "BOTTOM_OF_PIPE" in barrier.src_stages else _named(barrier.src_stages)


def holds_back(barrier: Barrier) -> frozenset[str]:
    """Its second synchronization scope, which includes the stages that are logically later."""
    return _EVERY if "TOP_OF_PIPE" in barrier.dst_stages else _named(barrier.dst_stages)


def access_scope(stages: tuple[str, ...], accesses: tuple[str, ...]) -> set[tuple[str, bool]]:
    """Each stage with whether the access writes."""
    return {
        (stage, kind == "WRITE")
        for source, _, kind in (each.partition("_") for each in accesses)
        for stage in _named(stages) & _ACCESSES[source]
        if (stage, source, kind) != ("CLEAR", "TRANSFER", "READ")
    }


def check_barrier(barrier: Barrier, context: Context, case: Case) -> None:
    if case.barriers != "explicit":
        raise Malformed('only a case whose `barriers` are "explicit" may have its own.')
    known = tuple(f"{source}_{kind}" for source in _ACCESSES for kind in ("READ", "WRITE"))
    for stages, accesses in (
        (barrier.src_stages, barrier.src_access),
        (barrier.dst_stages, barrier.dst_access),
    ):
        check_among(stages, tuple(_STAGES), "stage")
        check_among(accesses, known, "kind of access")
        if not case.synchronization2 and (not stages or _TRANSFER & set(stages)):
            raise Malformed(
                f"an empty stage mask, and {', '.join(sorted(_TRANSFER))}, need synchronization2."
            )
        for access in accesses:
            if not access_scope(stages, (access,)):
                raise Malformed(f"none of its stages makes the access {access}.")
    if barrier.buffer is not None and barrier.image is not None:
        raise Malformed("it names both a buffer and an image.")
    if barrier.buffer is not None:
        _check_buffer(barrier, barrier.buffer, case)
    elif barrier.offset or barrier.size is not None:
        raise Malformed("an offset or size needs a buffer.")
    if barrier.image is not None:
        _check_image(barrier, barrier.image, case)
    elif barrier.range or {barrier.old_layout, barrier.new_layout} != {"GENERAL"}:
        raise Malformed("a range or layout needs an image.")


def _check_buffer(barrier: Barrier, index: int, case: Case) -> None:
    buffer, size = element(case.buffers, index, "buffer"), 1 if barrier.size is None else barrier.size
    check_u64(barrier.offset, size)
    if buffer.memory is None or buffer.handle != "valid":
        raise Malformed(f"buffer {index} must be bound and have a valid handle.")
    if not 0 < size <= buffer.size - barrier.offset:
        raise Malformed(f"its range is empty, or outside buffer {index}.")


def _check_image(barrier: Barrier, index: int, case: Case) -> None:
    image, range = usable_image(case, index), barrier.range
    aspects = FORMATS[image.format].aspects
    if range is None or set(range.aspects) != set(aspects) or FORMATS[image.format].planes:
        raise Malformed("it needs a range with every aspect of an image that has no planes.")
    check_range(range)
    for chosen, total in (
        (range.levels(image.levels), image.levels),
        (range.layers(image.layers), image.layers),
    ):
        if not 0 <= chosen.start < chosen.stop <= total:
            raise Malformed(f"its range is empty, or outside image {index}.")
    check_among((barrier.old_layout,), ("UNDEFINED", *_LAYOUTS), "layout")
    check_among((barrier.new_layout,), _LAYOUTS, "layout")
    for layout in barrier.old_layout, barrier.new_layout:
        needed = layout.removesuffix("_OPTIMAL")
        if needed != layout and any(needed not in usage for usage in usages(image)):
            raise Malformed(f"{layout} needs the usage {needed}.")


def check_explicit(case: Case, sites: list[Site]) -> None:
    """Keeps such a case to what the model follows, and to what the layer documents that it follows."""
    shared = overlap_within(span for each in case.buffers for span in memory_ranges(each, 0, each.size))
    if shared or any(each.binds for each in case.buffers) or any(e.reuses is not None for e in case.images):
        raise Malformed("with explicit barriers, no resource may be sparse or share bytes with another.")
    if case.protected or case.preceding:
        raise Malformed("with explicit barriers, a case may not be protected or have preceding cases.")
    if len({(case.family_of(each, None), each.queue) for each in case.primaries}) > 1 or any(
        each.times != 1 or each.after not in ("batch", "submit", "fence") for each in case.primaries
    ):
        raise Malformed(
            "with explicit barriers, each primary is submitted once to the same queue, "
            'after "batch", "submit" or "fence".'
        )
    count = 0
    for step in (site.step for site in sites):
        uses = [each.use for each in step.buffer_accesses(case)]
        uses += [each.use for each in step.image_accesses(case) for _ in each.ranges]
        count += max(len(uses), 1)
        transfers = step.under_test and not step.is_block and not step.spoil and set(uses) <= set(STAGE_OF)
        if not (transfers or isinstance(step, Barrier | Primary | Secondary | Conditional)):
            raise Malformed(f"with explicit barriers, the hazards of this {step.name} are not modelled.")
    if count > _MOST_ACCESSES:
        raise Malformed(f"with explicit barriers, a case may have {_MOST_ACCESSES} steps and ranges.")


def _lacks(barrier: Barrier, call: Call) -> str | None:
    stages = (*barrier.src_stages, *barrier.dst_stages)
    shades = "COMPUTE_SHADER" in stages or any("SHADER" in e for e in barrier.src_access + barrier.dst_access)
    if "BLIT" in stages or "RESOLVE" in stages:
        return missing_queue_flags(call, "GRAPHICS") or missing_queue_flags(call, "COMPUTE")
    return missing_queue_flags(call, *(("COMPUTE",) if shades else ANY_QUEUE))


MODELS: dict[type[Node], StepModel] = {Barrier: StepModel(check=check_barrier, lacks=_lacks)}
