"""Mistakes that a later call makes about a command: in what it inherits, or by destroying what it uses."""

from collections.abc import Callable, Iterator

from cts.case.buffers import address_ranges
from cts.case.hazards import Destroy
from cts.case.program import Case, Difference, RenderPass, Subpass
from cts.case.step import Node
from cts.case.walk import Context, Site, walk
from cts.reference.malformed import Malformed, element
from cts.reference.model import RULES, Broken, StepModel
from cts.reference.reads import usable_image

_EXECUTE = "VUID-vkCmdExecuteCommands-"
_INVALID_PRIMARY = "VUID-vkQueueSubmit-pCommandBuffers-00070"
_INVALID_SECONDARY = "VUID-vkQueueSubmit-pCommandBuffers-00072"
# Each difference with its rule, and the test of whether a render pass can be described in that way.
_DIFFERENCES: dict[Difference, tuple[str, Callable[[RenderPass, Subpass], object]]] = {
    "another_subpass": ("pCommandBuffers-06019", lambda block, _: len(block.subpasses) > 1),
    # Every device has four colour attachments.
    "one_more_color": ("colorAttachmentCount-06027", lambda _, subpass: len(subpass.colors) < 4),
    "one_color_less": ("colorAttachmentCount-06027", lambda _, subpass: subpass.colors),
    "another_format": ("imageView-06028", lambda _, subpass: subpass.position("COLOR") is not None),
    "no_depth": ("pDepthAttachment-06029", lambda _, subpass: subpass.depth is not None),
    "no_stencil": ("pStencilAttachment-06030", lambda _, subpass: subpass.stencil is not None),
    "other_views": ("viewMask-06031", lambda *_: True),
}
IDS = (_INVALID_PRIMARY, _INVALID_SECONDARY, *(_EXECUTE + tail for tail, _ in _DIFFERENCES.values()))


def check_inheritance(difference: Difference, commands: tuple[Node, ...], context: Context) -> None:
    block, subpass = context.render_pass, context.subpass
    if not commands or any(each.is_block or not each.under_test for each in commands):
        raise Malformed("if its inheritance info differs, it holds commands under test and nothing else.")
    if not (block and subpass and block.dynamic == (difference != "another_subpass")):
        kind = "a render pass object" if difference == "another_subpass" else "dynamic rendering"
        raise Malformed(f'"{difference}" needs {kind} around it.')
    if subpass.locations is not None or not _DIFFERENCES[difference][1](block, subpass):
        raise Malformed(f'its subpass cannot be described with "{difference}".')


def check_destroy(destroy: Destroy, context: Context, case: Case) -> None:
    if context != Context() or case.commands[-1] is not destroy or case.commands.count(destroy) > 1:
        raise Malformed("it must be the last of the case's own commands, outside any block.")
    if (destroy.buffer is None) == (destroy.image is None):
        raise Malformed("it must name either a buffer or an image.")
    if destroy.image is not None:
        usable_image(case, destroy.image)
    elif element(case.buffers, destroy.buffer or 0, "buffer").handle != "valid":
        raise Malformed(f"buffer {destroy.buffer} must have a valid handle.")
    others = [site for site in walk(case) if _uses(site.step, destroy, case) and not site.step.is_block]
    if not all(site.step.under_test for site in others):
        raise Malformed("only commands under test and their render passes may use what it destroys.")


def _uses(step: Node | None, destroy: Destroy, case: Case) -> bool:
    if step is None:
        return False
    if destroy.image is not None:
        return any(each.image == destroy.image for each in step.image_accesses(case))
    return any(each.buffer == destroy.buffer for each in step.buffer_accesses(case))


def mistakes(case: Case, site: Site, sure: bool) -> Iterator[Broken]:
    """Those about one command. It is not `sure` to be recorded if it breaks a rule of its own."""
    step, context = site.step, site.context
    if context.secondary and context.secondary.differs:
        yield Broken(_EXECUTE + _DIFFERENCES[context.secondary.differs][0], site.path, step.name)
        if context.secondary.differs == "one_color_less":
            # The last attachment has no format to be equal to.
            yield Broken(_EXECUTE + _DIFFERENCES["another_format"][0], site.path, step.name, certain=False)
        # The layer may judge the command by what it inherits.
        own = (vuid for vuid in RULES if vuid.startswith(f"VUID-{step.name}-"))
        yield from (Broken(vuid, site.path, step.name, certain=False) for vuid in own)
    last = case.commands[-1]
    if isinstance(last, Destroy) and (_uses(step, last, case) or _uses(context.render_pass, last, case)):
        # A command that takes an address does not record the buffer.
        certain = sure and not address_ranges(step)
        yield Broken(_INVALID_PRIMARY, site.path, step.name, certain, at_submit=True)
        yield Broken(_INVALID_SECONDARY, site.path, step.name, certain=False)


MODELS: dict[type[Node], StepModel] = {
    Destroy: StepModel(
        check=check_destroy, unrunnable=lambda step, case: "it is only recorded, under a layer."
    )
}
