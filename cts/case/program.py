"""A case, and the blocks that give its commands their context.

A case that is executed holds no barriers. The adapter derives the weakest ones that make the
commands take effect in the order written, so any command can be removed and no such case can race.
"""

# ruff: noqa: F403, F405

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

from msgspec.structs import replace

from cts.case.attachment_clears import cleared_on_load, load_facts, view_operand
from cts.case.commands import *
from cts.case.data import Fact, KeyPath, T, bits, join, slide
from cts.case.describe import describe, indent, step_lines
from cts.case.resources import Attachment as Attachment
from cts.case.resources import Buffer, Image, Memory
from cts.case.resources import LoadOp as LoadOp
from cts.case.spellings import SpellingName
from cts.case.step import ImageAccess, Operand, Use
from cts.case.subresources import attachment_layout, is_depth_stencil, view_extent
from cts.case.wrappers import Feedback as Feedback
from cts.case.wrappers import Query as Query
from cts.case.wrappers import Wrapper as Wrapper

if TYPE_CHECKING:
    from cts.case.walk import Context

# The VkDevice that a case runs on:
#   default             the newest Vulkan version, with the features that these commands use
#   1.0                 Vulkan 1.0 without extensions
#   unrestricted_depth  default, and VK_EXT_depth_range_unrestricted
#   all_features        default, and what only rules need: protected memory, video, tile shading
DeviceKind = Literal["default", "1.0", "unrestricted_depth", "all_features"]
Link = Literal["batch", "submit", "semaphore", "fence", "reset", "begin"]
Difference = Literal[
    "another_subpass",
    "one_more_color",
    "one_color_less",
    "another_format",
    "no_depth",
    "no_stencil",
    "other_views",
]

# The way to a step: its position in each enclosing list. A render pass takes two positions, the
# subpass and then the command, with SUSPENDED as the subpass of its `suspended` commands.
Path = tuple[int, ...]
SUSPENDED = -1

_AFTER = {
    "batch": "in the same VkSubmitInfo as the one before",
    "semaphore": "after a semaphore",
    "fence": "after a fence",
    "reset": "the one before, after vkResetCommandBuffer",
    "begin": "the one before, begun again",
}
_SCOPES = {
    "initial": "before vkBeginCommandBuffer",
    "executable": "after vkEndCommandBuffer",
    "video_coding": "inside a video coding scope",
    "per_tile": "with per-tile execution enabled",
}


class Primary(Wrapper, frozen=True, tag="primary"):
    """A primary command buffer. A case's commands are all of this type, or else share one."""

    commands: tuple[Step, ...]
    # Without a family, the case's.
    family: Index | None = None
    queue: Index = 0
    # How often it is submitted. At 0 it is only recorded.
    times: U32 = 1
    # How it follows the one before. Between two queues, "batch" and "submit" mean "semaphore".
    #   batch      in the same VkSubmitInfo       submit   in the next vkQueueSubmit
    #   semaphore  waits for a semaphore          fence    the host waits in between
    #   reset      the host waits, resets that same command buffer and records it again
    #   begin      likewise, with the reset that vkBeginCommandBuffer implies
    after: Link = "submit"

    def heading(self) -> str:
        return join(
            "primary command buffer",
            self.family is not None and f"queue family {self.family}",
            self.queue != 0 and f"queue {self.queue}",
            self.times == 0 and "never submitted",
            self.times > 1 and f"submitted {self.times} times",
            _AFTER.get(self.after),
        )


class Secondary(Wrapper, frozen=True, tag="vkCmdExecuteCommands"):
    """A secondary command buffer. In a subpass, all the commands are of this type or none is."""

    commands: tuple[Step, ...]
    # Name the framebuffer in the inheritance info, which is optional.
    framebuffer: bool = False
    # With SIMULTANEOUS_USE, equal blocks in one primary are one command buffer, executed again.
    simultaneous: bool = False
    # Executed by the same call as the step after it, if that is a secondary too.
    joined: bool = False
    # How its inheritance info differs from the render pass, which breaks a rule.
    differs: Difference | None = None

    def heading(self) -> str:
        return join(
            "secondary command buffer",
            self.framebuffer and "inheriting the framebuffer",
            self.simultaneous and "SIMULTANEOUS_USE",
            self.joined and "in one call with the next",
            self.differs and f"whose inheritance info has {self.differs.replace('_', ' ')}",
        )


