"""Every generator of valid cases, by the name that its tests have, and the strategies that span families."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING

from cts.case import commands as c
from cts.case.capabilities import Capabilities
from cts.case.program import Case
from cts.errors import did_you_mean
from cts.spec.formats import CLEARABLE
from cts.spec.vuids import CORE, SIBLINGS
from cts.strategies.attachment_clears import sweeps as attachment_sweeps
from cts.strategies.attachment_clears.valid import attachment_clears, plane_clears
from cts.strategies.buffers import sweeps as buffer_sweeps
from cts.strategies.buffers import valid as buffers
from cts.strategies.buffers.valid import copies, writes
from cts.strategies.buffers.valid import scattered_copies as scattered_copies
from cts.strategies.buffers.valid import whole_size_fills as whole_size_fills
from cts.strategies.choices import Choices, Lacks
from cts.strategies.draw_state import any_state, each_query, each_setting
from cts.strategies.image_clears import sweeps as image_sweeps
from cts.strategies.image_clears.valid import image_clears
from cts.strategies.image_transfers import geometry
from cts.strategies.image_transfers import sweeps as transfer_sweeps
from cts.strategies.image_transfers.formats import GROUPS
from cts.strategies.image_transfers.neighbours import neighbours
from cts.strategies.image_transfers.support import SECOND
from cts.strategies.image_transfers.support import SUPPORT as TRANSFER_SUPPORT
from cts.strategies.image_transfers.valid import transfers
from cts.strategies.images import COLOR_FORMATS, DEPTH_STENCIL_FORMATS
from cts.strategies.invalid import VIOLATIONS
from cts.strategies.keywords import refuse, strategy
from cts.strategies.sequences import sequences
from cts.strategies.uses.valid import each_clear, frames, one_aspect, returns, uses
from cts.strategies.uses.ways import WAYS

if TYPE_CHECKING:
    from cts.strategies.keywords import Cases, Keyword

# Raises Lacks if the device cannot run its kind of case.
Generator = Callable[[Capabilities, Choices], Case]

# Every command, by its name in snake case.
KINDS = dict(zip(c.COMMAND_NAMES, c.COMMANDS, strict=True))
WRITES = {name: kind for name, kind in KINDS.items() if kind in (*buffers.FILLS, *buffers.UPDATES)}
COPIES = {name: kind for name, kind in KINDS.items() if kind in buffers.COPIES}
IMAGE_CLEARS = {"clear_color_image": COLOR_FORMATS, "clear_depth_stencil_image": DEPTH_STENCIL_FORMATS}
IMAGE_TRANSFERS = {name: kind for name, kind in KINDS.items() if kind in TRANSFER_SUPPORT}
FIRST_FORMS = {name: kind for name, kind in KINDS.items() if kind in SECOND}

SEARCHES: dict[str, Generator] = {
    **{name: partial(writes, command) for name, command in WRITES.items()},
    **{name: partial(copies, command) for name, command in COPIES.items()},
    **{f"{name}_shared": partial(copies, command, shared=True) for name, command in COPIES.items()},
    **buffers.SEARCHES,
    **{name: partial(image_clears, formats) for name, formats in IMAGE_CLEARS.items()},
    **{f"{name}_again": partial(image_clears, formats, most=4) for name, formats in IMAGE_CLEARS.items()},
    **{name: partial(transfers, command) for name, command in IMAGE_TRANSFERS.items()},
    "clear_attachments": attachment_clears,
    "clear_attachments_on_load": partial(attachment_clears, on_load=True),
    "clear_attachments_planes": plane_clears,
    "clear_uses": uses,
    "clear_frames": frames,
    "sequence_buffers": partial(sequences, images=False),
    "sequence_images": partial(sequences, buffers=False),
    "sequence_dispatches": partial(sequences, images=False, probes=True),
    "sequence_draws": partial(sequences, buffers=False, probes=True),
    "sequence_repeats": partial(sequences, buffers=False, probes=True, repeats=True),
    "sequence_transfers": partial(sequences, transfers=True),
    "sequence_transfers_and_probes": partial(sequences, probes=True, transfers=True),
    "draw_state": any_state,
    "sequence_mixed": partial(sequences, probes=True),
}

# The sweeps that are also run under the layer, in groups whose members differ in their command or format.
SWEEPS: dict[str, list[Callable[[Capabilities, Choices], Iterable[Case]]]] = {
    **{
        f"{name}_{sweep.__name__}": [partial(sweep, command) for command in commands.values()]
        for name, commands in (("writes", WRITES), ("copies", COPIES))
        for sweep in (
            buffer_sweeps.small_sizes,
            buffer_sweeps.threshold_sizes,
            buffer_sweeps.memory_types_and_queues,
        )
    },
    "buffers_far_offsets": [
        partial(buffer_sweeps.far_offsets, command) for command in (WRITES | COPIES).values()
    ],
    **{
        f"{name}_{sweep.__name__}": [partial(sweep, format) for format in formats]
        for name, formats in IMAGE_CLEARS.items()
        for sweep in (image_sweeps.image_edges, image_sweeps.image_shapes)
    },
    **{
        f"clear_attachments_{sweep.__name__}": [partial(sweep, format) for format in CLEARABLE]
        for sweep in (attachment_sweeps.attachment_edges, attachment_sweeps.attachment_shapes)
    },
    **{
        f"{name}_every_format": [partial(transfer_sweeps.every_format, command, group) for group in GROUPS]
        for name, command in FIRST_FORMS.items()
        if name.startswith("copy")
    },
    **{
        f"{name}_one_direction": [partial(transfer_sweeps.one_direction, command)]
        for name, command in FIRST_FORMS.items()
        if "buffer" in name
    },
    "blit_image_sweeps": [
        *(partial(transfer_sweeps.blit_formats, group) for group in GROUPS),
        partial(geometry.flips_and_ratios, "LINEAR"),
        geometry.mip_chains,
    ],
    "image_transfers_geometry": [geometry.whole_and_partial, geometry.long_strides],
    "image_transfers_neighbours": [partial(neighbours, command) for command in FIRST_FORMS.values()],
    "sequence_pairs": [buffer_sweeps.pairs],
    "clear_uses": [*(partial(each_clear, name) for name in WAYS), one_aspect, returns],
    "draw_state": [each_setting, each_query],
}


def cases(capabilities: Capabilities, commands: Keyword[Sequence[str]] = None) -> Cases:
    """Valid programs of up to about 40 of these commands, such as "vkCmdFillBuffer". Default: all."""
    return strategy("cases", _programs, capabilities, commands=commands)


def _programs(caps: Capabilities, choose: Choices, commands: Sequence[str] | None = None) -> Case:
    if commands is None:
        return sequences(caps, choose, transfers=True)
    names = {str(kind.__struct_config__.tag): kind for kind in c.COMMANDS}
    if not (given := [commands] if isinstance(commands, str) else list(commands)):
        refuse("cases() needs at least one command, or None for all of them.")
    for name in given:
        if name not in names | KINDS:
            refuse(f"{name!r} is not a command under test.{did_you_mean(str(name), names)}")
    return sequences(
        caps, choose, only=[kind for kind in c.COMMANDS if kind in map((names | KINDS).get, given)]
    )


def invalid_cases(capabilities: Capabilities, vuid: Keyword[str] = None) -> Cases:
    """Cases that break this rule. Default: any one rule that the device can break."""
    available = cache(lambda: [name for name, each in VIOLATIONS.items() if not each.available(capabilities)])

    def generate(caps: Capabilities, choose: Choices, vuid: str | None = None) -> Case:
        return _breaking(choose.pick(available()) if vuid is None else vuid, caps, choose)

    return strategy("invalid_cases", generate, capabilities, vuid=vuid)


def _breaking(vuid: str, caps: Capabilities, choose: Choices) -> Case:
    if vuid not in (*CORE, *SIBLINGS):
        refuse(f"{vuid!r} is not a rule of the commands under test.{did_you_mean(str(vuid), VIOLATIONS)}")
    if vuid not in VIOLATIONS:
        raise Lacks(f"no case can break {vuid}")
    if lack := VIOLATIONS[vuid].available(caps):
        raise Lacks(lack)
    return VIOLATIONS[vuid].pair(caps, choose)[0]
