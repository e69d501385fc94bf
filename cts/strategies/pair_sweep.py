"""Every two buffer commands, with their ranges in every relation: what a driver merges, drops or reorders."""

from collections.abc import Callable, Iterator
from itertools import product

from msgspec.structs import replace

from cts.case import commands as c
from cts.case.capabilities import Capabilities
from cts.case.program import Case, Step
from cts.strategies.buffers import ADDRESSED, Write, needs_of, write
from cts.strategies.choices import Choices
from cts.strategies.copies import copy
from cts.strategies.sequences import with_any_barriers
from cts.strategies.setting import Setting
from cts.strategies.sizes import KIB, MOST_UPDATE, any_size
from cts.strategies.stock import Stock

# A command, and whether the range in question is the one that it reads.
_Role = tuple[type[c.Command], bool]
_COPIES: tuple[type[c.Command], ...] = (c.CopyBuffer, c.CopyMemory)
_ROLES: tuple[_Role, ...] = (
    *((each, False) for each in (c.FillBuffer, c.UpdateBuffer, c.FillMemory, c.UpdateMemory)),
    *((each, reads) for each in _COPIES for reads in (False, True)),
)
# Short enough to lie in the command stream, middling, and whole pages.
_SIZES = ((4, 64), (68, 4 * KIB), (4 * KIB, MOST_UPDATE))
# From the two sizes, how far after the first range the second one starts.
_RELATIONS: tuple[Callable[[int, int], int], ...] = (
    lambda first, second: 0,  # They start together,
    lambda first, second: first - second,  # end together,
    lambda first, second: (first - second) // 8 * 4,  # nest,
    lambda first, second: first,  # touch,
    lambda first, second: -second,
    lambda first, second: first - 4,  # share a word,
    lambda first, second: 4 - second,
    lambda first, second: first + 4,  # or leave one between them.
    lambda first, second: -second - 4,
)


def pairs(caps: Capabilities, choose: Choices) -> Iterator[Case]:
    caps = caps.enabled("default")
    roles = [role for role in _ROLES if caps.features.issuperset(needs_of(role[0]))]
    for both, classes, relation in product(product(roles, roles), product(_SIZES, _SIZES), _RELATIONS):
        first, second = (any_size(choose, 4, high, low) for low, high in classes)
        if classes[0] == classes[1] and choose.chance(0.5):
            second = first
        distance = relation(first, second)
        start = max(-distance, 0) + 4 * choose.below(2) * choose.below(64)
        yield _pair(caps, choose, both, ((start, first), (start + distance, second)))


def _pair(
    caps: Capabilities, choose: Choices, roles: tuple[_Role, ...], ranges: tuple[tuple[int, int], ...]
) -> Case:
    stock = Stock(caps, choose, ("SHADER_DEVICE_ADDRESS",) * any(role[0] in ADDRESSED for role in roles))
    total = max(map(sum, ranges)) + 64
    shared = stock.add(total, sparse=False)
    # The far ends of the copies, laid out alike or else apart.
    other = stock.add(2 * total, sparse=False) if any(role[0] in _COPIES for role in roles) else shared
    steps: list[Step] = []
    for (command, reads), (offset, size) in zip(roles, ranges, strict=True):
        if command in _COPIES:
            far = offset + total * choose.chance(0.3)
            ends = (shared, other, offset, far) if reads else (other, shared, far, offset)
            steps.append(copy(stock, choose, command, *ends[:2], [c.Region(*ends[2:], size)]))
        else:
            steps.append(write(stock, choose, command, shared, offset, size))
    first, second = steps
    if isinstance(first, Write) and isinstance(second, type(first)) and choose.chance(0.5):
        second = replace(second, data=first.data)
    setting = Setting(caps)
    program: tuple[Step, ...] = (first, second)
    if choose.chance(0.2):
        program = setting.wrap(choose, (first,)) + setting.wrap(choose, (second,))
    return with_any_barriers(
        caps, choose, setting.case(choose, program, tuple(stock.memories), tuple(stock.buffers))
    )
