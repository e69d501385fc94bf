"""Records a case's steps, with the barriers planned for them, into command buffers."""

import struct
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from msgspec.structs import replace

from cts.case.commands import Dispatch, Draw, Node, Read, ReadInput, Transition
from cts.case.data import bits
from cts.case.program import Conditional, Feedback, Query, RenderPass, Secondary, Step
from cts.case.reads import TRANSFERS
from cts.case.walk import Context, Path, walk_steps
from cts.drivers import attachment_clears, buffers, hazards, image_clears, image_transfers, reads
from cts.drivers.adapter.api import Handle, K, chain
from cts.drivers.adapter.barriers import record_barrier
from cts.drivers.adapter.rendering import Rendering
from cts.drivers.adapter.resources import Resources
from cts.drivers.adapter.shared_objects import SharedObjects
from cts.drivers.plan import START, Dependency, Plan
from cts.drivers.probes import Probes
from cts.drivers.queries import Queries

CALLS = buffers.CALLS | image_clears.CALLS | attachment_clears.CALLS | image_transfers.CALLS | hazards.CALLS


class Recorder:
    """Records into one command buffer. Each secondary command buffer gets a recorder of its own."""

    def __init__(
        self, shared: SharedObjects, resources: Resources, plan: Plan, commands: Handle, family: int
    ) -> None:
        self.shared, self.resources, self.plan = shared, resources, plan
        self.commands, self.family = commands, family
        self.device, self.vk = shared.device, shared.device.vk
        self._probes: Probes | None = None
        self._queries: Queries | None = None
        self._rendering: Rendering | None = None
        self._subpass: Path | None = None
        self._conditional = False
        # Whether it is a secondary command buffer that may be executed again.
        self._repeats = False
        # The secondary command buffers that can be executed again.
        self._reusable: dict[object, Handle] = {}

    def record(self, steps: Sequence[Step], parent: Path) -> None:
        """Everything that goes into the command buffer."""
        usual, self.vk.null_if_empty = self.vk.null_if_empty, "null_pointers" in self.resources.case.spellings
        try:
            self._record(steps, parent)
        finally:
            self.vk.null_if_empty = usual

    def _record(self, steps: Sequence[Step], parent: Path) -> None:
        if not all(type(step) in CALLS for step in steps):
            rendering = self._rendering
            context = (
                Context(render_pass=rendering.block, subpass_index=rendering.subpass)
                if rendering
                else Context()
            )
            own = [site for site in walk_steps(steps, parent, context) if site.context.secondary is None]
            self._probes = Probes(self.shared, self.resources, self.commands, own)
            self._queries = Queries(self.resources, self.commands, own)
        self._barrier((*parent, START))
        self.steps(steps, parent)
        self._barrier((*parent, len(steps)))
        if self._queries:
            self._queries.copy_results()

    def steps(self, steps: Sequence[Step], parent: Path) -> None:
        # Secondary command buffers that wait for their vkCmdExecuteCommands.
        joined: list[Handle] = []
        for position, step in enumerate(steps):
            path = (*parent, position)
            if isinstance(step, Secondary):
                self._barrier(path)
                joined.append(self._secondary(step, path))
                following = steps[position + 1] if position + 1 < len(steps) else None
                if not (isinstance(following, Secondary) and self._joins(step, path)):
                    self._execute(joined, path)
                    joined = []
                continue
            if self._probes:
                self._probes.bind_ahead(self._subpass)
            self._barrier(path)
            if record := self._recorders.get(type(step)):
                record(self, step, path)
            else:
                self.command(step, path)

    def command(self, command: Node, path: Path) -> None:
        listener = self.device.listener
        listener.path = path
        CALLS[type(command)](self.vk, self.commands, self.resources, command)
        listener.path = None

    def rendering(self, block: RenderPass) -> Rendering:
        return Rendering(self.resources, block)

    def between_subpasses(self, block: RenderPass, path: Path) -> None:
        """Called after the first subpass. A valid case has nothing to record there."""

    def _barrier(self, path: Path) -> None:
        if dependencies := self.plan.barriers.get(path):
            second, event = self.resources.case.synchronization2, self._event(dependencies, path)
            record_barrier(self.vk, self.commands, dependencies, self.resources, second, event)

    def _event(self, dependencies: list[Dependency], path: Path) -> Handle | None:
        """None where a barrier is wanted or needed: an event is set only once, and hands nothing over."""
        case, device = self.resources.case, self.device
        if "events" not in case.spellings or "events" in device.physical.missing or self._repeats:
            return None
        if case.explicit_primaries and case.explicit_primaries[path[0]].times > 1:
            return None
        if not {"GRAPHICS", "COMPUTE"} & set(device.physical.families[self.family].flags):
            return None
        if any(getattr(each.on, "families", None) for each in dependencies):
            return None
        return device.temporary("Event", device.create("Event", self.vk.struct("VkEventCreateInfo")))

    def _barriers_within(self, path: Path) -> dict[Path, tuple[Dependency, ...]]:
        return {
            at[len(path) :]: tuple(each) for at, each in self.plan.barriers.items() if at[: len(path)] == path
        }

    def _joins(self, block: Secondary, path: Path) -> bool:
        # The validation layer does not follow layouts from one secondary to the next in the same call.
        within = self._barriers_within(path).values() if block.joined else ()
        return block.joined and not any(each.changes_layout for barrier in within for each in barrier)

    def _secondary(self, block: Secondary, path: Path) -> Handle:
        if not block.simultaneous:
            return self._record_secondary(block, path)
        barriers = tuple(self._barriers_within(path).items())
        key = replace(block, joined=False), barriers, self._subpass, self._conditional
        if key not in self._reusable:
            self._reusable[key] = self._record_secondary(block, path)
        return self._reusable[key]

    def _record_secondary(self, block: Secondary, path: Path) -> Handle:
        vk, device = self.vk, self.device
        conditional = None
        if self._conditional:
            conditional = vk.struct(
                "VkCommandBufferInheritanceConditionalRenderingInfoEXT", conditionalRenderingEnable=True
            )
        flags = K.VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT * block.simultaneous
        members = {"pNext": chain(conditional)}
        if self._rendering:
            flags |= K.VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT
            members = self._rendering.inheritance(block, conditional)
        case = self.resources.case
        commands = device.command_buffer(self.family, True, case.protected, "threads" in case.spellings)
        device.begin(commands, flags, vk.struct("VkCommandBufferInheritanceInfo", **members))
        inner = type(self)(self.shared, self.resources, self.plan, commands, self.family)
        inner._rendering, inner._subpass, inner._repeats = self._rendering, self._subpass, block.simultaneous
        inner.record(block.commands, path)
        vk.vkEndCommandBuffer(commands)
        return commands

    def _execute(self, joined: list[Handle], path: Path) -> None:
        listener = self.device.listener
        # Some rules about the commands inside can only be checked now.
        listener.path = path
        self.vk.vkCmdExecuteCommands(self.commands, len(joined), self.vk.array("VkCommandBuffer", joined))
        listener.path = None
        if self._probes:
            self._probes.state_lost()

    def _conditional_block(self, block: Conditional, path: Path) -> None:
        predicate = self.shared.constant(struct.pack("I", bits(block.predicate)), "CONDITIONAL_RENDERING")
        flags = K.VK_CONDITIONAL_RENDERING_INVERTED_BIT_EXT * block.inverted
        info = self.vk.struct("VkConditionalRenderingBeginInfoEXT", buffer=predicate, flags=flags)
        self.vk.vkCmdBeginConditionalRenderingEXT(self.commands, info)
        self._conditional = True
        self.steps(block.commands, path)
        self._conditional = False
        self.vk.vkCmdEndConditionalRenderingEXT(self.commands)

    def _query(self, block: Query, path: Path) -> None:
        assert self._queries
        with self._queries.active(path):
            self.steps(block.commands, path)

    def _feedback(self, block: Feedback, path: Path) -> None:
        assert self._probes
        with self._probes.capturing(block.buffer):
            self.steps(block.commands, path)

    def _render_pass(self, block: RenderPass, path: Path) -> None:
        rendering = self.rendering(block)
        for index, subpass in enumerate(block.subpasses):
            rendering.begin_subpass(self.commands, index)
            if subpass.view_mask and self._probes:
                self._probes.state_lost()
            self._rendering, self._subpass = rendering, (*path, index)
            self.steps(subpass.commands, (*path, index))
            self._rendering = self._subpass = None
            rendering.end_subpass(self.commands)
            if index == 0:
                self.between_subpasses(block, path)

    def _read(self, read: Read | ReadInput, path: Path) -> None:
        if isinstance(read, Read):
            reads.record(self.shared.readers, self.commands, self.resources, read)
        else:
            assert self._rendering
            reads.record_input(self.shared.readers, self.commands, self._rendering, read)
        if self._probes and read.name not in TRANSFERS.values():
            self._probes.state_lost()

    # For the steps that are neither a command under test nor a secondary command buffer.
    _recorders: ClassVar[dict[type, Callable[[Any, Any, Path], None]]] = {
        Conditional: _conditional_block,
        Query: _query,
        Feedback: _feedback,
        RenderPass: _render_pass,
        Draw: lambda self, step, path: self._probes.draw(),
        Dispatch: lambda self, step, path: self._probes.dispatch(),
        Read: _read,
        ReadInput: _read,
        # It is all in its barrier.
        Transition: lambda self, step, path: None,
    }
