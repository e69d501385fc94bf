"""Records a case that may break rules, so that the layer can speak. Nothing is seeded or read back."""

from collections.abc import Callable, Sequence
from typing import Any

from cts.case.hazards import Destroy
from cts.case.program import Case, Difference, RenderPass, Scope, Secondary
from cts.case.resources import Image
from cts.case.step import ImageAccess, Node, Use
from cts.case.walk import SUSPENDED, Path, walk, walk_steps
from cts.drivers.adapter.api import NULL, Handle, K, ffi
from cts.drivers.adapter.barriers import EVERYTHING, record_barrier
from cts.drivers.adapter.batch import families_of, submit_case
from cts.drivers.adapter.image_io import whole
from cts.drivers.adapter.memory import Allocator
from cts.drivers.adapter.misuse_video import video_coding
from cts.drivers.adapter.recorder import Recorder
from cts.drivers.adapter.rendering import Rendering
from cts.drivers.adapter.resources import Resources
from cts.drivers.adapter.shared_objects import SharedObjects
from cts.drivers.plan import Dependency, Plan, Subresources, primary_paths, queue_of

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
    if case.barriers == "explicit" and submit:
        submit_case(shared, resources, Plan())
        return
    plan, earlier = (Plan(), []) if case.barriers == "explicit" else plan_layouts(case, submit)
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
            if primary.commands and isinstance(last := primary.commands[-1], Destroy):
                resources.destroy(last)
            shared.enter("execution")
            _submit(shared, commands, family, case.protected)


def plan_layouts(case: Case, submitted: bool) -> tuple[Plan, list[Dependency]]:
    """A plan that gives each image the layout of its next use, and barriers to submit before the case.

    A layer checks layouts while recording if it has seen the barrier, and otherwise on submission.
    So if the case is `submitted`, an image's first barrier goes into that earlier submission.
    A broken command has no exact ranges, and contents do not matter, so whole images are moved, always
    from VK_IMAGE_LAYOUT_UNDEFINED. Only where one command needs an image in two layouts are the
    subresources of the second moved again.
    """
    made, earlier, seen = Plan(), [], set()
    # The outermost block around the current step in which no barrier can stand.
    closed: Path | None = None
    for site in walk(case):
        step = site.step
        if closed is not None and site.path[: len(closed)] != closed:
            closed = None
        if closed is None and not step.holds_barriers:
            closed = site.path
        moves: list[Subresources] = []
        accesses = step.image_accesses(case)
        for position, access in enumerate(accesses):
            image, layout = case.images[access.image], str(access.layout)
            if step.is_block:
                moves += [
                    Subresources(
                        access.image,
                        each.base_level,
                        each.base_layer,
                        len(each.layers(0)),
                        "UNDEFINED",
                        layout,
                    )
                    for each in access.ranges.values()
                ]
            elif step.under_test and (chosen := _layout_for(layout, _misplaced(step, access), image)):
                if all(each.image != access.image for each in accesses[:position]):
                    moves += whole(access.image, image, chosen)
                elif chosen != moves[0].new_layout:
                    moves += _existing(access, image, chosen)
        for move in moves:
            dependency = Dependency(EVERYTHING, Use.ANY, move)
            if submitted and move.image not in seen:
                earlier.append(dependency)
            else:
                made.barriers.setdefault(closed or site.path, []).append(dependency)
        seen |= {move.image for move in moves}
    return made, earlier


def _misplaced(step: Node, access: ImageAccess) -> bool:
    return (
        "imageLayout" in step.spoil or ("dst" if access.use.writes else "src") + "ImageLayout" in step.spoil
    )


def _existing(access: ImageAccess, image: Image, layout: str) -> list[Subresources]:
    """Those of the named subresources that the image has, each once."""
    named = {
        (each.base_level, layer)
        for each in access.ranges.values()
        if each.base_level < image.levels
        for layer in range(each.base_layer, min(each.layers(image.layers).stop, image.layers))
    }
    return [
        Subresources(access.image, level, layer, 1, "UNDEFINED", layout) for level, layer in sorted(named)
    ]


def _layout_for(named: str, wrong: bool, image: Image) -> str | None:
    """The layout to leave the image in. None if no valid barrier can name the image."""
    if image.handle != "valid" or not image.bound:
        return None
    usages = [image.usage, image.stencil_usage or image.usage]
    possible = ["GENERAL"]
    possible += [
        f"{usage}_OPTIMAL"
        for usage in ("TRANSFER_DST", "TRANSFER_SRC")
        if all(usage in each for each in usages)
    ]
    if wrong:
        return next((each for each in possible if each != named), None)
    return named if named in possible else "GENERAL"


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


class MisusedResources(Resources):
    """Everything is first made as usual. Then the objects that the case must not have are destroyed."""

    def __init__(
        self, allocator: Allocator, case: Case, families: Sequence[int], foreign: Callable[[], SharedObjects]
    ) -> None:
        super().__init__(allocator, case, families, observed=False)
        others: Resources = self
        if "foreign" in [each.handle for each in case.buffers] + [each.handle for each in case.images]:
            others = Resources(foreign().allocator, case, families, observed=False)
        for index, buffer in enumerate(case.buffers):
            bound = buffer.memory is not None or "SPARSE_BINDING" in buffer.flags
            if buffer.handle == "destroyed" and bound and "SHADER_DEVICE_ADDRESS" in buffer.usage:
                self.address(index)  # It cannot be asked for later.
            self.buffers[index] = self._swap(
                "Buffer", buffer.handle, self.buffers[index], others.buffers[index]
            )
        for index, image in enumerate(case.images):
            self.images[index] = self._swap("Image", image.handle, self.images[index], others.images[index])

    def destroy(self, step: Destroy) -> None:
        if step.buffer is not None:
            self.device.destroy_early("Buffer", self.buffers[step.buffer])
        if step.image is not None:
            self.device.destroy_early("Image", self.images[step.image])

    def _swap(self, kind: str, wanted: str, own: Handle, foreign: Handle) -> Handle:
        if wanted == "valid":
            return own
        self.device.destroy_early(kind, own)
        return {"null": NULL, "destroyed": own, "foreign": foreign}[wanted]


class MisusedRendering(Rendering):
    def inheritance(self, secondary: Secondary, extension: Handle | None) -> dict[str, Any]:
        members = super().inheritance(secondary, extension)
        if secondary.differs == "another_subpass":
            members["subpass"] = (self.subpass + 1) % len(self.block.subpasses)
        elif secondary.differs:
            self._spoil(members["pNext"], secondary.differs)
        return members

    def _spoil(self, info: Handle, difference: Difference) -> None:
        colors = [info.pColorAttachmentFormats[index] for index in range(info.colorAttachmentCount)]
        usual, other = K.VK_FORMAT_R8G8B8A8_UNORM, K.VK_FORMAT_B8G8R8A8_UNORM
        match difference:
            case "one_more_color":
                colors.append(usual)
            case "one_color_less":
                colors.pop()
            case "another_format":
                colors[0] = other if colors[0] == usual else usual
            case "no_depth":
                info.depthAttachmentFormat = K.VK_FORMAT_UNDEFINED
            case "no_stencil":
                info.stencilAttachmentFormat = K.VK_FORMAT_UNDEFINED
            case "other_views":
                info.viewMask = int(not info.viewMask)
        info.colorAttachmentCount, info.pColorAttachmentFormats = (
            len(colors),
            self.vk.array("VkFormat", colors),
        )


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
        return MisusedRendering(self.resources, block, tiles)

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

    _recorders = Recorder._recorders | {Scope: _scope, Destroy: lambda self, step, path: None}
