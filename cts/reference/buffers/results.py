"""What fills, updates and copies write, however they name their ranges."""

import sys

from cts.case.buffers import Fill, Update
from cts.case.contents import Run, update_run
from cts.case.data import bits
from cts.case.step import Node
from cts.case.walk import Site
from cts.reference.state import Bytes, State


def fill(command: Fill, site: Site, state: State) -> None:
    (target,) = command.buffer_accesses(state.case)
    word = Run(0, bits(command.data).to_bytes(4, sys.byteorder))
    state.write(target.buffer, target.offset, target.size, Bytes(word), site)


def update(command: Update, site: Site, state: State) -> None:
    (target,) = command.buffer_accesses(state.case)
    state.write(target.buffer, target.offset, target.size, Bytes(update_run(command.data, 0)), site)


def copy(command: Node, site: Site, state: State) -> None:
    # No byte is both read and written by one command, so region by region gives the same result.
    accesses = iter(command.buffer_accesses(state.case))
    for source, target in zip(accesses, accesses, strict=True):
        state.copy(source, target, site)
