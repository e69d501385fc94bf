"""Visits the commands of a case together with the blocks around them."""

from collections.abc import Iterable

import msgspec

from cts.case.data import KeyPath
from cts.case.program import SUSPENDED as SUSPENDED
from cts.case.program import Case, Conditional, Primary, RenderPass, Scope, Secondary, Step, Subpass
from cts.case.program import Path as Path
from cts.case.resources import Attachment
from cts.case.tree import get
from cts.case.wrappers import Feedback, Query


class Context(msgspec.Struct, frozen=True, gc=False):
    """The innermost block of each kind."""

    primary: Primary | None = None
    secondary: Secondary | None = None
    conditional: Conditional | None = None
    scope: Scope | None = None
    query: Query | None = None
    feedback: Feedback | None = None
    render_pass: RenderPass | None = None
    subpass_index: int = 0
    suspended: bool = False

    @property
    def subpass(self) -> Subpass | None:
        return self.render_pass.subpasses[self.subpass_index] if self.render_pass else None

    @property
    def discarded(self) -> bool:
        """Whether conditional rendering discards the commands that it affects."""
        return self.conditional is not None and self.conditional.discards

    def view(self, position: int | None) -> Attachment | None:
        return self.render_pass.attachments[position] if self.render_pass and position is not None else None


class Site(msgspec.Struct, frozen=True, gc=False):
    step: Step
    path: Path
    context: Context


_OUTERMOST = Context()


def walk(case: Case) -> list[Site]:
    """Every step in the order of recording. A block comes before its contents."""
    return walk_steps(case.commands)


def walk_steps(steps: Iterable[Step], parent: Path = (), context: Context = _OUTERMOST) -> list[Site]:
    sites: list[Site] = []
    _visit(steps, parent, context, sites)
    return sites


def tested(case: Case) -> list[Site]:
    """The steps that a failure can be blamed on: commands, and render passes that clear as they load."""
    return [site for site in walk(case) if site.step.under_test]


def actions(case: Case) -> list[Site]:
    """The steps that do something themselves: those under test, and probes."""
    return [site for site in walk(case) if site.step.under_test or not site.step.is_block]


def has_commands(case: Case) -> bool:
    """Whether it records anything but empty blocks."""
    return any(map(actions, (*case.preceding, case)))


def _visit(steps: Iterable[Step], parent: Path, context: Context, sites: list[Site]) -> None:
    for position, step in enumerate(steps):
        path = (*parent, position)
        sites.append(Site(step, path, context))
        if step.is_block:
            for within, at, inside in step.bodies(context):
                _visit(get(step, at), path + within, inside, sites)


def located(case: Case) -> list[tuple[KeyPath, Site]]:
    """Every step with its key path."""
    return [(step_keys(case, site.path), site) for site in walk(case)]


def step_keys(case: Case, path: Path) -> KeyPath:
    keys: KeyPath = ("commands", path[0])
    while rest := path[1:]:
        bodies = get(case, keys).bodies(_OUTERMOST)
        within, at = next((within, at) for within, at, _ in bodies if rest[: len(within)] == within)
        path = rest[len(within) :]
        keys += (*at, path[0])
    return keys
