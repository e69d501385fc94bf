"""Derives the barriers of a case: only where there is a hazard, and only as wide as the hazard.

A write after reads gets an execution dependency alone. Work on either side of a semaphore or a
fence needs no barrier. See "Execution and Memory Dependencies" in the specification.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise, permutations

import msgspec
from msgspec.structs import replace

from cts.case.program import Case, Primary, Secondary, Step
from cts.case.range_map import RangeMap
from cts.case.resources import Image, Range, backing
from cts.case.step import BufferAccess, ImageAccess, Use
from cts.case.subresources import attachment_layout
from cts.case.walk import Path, Site, walk_steps

_USES = {
    Use.CLEAR: "transfer writes",
    Use.COPY_READ: "transfer reads",
    Use.COPY_WRITE: "transfer writes",
    Use.CONVERT_READ: "transfer reads",
    Use.CONVERT_WRITE: "transfer writes",
    Use.INPUT_READ: "input attachment reads",
    Use.SHADER_READ: "shader reads",
    Use.SHADER_WRITE: "shader writes",
    Use.COLOR_ATTACHMENT: "colour attachment accesses",
    Use.DEPTH_STENCIL_ATTACHMENT: "depth/stencil attachment accesses",
    Use.TRANSITION: "layout transitions",
    Use.HOST_READ: "host reads",
    Use.ANY: "all accesses",
}


class BufferRange(msgspec.Struct, frozen=True):
    buffer: int
    offset: int
    size: int


class Subresources(msgspec.Struct, frozen=True):
    image: int
    level: int
    base_layer: int
    layer_count: int
    old_layout: str
    new_layout: str
    level_count: int = 1
    # The queue families that release and acquire them.
    families: tuple[int, int] | None = None


class Dependency(msgspec.Struct, frozen=True):
    before: frozenset[Use]
    after: Use
    # None is a global memory barrier.
    on: BufferRange | Subresources | None = None

    @property
    def changes_layout(self) -> bool:
        return isinstance(self.on, Subresources) and self.on.old_layout != self.on.new_layout

    @property
    def orders_only(self) -> bool:
        """Whether an execution dependency is enough."""
        return not self.changes_layout and not any(use.writes for use in self.before)

    def __str__(self) -> str:
        before = " and ".join(sorted(_USES[use] for use in self.before))
        match self.on:
            case _ if self.orders_only:
                on = "execution only"
            case BufferRange(buffer, offset, size):
                on = f"bytes {offset}-{offset + size - 1} of buffer {buffer}"
            case Subresources(image=image, old_layout=old, new_layout=new):
                on = f"image {image}" + f", {old} to {new}" * (old != new)
            case None:
                on = "all memory"
        return f"{_USES[self.after]} wait for {before} ({on})"


class _Pending(msgspec.Struct, frozen=True, gc=False):
    """What has happened to some bytes or layers since the host or a semaphore last waited."""

    layout: str = ""
    write: Use | None = None
    # The reads since, each of which the write has been made visible to.
    reads: frozenset[Use] = frozenset()
    # The number of the latest step to use the layers.
    step: int = 0
    # Whether a copy has read all of it since the write.
    copied: bool = False

    @property
    def latest(self) -> frozenset[Use]:
        """What a new write must wait for."""
        # Synchronization validation does not see shaders read, so it would take that for write after write.
        # What a copy has left unread is just that.
        if self.write and not self.copied:
            return self.reads | {self.write}
        return self.reads

    def before(self, use: Use) -> frozenset[Use]:
        """What this access must wait for."""
        if use.writes:
            return self.latest
        return frozenset([self.write] if self.write and use not in self.reads else [])

    def after(self, use: Use, step: int = 0, partial: bool = False) -> "_Pending":
        if use.writes:
            return _Pending(self.layout, use, step=step)
        copied = self.copied or (use is Use.COPY_READ and not partial)
        return _Pending(self.layout, self.write, self.reads | {use}, step, copied)


class Plan(msgspec.Struct):
    # By the path of the step that waits. The position past a primary's last step is its end.
    barriers: dict[Path, list[Dependency]] = {}
    # The subresources of each image that still has its memory, in the layouts that they end in.
    layouts: dict[int, list[Subresources]] = {}


def seeded_layout(image: Image) -> str:
    """The layout in which an image starts the case."""
    if image.reuses is not None:
        return "UNDEFINED"
    return attachment_layout(image) if image.drawn else "TRANSFER_DST_OPTIMAL"


def primary_paths(case: Case) -> list[tuple[Path, Primary]]:
    explicit: list[tuple[Path, Primary]] = [
        ((index,), each) for index, each in enumerate(case.explicit_primaries)
    ]
    return explicit or [((), Primary(case.commands))]


def queue_of(case: Case, primary: Primary, default_family: int) -> tuple[int, int]:
    return case.family_of(primary, default_family), primary.queue


_NO_BARRIERS = Plan()
# The position, in a primary, of the barrier that comes before any other.
START = -1


def plan(case: Case, default_family: int) -> Plan:
    if not case.images and _independent(case):
        return _NO_BARRIERS
    made, state = Plan(), _State(case)
    previous_queue, waited = None, False
    for path, primary in primary_paths(case):
        queue = queue_of(case, primary, default_family)
        waited |= primary.after not in ("batch", "submit")
        # What is never submitted leaves no trace, but its barriers must still suit its queue.
        current = state if primary.times else state.fork()
        if waited or queue != previous_queue:
            current.wait_idle()
        if (
            previous_queue
            and previous_queue[0] != queue[0]
            and (handed := state.handed(previous_queue[0], queue[0]))
        ):
            made.barriers[(path[0] - 1, len(case.primaries[path[0] - 1].commands))] = handed
            made.barriers[(*path, START)] = handed
        _plan_primary(made, current, path, primary)
        if primary.times:
            previous_queue, waited = queue, False
    for image in state.owners.values():
        found = [
            Subresources(image, level, start, end - start, pending.layout, pending.layout)
            for level, layers in enumerate(state.images[image])
            for start, end, pending in layers.items()
        ]
        if len({each.old_layout for each in found}) == 1:
            whole = case.images[image]
            found = [replace(found[0], layer_count=whole.layers, level_count=whole.levels)]
        made.layouts[image] = found
    return made


def _independent(case: Case) -> bool:
    """A quick test for the usual case: one command, or several that share no byte."""
    if any(step.is_block or not step.under_test for step in case.commands):
        return False
    if len(case.commands) == 1:
        return True
    touched = sorted(
        (memory, offset, offset + size)
        for step in case.commands
        for access in step.buffer_accesses(case)
        if access.buffer is not None
        for _, memory, offset, size in backing(case.buffers[access.buffer], access.offset, access.size)
    )
    return all(first[0] != second[0] or first[2] <= second[1] for first, second in pairwise(touched))


def _reusable(site: Site) -> tuple[Step, ...] | None:
    """The commands of a secondary command buffer that may be executed again, and may hold barriers."""
    step = site.step
    return (
        step.commands
        if isinstance(step, Secondary) and step.simultaneous and not site.context.render_pass
        else None
    )


def _plan_primary(made: Plan, state: "_State", path: Path, primary: Primary) -> None:
    sites = walk_steps(primary.commands, path)
    entry = None
    if primary.times > 1:
        state.forget_aliased(sites)
        entry = state.fork()
    executions = Counter(_reusable(site) for site in sites)
    for site in sites:
        if (block := _reusable(site)) and executions[block] > 1:
            state.assume_any_access()
        if needed := state.enter(site):
            made.barriers[site.path] = needed
    # The next submission must find the layouts that the first one did.
    if entry and (needed := state.apply([], list(entry.layouts_to_restore(state)))):
        made.barriers[(*path, len(primary.commands))] = needed


class _State:
    def __init__(self, case: Case) -> None:
        self.case = case
        self.step = 0
        self.memories = [RangeMap(memory.size, _Pending()) for memory in case.memories]
        self.images = [
            self._untouched(index, seeded_layout(image)) for index, image in enumerate(case.images)
        ]
        # For each allocation, named by its first image, the image whose contents it holds.
        self.owners = {index: index for index, image in enumerate(case.images) if image.reuses is None}

    @cached_property
    def _aliased(self) -> set[int]:
        """A buffer barrier speaks for one buffer, and not for another over the same bytes."""
        bound = [
            (index, memory, offset, offset + size)
            for index, buffer in enumerate(self.case.buffers)
            for _, memory, offset, size in backing(buffer, 0, buffer.size)
        ]
        return {
            one[0]
            for one, other in permutations(bound, 2)
            if one[1] == other[1] and one[2] < other[3] and other[2] < one[3]
        }

    def _untouched(self, index: int, layout: str, write: Use | None = None) -> list[RangeMap[_Pending]]:
        image = self.case.images[index]
        return [RangeMap(image.layers, _Pending(layout, write)) for _ in range(image.levels)]

    def _allocation(self, image: int) -> int:
        earlier = self.case.images[image].reuses
        return image if earlier is None else earlier

    def fork(self) -> "_State":
        clone = _State(self.case)
        clone.memories = [memory.copy() for memory in self.memories]
        clone.images = [[level.copy() for level in levels] for levels in self.images]
        clone.owners, clone.step = self.owners.copy(), self.step
        return clone

    def wait_idle(self) -> None:
        """Everything so far has finished."""
        self._reset(None)

    def assume_any_access(self) -> None:
        """A command buffer that runs in several places needs barriers that suit them all."""
        self._reset(Use.ANY)

    def _reset(self, write: Use | None) -> None:
        self.memories = [RangeMap(memory.size, _Pending(write=write)) for memory in self.case.memories]
        for layers in (layers for levels in self.images for layers in levels):
            for start, end, pending in layers.items():
                layers.set(start, end, _Pending(pending.layout, write))

    def handed(self, source: int, target: int) -> list[Dependency]:
        """The barrier that both queue families record, to transfer the ownership of the exclusive images."""
        return [
            Dependency(
                frozenset([Use.ANY]),
                Use.ANY,
                Subresources(image, level, start, end - start, now.layout, now.layout, 1, (source, target)),
            )
            for image in self.owners.values()
            if self.case.images[image].exclusive
            for level, layers in enumerate(self.images[image])
            for start, end, now in layers.items()
            if now.layout != "UNDEFINED"
        ]

    def forget_aliased(self, sites: list[Site]) -> None:
        """In a command buffer that runs again, images that take turns in one allocation start afresh."""
        used = {access.image for site in sites for access in site.step.image_accesses(self.case)}
        for image in used:
            if any(other != image and self._allocation(other) == self._allocation(image) for other in used):
                self.owners[self._allocation(image)] = -1

    def layouts_to_restore(self, later: "_State") -> Iterator[ImageAccess]:
        for image in set(self.owners.values()) & set(later.owners.values()) - {-1}:
            for level, layers in enumerate(self.images[image]):
                for start, end, was in layers.items():
                    for first, last, now in later.images[image][level].get(start, end):
                        if was.layout not in (now.layout, "UNDEFINED"):
                            changed = Range((), level, 1, first, last - first)
                            yield ImageAccess(Use.TRANSITION, image, {(): changed}, was.layout)

    def enter(self, site: Site) -> list[Dependency]:
        return self.apply(site.step.buffer_accesses(self.case), site.step.image_accesses(self.case))

    def apply(self, buffers: Sequence[BufferAccess], images: Sequence[ImageAccess]) -> list[Dependency]:
        """Notes one step's accesses, and returns what they must wait for."""
        needed = [each for access in buffers for each in self._buffer_hazards(access)]
        for access in buffers:
            self._note(access)
        self.step += 1
        # One barrier must serve both halves of a copy within an image.
        both = {each.image for each in images if each.use.writes} & {
            each.image for each in images if not each.use.writes
        }
        for image_access in (replace(each, use=Use.ANY) if each.image in both else each for each in images):
            needed += self._take_allocation(image_access)
            needed += self._image_hazards(image_access)
        return list(dict.fromkeys(needed))

    def _buffer_hazards(self, access: BufferAccess) -> Iterator[Dependency]:
        if access.buffer is None:
            return
        for distance, memory, offset, size in backing(
            self.case.buffers[access.buffer], access.offset, access.size
        ):
            for start, end, pending in self.memories[memory].get(offset, offset + size):
                if before := pending.before(access.use):
                    exact = self.case.barriers == "exact" and access.buffer not in self._aliased
                    on = BufferRange(access.buffer, access.offset + distance + start - offset, end - start)
                    yield Dependency(before, access.use, on if exact else None)

    def _note(self, access: BufferAccess) -> None:
        if access.buffer is None:
            return
        for _, memory, offset, size in backing(self.case.buffers[access.buffer], access.offset, access.size):
            ranges = self.memories[memory]
            if access.use.writes:
                ranges.set(offset, offset + size, _Pending(write=access.use))
            else:
                for start, end, pending in ranges.get(offset, offset + size):
                    ranges.set(start, end, pending.after(access.use, partial=access.partial))

    def _take_allocation(self, access: ImageAccess) -> list[Dependency]:
        """An image that moves into memory which another has used starts from UNDEFINED, after that one."""
        allocation = self._allocation(access.image)
        if self.owners[allocation] == access.image:
            return []
        self.owners[allocation] = access.image
        self.images[access.image] = self._untouched(access.image, "UNDEFINED", Use.ANY)
        return [Dependency(frozenset([Use.ANY]), Use.ANY)]

    def _image_hazards(self, access: ImageAccess) -> list[Dependency]:
        """Depth and stencil count as one, since they share a layout and may share their words."""
        image, use, layout = self.case.images[access.image], access.use, str(access.layout)
        needed = []
        for each in access.ranges.values():
            chosen = each.layers(image.layers)
            for level in each.levels(image.levels):
                layers = self.images[access.image][level]
                for start, end, pending in layers.get(chosen.start, chosen.stop):
                    if pending.step == self.step:
                        continue  # The ranges of one command may overlap.
                    old = "UNDEFINED" if access.discard else pending.layout
                    on = Subresources(access.image, level, start, end - start, old, layout)
                    before = pending.before(use) if old == layout else pending.latest
                    if old != layout or before:
                        exact = old != layout or self.case.barriers == "exact"
                        needed.append(Dependency(before, use, on if exact else None))
                    earlier = pending if old == layout else _Pending(layout, Use.TRANSITION)
                    later = earlier.after(use, self.step, access.partial)
                    layers.set(start, end, replace(later, layout=access.final_layout or layout))
        return needed