class Conditional(Wrapper, frozen=True, tag="vkCmdBeginConditionalRenderingEXT"):
    commands: tuple[Step, ...]
    predicate: Word
    inverted: bool = False

    @property
    def discards(self) -> bool:
        return (bits(self.predicate) == 0) != self.inverted

    def heading(self) -> str:
        arguments = join(f"predicate={self.predicate}", self.inverted and "flags=INVERTED")
        return f"{self.name}({arguments}), which {'discards' if self.discards else 'passes'}"

    def operands(self, case: Case, context: Context) -> list[Operand]:
        return [Operand(("predicate",), "predicate")]

    def with_default(self, field: str) -> Self:
        # The outcome stays as it was.
        return replace(self, inverted=False, predicate=int(bits(self.predicate) == 0))


class Scope(Wrapper, frozen=True, tag="scope"):
    """A state of the command buffer in which the commands under test are not allowed."""

    state: Literal["initial", "executable", "video_coding", "per_tile"]
    commands: tuple[Step, ...]

    holds_barriers = False

    def heading(self) -> str:
        return _SCOPES[self.state]


class Subpass(Data, frozen=True):
    """A subpass; with dynamic rendering, one of the instances that suspend and resume each other."""

    commands: tuple[Step, ...] = ()
    # Positions in the render pass's attachments. None is unused, or has no view.
    colors: tuple[Index | None, ...] = ()
    # A render pass object gives both the same value. Dynamic rendering may leave one out.
    depth: Index | None = None
    stencil: Index | None = None
    view_mask: U32 = 0
    # For vkCmdSetRenderingAttachmentLocations, one for each of `colors`.
    locations: tuple[Index | None, ...] | None = None
    # Say that there is no depth or stencil with a null pointer, rather than with an unused attachment.
    null_depth_stencil: bool = False
    # Its input attachment.
    input: Index | None = None

    not_options = ("depth", "stencil")

    def __str__(self) -> str:
        def slots(values: Sequence[int | None]) -> str:
            return f"[{', '.join('unused' if value is None else str(value) for value in values)}]"

        fields = join(
            bool(self.colors) and f"pColorAttachments={slots(self.colors)}",
            self.depth is not None and f"depth={self.depth}",
            self.stencil is not None and f"stencil={self.stencil}",
            self.input is not None and f"pInputAttachments=[{self.input}]",
            self.null_depth_stencil and "NULL for absent depth or stencil",
            self.view_mask != 0 and f"viewMask={self.view_mask:#b}",
            self.locations is not None and f"pColorAttachmentLocations={slots(self.locations)}",
        )
        return fields or "no attachments"

    def position(self, aspect: Name, color_attachment: int = 0) -> int | None:
        """Which of the render pass's attachments gives the subpass this aspect."""
        if aspect == "COLOR":
            return self.colors[color_attachment] if color_attachment < len(self.colors) else None
        return self.depth if aspect == "DEPTH" else self.stencil if aspect == "STENCIL" else None

    @property
    def secondaries(self) -> int:
        """How many of its commands are secondary command buffers."""
        return sum(isinstance(step, Secondary) for step in self.commands)

    @property
    def rendered(self) -> set[int]:
        return {position for position in (*self.colors, self.depth, self.stencil) if position is not None}

    @property
    def feeds_back(self) -> bool:
        """Whether its input attachment is rendered to as well."""
        return self.input in self.rendered

    @property
    def used(self) -> set[int]:
        return self.rendered if self.input is None else self.rendered | {self.input}


