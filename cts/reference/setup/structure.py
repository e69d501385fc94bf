"""Runs every check of a case's set-up, and says where a failed one is."""

from collections.abc import Callable
from typing import Any

from cts.case.probes import Dispatch, Draw, Transition
from cts.case.program import Case, Conditional, Primary, RenderPass, Scope, Secondary
from cts.case.walk import SUSPENDED, Context, Site, walk
from cts.reference.families import MODELS
from cts.reference.malformed import Malformed
from cts.reference.setup import blocks, passes, probes
from cts.reference.setup.resources import check_resources

_CHECKS: dict[type, Callable[[Any, Context, Case], None]] = {
    Transition: probes.check_transition,
    Draw: probes.check_draw,
    Dispatch: probes.check_dispatch,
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
    for site in sites:
        step = site.step
        try:
            if (model := MODELS.get(type(step))) is None:
                _CHECKS[type(step)](step, site.context, case)
                continue
            model.check(step, case)
            for member in step.spoil:
                if member != "commandBuffer" and member not in model.spoilable:
                    raise Malformed(f"it has no {member} to spoil.")
        except Malformed as error:
            raise error.at(place(site)) from None
    if any(isinstance(step, Primary) for step in case.commands):
        blocks.check_primaries(case)
    for position, earlier in enumerate(case.preceding):
        try:
            if earlier.preceding:
                raise Malformed("it has preceding cases of its own.")
            check_setup(earlier)
        except Malformed as error:
            raise error.at(f"preceding case {position}") from None
