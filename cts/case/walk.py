"""Visits the commands of a case together with the blocks around them."""

from collections.abc import Iterable

import msgspec
from msgspec.structs import replace

from cts.case.commands import Command
from cts.case.data import bits
from cts.case.program import Case, Conditional, Primary, RenderPass, Scope, Secondary, Step, Subpass

# The way to a step: its position in each enclosing list. A render pass takes two positions, the
# subpass and then the command, with SUSPENDED as the subpass of its `suspended` commands.
Path = tuple[int, ...]
SUSPENDED = -1


class Context(msgspec.Struct, frozen=True, gc=False):
    """The innermost block of each kind."""

    primary: Primary | None = None
    secondary: Secondary | None = None
    conditional: Conditional | None = None
    scope: Scope | None = None
    render_pass: RenderPass | None = None
    subpass_index: int = 0
    suspended: bool = False

    @property
    def subpass(self) -> Subpass | None:
        return self.render_pass.subpasses[self.subpass_index] if self.render_pass else None

    @property
    def discarded(self) -> bool:
        """Whether conditional rendering discards the commands that it affects."""
        block = self.conditional
        return block is not None and (bits(block.predicate) == 0) != block.inverted


class Site(msgspec.Struct, frozen=True, gc=False):
    step: Step
    path: Path
    context: Context


_OUTERMOST = Context()


def walk(case: Case) -> list[Site]:
    """Every step in the order of recording. A block comes before its contents."""
    sites: list[Site] = []
    _visit(case.commands, (), _OUTERMOST, sites)
    return sites


def walk_steps(steps: Iterable[Step], parent: Path = (), context: Context = _OUTERMOST) -> list[Site]:
    sites: list[Site] = []
    _visit(steps, parent, context, sites)
    return sites


def under_test(step: Step) -> bool:
    """Whether this is one of the commands, or a render pass that clears as it loads."""
    if isinstance(step, RenderPass):
        return any("CLEAR" in (each.load_op, each.stencil_load_op) for each in step.attachments)
    return isinstance(step, Command)


def _visit(steps: Iterable[Step], parent: Path, context: Context, sites: list[Site]) -> None:
    for position, step in enumerate(steps):
        path = (*parent, position)
        sites.append(Site(step, path, context))
        if isinstance(step, Command):
            continue
        match step:
            case Primary():
                _visit(step.commands, path, replace(context, primary=step), sites)
            case Secondary():
                _visit(step.commands, path, replace(context, secondary=step), sites)
            case Conditional():
                _visit(step.commands, path, replace(context, conditional=step), sites)
            case Scope():
                _visit(step.commands, path, replace(context, scope=step), sites)
            case RenderPass():
                for index, subpass in enumerate(step.subpasses):
                    inside = replace(context, render_pass=step, subpass_index=index)
                    _visit(subpass.commands, (*path, index), inside, sites)
                    if index == 0:
                        _visit(step.suspended, (*path, SUSPENDED), replace(context, suspended=True), sites)
