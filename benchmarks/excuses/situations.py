"""Moves a case into the situations that known issues describe."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from msgspec.structs import replace

from cts.case.files import load
from cts.case.program import Case, Conditional, RenderPass, Secondary, Subpass
from cts.case.resources import Image
from cts.case.tree import find, nodes, put_all
from cts.case.walk import walk
from cts.verdict.known import KnownIssue
from cts.verdict.known_files import SHIPPED
from cts.verdict.problem import Problem


def beside(first: Case, case: Case) -> Case:
    """`first`, which has only images, runs before the case."""
    shift = len(case.images)
    moved = {
        (*address, name): index + shift
        for address, node in nodes(first)
        for name in ("image", "reuses")
        if (index := getattr(node, name, None)) is not None
    }
    first = put_all(first, moved)
    return replace(case, images=case.images + first.images, commands=first.commands + case.commands)


def _in_secondary(case: Case) -> Case:
    return replace(case, commands=(Secondary(case.commands),))


def _with_unused_alias(case: Case) -> Case:
    return replace(_in_secondary(case), images=(*case.images, Image("R8_UNORM", (1, 1, 1), reuses=0)))


def _after_rendering_to_an_alias(case: Case) -> Case:
    pinned = load(SHIPPED / "cases/lavapipe-secondary-first-barrier-skipped.json")
    rendering = replace(pinned, images=pinned.images[:1], commands=pinned.commands[:1])
    return put_all(beside(rendering, _in_secondary(case)), {("images", len(case.images), "reuses"): 0})


def _discarded(case: Case) -> Case:
    return replace(case, commands=(Conditional(case.commands, 0),))


def _dynamic(case: Case) -> Case:
    return put_all(case, {(*address, "dynamic"): True for address, _ in find(case, RenderPass)})


def _multiview(case: Case) -> Case:
    return put_all(case, {(*address, "view_mask"): 1 for address, _ in find(case, Subpass)})


MOVES: tuple[Callable[[Case], Case], ...] = (
    lambda case: case,
    _with_unused_alias,
    _after_rendering_to_an_alias,
    _discarded,
    _dynamic,
    lambda case: _discarded(_multiview(case)),
)


def meets_conditions(issue: KnownIssue, case: Case) -> bool:
    """Whether the entry would excuse its symptom on some command of the case."""
    return any(
        issue.describes(case, Problem(issue.kind, site, tuple(issue.symptoms), ())) for site in walk(case)
    )


def with_each_bug(case: Case, issues: Sequence[KnownIssue]) -> Iterator[Case]:
    """The case, after the commands that show each entry's own bug."""
    return (beside(load(Path(issue.case)), case) for issue in issues)
