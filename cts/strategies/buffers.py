"""Fills and updates: one command in any setting, with its range given or drawn."""

from cts.case import commands as c
from cts.case.capabilities import Capabilities
from cts.case.data import WHOLE_SIZE, Flags, Word, hex_word
from cts.case.program import Case, Step
from cts.strategies.choices import Choices
from cts.strategies.setting import ANY_QUEUE, Setting, any_setting
from cts.strategies.sizes import KIB, MIB, MOST_UPDATE, PAGE, any_offset, any_size
from cts.strategies.stock import Stock

Write = c.FillBuffer | c.UpdateBuffer | c.FillMemory | c.UpdateMemory
ADDRESSED = (c.FillMemory, c.UpdateMemory, c.CopyMemory)
# What applications fill with, and so what drivers have paths of their own for.
_USUAL_WORDS = (0, 0, 0, 0xFFFFFFFF)
# Special as a float32, as two halves or as an integer, for drivers that fill through a colour clear.
_SPECIAL_WORDS = (
    *(0x00000000, 0xFFFFFFFF, 0x80000000, 0x00000001, 0x007FFFFF, 0x807FFFFF, 0x00800000, 0x3F800000),
    *(0x7F800000, 0xFF800000, 0x7FC00000, 0x7F800001, 0xFFA5A5A5, 0x7FFFFFFF, 0x7F7FFFFF, 0x01000001),
    *(0x7C017C01, 0x80018000, 0x000000FF, 0xFF000000, 0x0000FFFF, 0xFFFF0000),
)


def needs_of(command: type[c.Command]) -> tuple[str, ...]:
    if command in ADDRESSED:
        return "deviceAddressCommands", "bufferDeviceAddress"
    return ("VK_KHR_copy_commands2",) if command is c.CopyBuffer2 else ()


def usage_of(command: type[c.Command]) -> Flags:
    return ("SHADER_DEVICE_ADDRESS",) if command in ADDRESSED else ()


def queues_of(caps: Capabilities, command: type[c.Command]) -> tuple[str, ...]:
    # VUID-vkCmdFillBuffer-apiVersion-07894
    return ("GRAPHICS", "COMPUTE") if command is c.FillBuffer and caps.version == (1, 0) else ANY_QUEUE


def buffer_setting(caps: Capabilities, choose: Choices, command: type[c.Command]) -> Setting:
    setting = any_setting(caps, choose, queues_of(caps, command), needs_of(command))
    return Setting(setting.caps, "1.0") if setting.device == "1.0" and command is c.FillBuffer else setting


def distinct_word(choose: Choices) -> Word:
    """Four different bytes, so that any reordering shows."""
    first, step = choose.below(256) + 1, 2 * choose.below(64) + 1
    parts = first & 255, first + step & 255, first + 2 * step & 255, first + 3 * step & 255
    return "0x" + bytes(parts).hex()


def fill_word(choose: Choices) -> Word:
    kind = choose.below(10)
    if kind < 4:
        return distinct_word(choose)
    if kind < 6:
        return hex_word(choose.pick(_SPECIAL_WORDS))
    if kind < 8:
        return hex_word(choose.pick(_USUAL_WORDS))
    # Some bytes equal, which may or may not be enough to turn the fill into a memset.
    pair = (choose.below(256), choose.pick((0, 255, choose.below(256))))
    shape = choose.pick(("0000", "0101", "0011", "0001", "1000", "0110", "0010", "0100"))
    return hex_word(int.from_bytes(bytes(pair[int(digit)] for digit in shape)))


def update_data(choose: Choices) -> c.UpdateData:
    kind = choose.below(8)
    if kind < 6:
        return choose.below(1 << 16)
    words = [str(fill_word(choose))[2:] for _ in range(1 if kind == 6 else choose.between(2, 5))]
    return "".join(bytes.fromhex(word)[::-1].hex() for word in words)


def tail(choose: Choices) -> int:
    """How much of a buffer lies past a range: nothing, less than a word, or more."""
    return choose.pick((64, 0, 0, choose.between(1, 3), choose.between(4, 300)))


def write(
    stock: Stock, choose: Choices, command: type[c.Command], buffer: int, offset: int, size: int
) -> Step:
    """The fill or update of that range."""
    if command is c.FillBuffer:
        return c.FillBuffer(buffer, offset, size, fill_word(choose))
    if command is c.UpdateBuffer:
        return c.UpdateBuffer(buffer, offset, size, update_data(choose))
    if command is c.FillMemory:
        return c.FillMemory(stock.address(buffer, offset, size), fill_word(choose))
    # The range may be longer than the data, and the rest of it must stay.
    spare = min(stock.buffers[buffer].size - offset, MOST_UPDATE) - size
    room = size + choose.pick((0, spare, choose.between(0, spare)))
    return c.UpdateMemory(stock.address(buffer, offset, room), size, update_data(choose))


def write_case(
    caps: Capabilities, choose: Choices, command: type[c.Command], offset: int, size: int, whole: bool = False
) -> Case:
    """With `whole`, a vkCmdFillBuffer says VK_WHOLE_SIZE and fills `size` bytes, which may be 0."""
    setting = buffer_setting(caps, choose, command)
    stock = Stock(setting.caps, choose, usage_of(command))
    if whole:
        buffer = stock.add(offset + max(size + choose.below(4), 1), ("TRANSFER_DST",))
        step: Step = c.FillBuffer(buffer, offset, WHOLE_SIZE, fill_word(choose))
    else:
        buffer = stock.add(offset + max(size + tail(choose), 1), ("TRANSFER_DST",))
        step = write(stock, choose, command, buffer, offset, size)
    return setting.case(choose, setting.wrap(choose, (step,)), tuple(stock.memories), tuple(stock.buffers))


def writes(command: type[c.Command], caps: Capabilities, choose: Choices) -> Case:
    """A fill or update of up to 256 KiB, usually near the start of its buffer."""
    updating = command in (c.UpdateBuffer, c.UpdateMemory)
    offset = any_offset(choose, 4, MIB if choose.chance(0.1) else 2 * PAGE)
    size = any_size(choose, 4, MOST_UPDATE if updating else 256 * KIB, 4)
    if command is c.FillMemory and choose.chance(0.02):
        size = 0
    return write_case(caps, choose, command, offset, size)


def whole_size_fills(caps: Capabilities, choose: Choices) -> Case:
    size = 0 if choose.chance(0.1) else any_size(choose, 4, 256 * KIB, 4)
    return write_case(caps, choose, c.FillBuffer, any_offset(choose, 4), size, whole=True)
