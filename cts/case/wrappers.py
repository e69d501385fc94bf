"""Blocks with one list of commands: what they all share, and those that draws feed."""

from __future__ import annotations

from typing import TYPE_CHECKING

from msgspec.structs import replace

# Steps hold each other, so msgspec finds their union through the package once all is imported.
import cts.case
from cts.case.data import Index, KeyPath
from cts.case.describe import indent, step_lines
from cts.case.step import Node

if TYPE_CHECKING:
    import cts.case.program
    from cts.case.program import Case, Path, Step
    from cts.case.walk import Context


class Wrapper(Node, frozen=True):
    """A block with one list of commands, which mean the same without it."""

    is_block = True

    if TYPE_CHECKING:

        @property
        def commands(self) -> tuple[Step, ...]: ...

    def bodies(self, context: Context) -> list[tuple[Path, KeyPath, Context]]:
        # The context has a field for each kind of block, named after its class.
        return [((), ("commands",), replace(context, **{type(self).__name__.lower(): self}))]

    def unwrapped(self) -> tuple[Step, ...]:
        return self.commands

    def heading(self) -> str:
        raise NotImplementedError

    def lines(self, case: Case) -> list[str]:
        return [f"{self.heading()}:", *indent(step_lines(case, self.commands))]


class Query(Wrapper, frozen=True, tag="vkCmdBeginQuery"):
    """An active query. Its 32-bit result goes to the start of a buffer that nothing else uses."""

    commands: tuple[cts.case.program.Step, ...]
    # A key of `draw_state.COUNTERS`.
    counts: str
    buffer: Index

    references = {"buffer": "buffers"}

    def heading(self) -> str:
        return f"{self.name}, which counts {self.counts.replace('_', ' ')} into buffer {self.buffer}"


class Feedback(Wrapper, frozen=True, tag="vkCmdBeginTransformFeedbackEXT"):
    """Active transform feedback. Each draw adds its vertices to a buffer that nothing else uses."""

    commands: tuple[cts.case.program.Step, ...]
    buffer: Index

    references = {"buffer": "buffers"}

    def heading(self) -> str:
        return f"{self.name}, which captures into buffer {self.buffer}"