def preserved_by(subpasses: Sequence[Subpass], index: int) -> list[int]:
    """Once used, an attachment loses its contents in a subpass that neither uses nor preserves it."""
    return sorted({position for each in subpasses[:index] for position in each.used} - subpasses[index].used)


class RenderPass(Node, frozen=True, tag="vkCmdBeginRenderPass"):
    attachments: tuple[Attachment, ...]
    area: Rect
    subpasses: tuple[Subpass, ...]
    layers: U32 = 1
    # Use vkCmdBeginRendering. Its subpasses then differ only in their commands.
    dynamic: bool = False
    # Commands recorded while dynamic rendering is suspended after the first subpass, which breaks a rule.
    suspended: tuple[Step, ...] = ()

    is_block = True
    holds_barriers = False
    floors = {"layers": 1}
    labels = {"layers": "render pass layers"}

    @property
    def under_test(self) -> bool:
        return any(each.clears for each in self.attachments)

    @property
    def name(self) -> str:
        return "vkCmdBeginRendering" if self.dynamic else "vkCmdBeginRenderPass"

    def bodies(self, context: Context) -> Iterator[tuple[Path, KeyPath, Context]]:
        for index in range(len(self.subpasses)):
            inside = replace(context, render_pass=self, subpass_index=index)
            yield (index,), ("subpasses", index, "commands"), inside
            if index == 0:
                yield (SUSPENDED,), ("suspended",), replace(context, suspended=True)

    def resolving(self, position: int) -> int:
        """The subpass that resolves an attachment."""
        return max(index for index, each in enumerate(self.subpasses) if position in each.rendered)

    def image_accesses(self, case: Case) -> list[ImageAccess]:
        found = []
        for index, view in enumerate(self.attachments):
            image = case.images[view.image]
            use = Use.DEPTH_STENCIL_ATTACHMENT if is_depth_stencil(image.format) else Use.COLOR_ATTACHMENT
            at, layout = ("attachments", index), attachment_layout(image, view)
            if view.resolve:
                # Depth and stencil are resolved in the stage of colour attachments.
                use = use if use is Use.COLOR_ATTACHMENT else Use.ANY
                target: dict[KeyPath, Range] = {(*at, "resolve"): view.resolve.range(view.layer_count)}
                found.append(
                    ImageAccess(
                        use, view.resolve.image, target, view.resolve.layout or attachment_layout(image)
                    )
                )
            initial = layout if view.initial_layout in (None, "UNDEFINED") else str(view.initial_layout)
            final = view.final_layout or layout
            found.append(ImageAccess(use, view.image, {at: view.range(image)}, initial, final_layout=final))
        return found

    def lines(self, case: Case) -> list[str]:
        layers = self.layers != 1 and f"{'layerCount' if self.dynamic else 'layers'}={self.layers}"
        depth_stencil = {position for each in self.subpasses for position in (each.depth, each.stencil)}
        body = [
            f"attachment {index}: {view.text(len(case.images), index in depth_stencil)}"
            for index, view in enumerate(self.attachments)
        ]
        for index, subpass in enumerate(self.subpasses):
            name = f"subpass {index}" if not self.dynamic else "resumed" if index else "rendering"
            preserved = preserved_by(self.subpasses, index)
            fields = join(str(subpass), bool(preserved) and f"pPreserveAttachments={preserved}")
            body += [f"{name} ({fields}){':' * bool(subpass.commands)}"]
            body += indent(step_lines(case, subpass.commands))
            if index == 0 and self.suspended:
                body += ["while suspended:", *indent(step_lines(case, self.suspended))]
        return [f"{self.name}({join(f'renderArea={self.area}', layers)}):", *indent(body)]

    def facts(self, case: Case, context: Context, image: int | None) -> list[Fact]:
        return load_facts(case, self, image)

    def operands(self, case: Case, context: Context) -> list[Operand]:
        return [
            view_operand(case, ("attachments", index, "clear"), aspect, view)
            for index, view in enumerate(self.attachments)
            for aspect in cleared_on_load(case, view)
        ]

    def disabled(self) -> tuple[Step, ...]:
        def loaded(operation: LoadOp) -> LoadOp:
            return "LOAD" if operation == "CLEAR" else operation

        views = (
            replace(
                each,
                load_op=loaded(each.load_op),
                stencil_load_op=loaded(each.stencil_load_op),
                initial_layout=None if each.initial_layout == "UNDEFINED" else each.initial_layout,
            )
            for each in self.attachments
        )
        return (replace(self, attachments=tuple(views)),)

    def with_default(self, field: str) -> Self:
        # A render pass object has one attachment for depth and stencil.
        shared = [(each, each.stencil if each.depth is None else each.depth) for each in self.subpasses]
        subpasses = tuple(replace(each, depth=position, stencil=position) for each, position in shared)
        return replace(self, dynamic=False, subpasses=subpasses)

    def fitted(self, case: Case, context: Context) -> Self:
        area, layers, views = self.area, self.layers, []
        for view in self.attachments:
            image = case.images[view.image]
            view = replace(view, level=min(view.level, image.levels - 1))
            width, height, slices = view_extent(image, view)
            base, count = slide(view.base_layer, view.layer_count, 0, slices)
            resolve = view.resolve and view.resolve.within(case.images[view.resolve.image], count)
            views.append(replace(view, base_layer=base, layer_count=count, resolve=resolve))
            area, layers = area.within(Rect(0, 0, width, height)), min(layers, count)
        usable_views = (1 << min([32, *(view.layer_count for view in views)])) - 1
        subpasses = tuple(
            replace(each, view_mask=each.view_mask & usable_views or 1) if each.view_mask else each
            for each in self.subpasses
        )
        return replace(self, attachments=tuple(views), area=area, layers=layers, subpasses=subpasses)


