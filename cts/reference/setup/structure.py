"""Runs every check of a case's set-up, and says where a failed one is."""

from collections.abc import Callable
from typing import Any

from cts.case import commands as cmd
from cts.case.program import Case, Conditional, Primary, RenderPass, Scope, Secondary
from cts.case.walk import SUSPENDED, Context, Site, walk
from cts.reference.setup import blocks, commands, passes, probes
from cts.reference.setup.malformed import Malformed
from cts.reference.setup.resources import check_resources

_CHECKS: dict[type, Callable[[Any, Context, Case], None]] = {
    cmd.FillBuffer: commands.check_fill_buffer,
    cmd.UpdateBuffer: commands.check_update_buffer,
    cmd.CopyBuffer: commands.check_copy_buffer,
    cmd.CopyBuffer2: commands.check_copy_buffer,
    cmd.FillMemory: commands.check_fill_memory,
    cmd.UpdateMemory: commands.check_update_memory,
    cmd.CopyMemory: commands.check_copy_memory,
    cmd.ClearColorImage: commands.check_clear_color,
    cmd.ClearDepthStencilImage: commands.check_clear_depth_stencil,
    cmd.ClearAttachments: commands.check_clear_attachments,
    cmd.Transition: probes.check_transition,
    cmd.Draw: probes.check_draw,
    cmd.Dispatch: probes.check_dispatch,
    Primary: blocks.check_primary,
    Secondary: blocks.check_secondary,
    Conditional: blocks.check_conditional,
    Scope: blocks.check_scope,
    RenderPass: passes.check_render_pass,
}


def place(site: Site) -> str:
    path = ".".join("suspended" if position == SUSPENDED else str(position) for position in site.path)
    return f"command {path} ({site.step.name})"


def check_setup(case: Case) -> None:
    """Raises Malformed unless everything around the commands under test is valid Vulkan.

    After it, every index of the case is in range and every name and word is known.
    """
    check_setup_at(walk(case), case)


def check_setup_at(sites: list[Site], case: Case) -> None:
    check_resources(case)
    has_primaries = False
    for site in sites:
        step = site.step
        try:
            _CHECKS[type(step)](step, site.context, case)
            if isinstance(step, cmd.Command):
                if step.spoil:
                    commands.check_spoil(step)
            elif isinstance(step, Primary):
                has_primaries = True
        except Malformed as error:
            raise error.at(place(site)) from None
    if has_primaries:
        blocks.check_primaries(case)
    for position, earlier in enumerate(case.preceding):
        try:
            if earlier.preceding:
                raise Malformed("it has preceding cases of its own.")
            check_setup(earlier)
        except Malformed as error:
            raise error.at(f"preceding case {position}") from None
