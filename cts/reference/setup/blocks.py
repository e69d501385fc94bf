"""Checks how blocks nest: command buffers, conditional rendering and scopes."""

from cts.case.program import Case, Conditional, Primary, Scope, Secondary, Step
from cts.case.walk import Context
from cts.reference.malformed import Malformed, check_words


def check_only_commands(steps: tuple[Step, ...], holder: str) -> None:
    for step in steps:
        if step.is_block or not step.under_test:
            raise Malformed(f"{holder} holds only commands under test, and not {step.name}.")


def check_primary(primary: Primary, context: Context, case: Case) -> None:
    if context != Context():
        raise Malformed("a primary command buffer cannot be inside another block.")


def check_primaries(case: Case) -> None:
    """For a case that has at least one explicit primary command buffer."""
    before: Primary | None = None
    for position, step in enumerate(case.commands):
        if not isinstance(step, Primary):
            raise Malformed(f"command {position} ({step.name}): it stands beside primary command buffers.")
        if step.after in ("reset", "begin") and (
            before is None or case.family_of(before, None) != case.family_of(step, None)
        ):
            raise Malformed(
                f'command {position} (primary): "{step.after}" must follow a command buffer of its family.'
            )
        before = step


def check_secondary(secondary: Secondary, context: Context, case: Case) -> None:
    if context.secondary is not None:
        raise Malformed("secondary command buffers cannot be nested.")
    if context.subpass is not None and not isinstance(context.subpass.commands[0], Secondary):
        raise Malformed("in a subpass, a secondary command buffer cannot be inside another block.")


def check_conditional(conditional: Conditional, context: Context, case: Case) -> None:
    if context.conditional is not None:
        raise Malformed("conditional rendering cannot be nested.")
    check_words(conditional.predicate)


def check_scope(scope: Scope, context: Context, case: Case) -> None:
    check_only_commands(scope.commands, "a scope")
    if context.secondary is not None or context.conditional is not None:
        raise Malformed("a scope cannot be in a secondary command buffer or in conditional rendering.")
    if (scope.state == "per_tile") != (context.render_pass is not None):
        side = "inside" if scope.state == "per_tile" else "outside"
        raise Malformed(f'the scope "{scope.state}" belongs {side} a render pass.')