Probe = Transition | Draw | Dispatch | Read | ReadInput
Step = (
    AnyCommand
    | Barrier
    | Destroy
    | Probe
    | Primary
    | Secondary
    | Conditional
    | Scope
    | RenderPass
    | Query
    | Feedback
)


class Case(Data, frozen=True):
    commands: tuple[Step, ...]
    memories: tuple[Memory, ...] = ()
    buffers: tuple[Buffer, ...] = ()
    images: tuple[Image, ...] = ()
    # Decides the first contents of every resource.
    seed: U32 = 0
    # The queue family. Without one, the device's most capable.
    family: Index | None = None
    protected: bool = False
    device: DeviceKind = "default"
    # Barriers use vkCmdPipelineBarrier2, and submissions vkQueueSubmit2.
    synchronization2: bool = False
    # Barriers name the exact buffer ranges and subresources, or are global memory barriers.
    # A case with "explicit" ones has only those among its steps. It may race, and so is never executed.
    barriers: Literal["exact", "global", "explicit"] = "exact"
    # Cases that run first in the same batch, for a bug that does not show without them.
    preceding: tuple[Case, ...] = ()
    spellings: tuple[SpellingName, ...] = ()

    @property
    def primaries(self) -> tuple[Primary, ...]:
        return self.explicit_primaries or (Primary(self.commands),)

    @property
    def explicit_primaries(self) -> tuple[Primary, ...]:
        return tuple(step for step in self.commands if isinstance(step, Primary))

    @property
    def hands_over(self) -> bool:
        """Whether its exclusive images pass between queue families."""
        named = any(each.family is not None for each in self.explicit_primaries)
        return named and any(image.exclusive for image in self.images)

    def family_of(self, primary: Primary | None, default: T) -> int | T:
        family = self.family if primary is None or primary.family is None else primary.family
        return default if family is None else family

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """Hypothesis and IPython show a case as its Vulkan calls."""
        for number, line in enumerate(describe(self)):
            if number:
                printer.break_()
            printer.text(line)
