"""Records a case that may break rules, so that the layer can speak. Nothing is seeded or read back."""

from collections.abc import Callable

from cts.case.program import Case, RenderPass, Scope
from cts.case.step import Node
from cts.case.walk import SUSPENDED, Path, walk_steps
from cts.drivers.adapter.api import NULL, Handle, ffi
from cts.drivers.adapter.barriers import record_barrier
from cts.drivers.adapter.batch import families_of
from cts.drivers.adapter.misuse_layouts import plan_layouts
from cts.drivers.adapter.misuse_objects import MisusedResources
from cts.drivers.adapter.misuse_video import video_coding
from cts.drivers.adapter.recorder import Recorder
from cts.drivers.adapter.rendering import Rendering
from cts.drivers.adapter.shared_objects import SharedObjects
from cts.drivers.plan import primary_paths, queue_of

# VK_TILE_SHADING_RENDER_PASS_ENABLE_BIT_QCOM
_TILE_SHADING = 1


def record_case(
    shared: SharedObjects, foreign: Callable[[], SharedObjects], case: Case, submit: bool
) -> None:
    """`foreign` gives another VkDevice. Only a driver that executes nothing may be asked to `submit`."""
    device, vk = shared.device, shared.device.vk
    shared.enter("set-up")
    families = families_of(device, case)
    resources = MisusedResources(shared.allocator, case, families, foreign)
    plan, earlier = plan_layouts(case, submit)
    if earlier:
        commands = device.begin(device.command_buffer(families[0], protected=case.protected))
        record_barrier(vk, commands, earlier, resources)
        vk.vkEndCommandBuffer(commands)
        _submit(shared, commands, families[0], case.protected)
    for path, primary in primary_paths(case):
        shared.enter("recording")
        family, _ = queue_of(case, primary, device.default_family)
        commands = device.begin(device.command_buffer(family, protected=case.protected))
        MisuseRecorder(shared, resources, plan, commands, family).record(primary.commands, path)
        vk.vkEndCommandBuffer(commands)
        if submit and primary.times:
            shared.enter("execution")
            _submit(shared, commands, family, case.protected)


def _submit(shared: SharedObjects, commands: Handle, family: int, protected: bool) -> None:
    vk, queue = shared.device.vk, shared.device.queue(family)
    info = vk.struct(
        "VkSubmitInfo",
        pNext=vk.struct("VkProtectedSubmitInfo", protectedSubmit=True) if protected else NULL,
        commandBufferCount=1,
        pCommandBuffers=vk.array("VkCommandBuffer", [commands]),
    )
    vk.vkQueueSubmit(queue, 1, info, NULL)
    vk.vkQueueWaitIdle(queue)


class MisuseRecorder(Recorder):
    """Also reaches the states in which commands are not allowed."""

    def command(self, command: Node, path: Path) -> None:
        usual = self.commands
        if "commandBuffer" in command.spoil:
            # The loader needs a dispatch table behind the handle, and a queue has the device's.
            self.commands = ffi.cast("VkCommandBuffer", self.device.queue(self.family))
        super().command(command, path)
        self.commands = usual

    def rendering(self, block: RenderPass) -> Rendering:
        tiles = None
        if any(isinstance(site.step, Scope) for site in walk_steps([block])):
            tiles = self.vk.struct("VkRenderPassTileShadingCreateInfoQCOM", flags=_TILE_SHADING)
        return Rendering(self.resources, block, tiles)

    def between_subpasses(self, block: RenderPass, path: Path) -> None:
        self.steps(block.suspended, (*path, SUSPENDED))

    def _scope(self, scope: Scope, path: Path) -> None:
        vk, device, usual = self.vk, self.device, self.commands
        if scope.state == "video_coding":
            with video_coding(self.shared, usual, self.family):
                self.steps(scope.commands, path)
        elif scope.state == "per_tile":
            vk.vkCmdBeginPerTileExecutionQCOM(usual, vk.struct("VkPerTileBeginInfoQCOM"))
            self.steps(scope.commands, path)
            vk.vkCmdEndPerTileExecutionQCOM(usual, vk.struct("VkPerTileEndInfoQCOM"))
        else:
            self.commands = device.command_buffer(self.family, protected=self.resources.case.protected)
            if scope.state == "executable":
                vk.vkEndCommandBuffer(device.begin(self.commands))
            self.steps(scope.commands, path)
            self.commands = usual

    _recorders = Recorder._recorders | {Scope: _scope}
