"""Tries plainer formats, and plainer words and colours."""

import math
from collections.abc import Iterator, Sequence

import msgspec
from msgspec.structs import replace

from cts.case import commands as cmd
from cts.case.data import Word, as_float, bits, float_word
from cts.case.program import Attachment, Case, Conditional, RenderPass
from cts.case.subresources import view_format
from cts.case.targets import cleared_attachments
from cts.case.tree import Address, get, nodes, put, put_all, step_address
from cts.case.walk import Site, walk
from cts.spec.formats import FORMATS
from cts.triage.shrink.search import Search

# Plainest first. Four different bytes in a fill show a shift or a swap, which zeros would hide.
PLAIN_WORDS: dict[str, tuple[Word, ...]] = {
    "fill": ("0x01020304", 0, 1, "0xffffffff"),
    "update": (0, "01020304", "00"),
    "float": ("0.0", "1.0", "0.5", "2.0", "-1.0", "-2.0"),
    "uint": (0, 1, 256, 65536, "0xffffffff"),
    "sint": (0, 1, -1, 256, 65536),
    "predicate": (0, 1),
}
_DEPTH_STENCIL = ("D16_UNORM", "D32_SFLOAT", "S8_UINT", "D24_UNORM_S8_UINT", "D32_SFLOAT_S8_UINT")
_SHAPES = ("R8", "R8G8B8A8", "R16", "R32", "R16G16B16A16", "R32G32B32A32")


class Slot(msgspec.Struct, frozen=True):
    """A word or colour that a step uses."""

    address: Address
    # A key of PLAIN_WORDS.
    kind: str
    image: int | None = None

    @property
    def is_color(self) -> bool:
        return self.address[-1] == "color"


def value_type(format: str) -> str:
    """The member of VkClearColorValue that the format reads."""
    return "uint" if "_UINT" in format else "sint" if "_SINT" in format else "float"


def slots(case: Case) -> list[Slot]:
    return [slot for site in walk(case) for slot in _slots(case, site, step_address(case, site.path))]


def _slots(case: Case, site: Site, at: Address) -> Iterator[Slot]:
    step, render_pass, subpass = site.step, site.context.render_pass, site.context.subpass
    match step:
        case cmd.FillBuffer() | cmd.FillMemory():
            yield Slot((*at, "data"), "fill")
        case cmd.UpdateBuffer() | cmd.UpdateMemory():
            yield Slot((*at, "data"), "update")
        case Conditional():
            yield Slot((*at, "predicate"), "predicate")
        case cmd.ClearColorImage():
            yield Slot((*at, "color"), value_type(case.images[step.image].format), step.image)
        case cmd.ClearDepthStencilImage():
            for aspect in ("DEPTH", "STENCIL"):
                yield _aspect_slot(case, at, aspect, None)
        case cmd.ClearAttachments():
            for index, clear in enumerate(step.attachments):
                for name, position in cleared_attachments(subpass, clear):
                    view = render_pass.attachments[position] if render_pass and position is not None else None
                    yield _aspect_slot(case, (*at, "attachments", index, "value"), name, view)
        case cmd.Draw() if step.color and render_pass and subpass and subpass.colors:
            if (position := subpass.colors[0]) is not None:
                yield _aspect_slot(case, at, "COLOR", render_pass.attachments[position])
        case RenderPass():
            for index, view in enumerate(step.attachments):
                for aspect in FORMATS[view_format(case.images[view.image], view)].aspects:
                    if (view.stencil_load_op if aspect == "STENCIL" else view.load_op) == "CLEAR":
                        yield _aspect_slot(case, (*at, "attachments", index, "clear"), aspect, view)


def _aspect_slot(case: Case, at: Address, aspect: str | int, view: Attachment | None) -> Slot:
    if aspect in ("DEPTH", "STENCIL"):
        return Slot((*at, "depth"), "float") if aspect == "DEPTH" else Slot((*at, "stencil"), "uint")
    if view is None:
        return Slot((*at, "color"), "uint")
    return Slot((*at, "color"), value_type(view_format(case.images[view.image], view)), view.image)


def with_format(case: Case, index: int, format: str) -> Case:
    """Colours keep their numbers, not their bits, if the new format reads another type."""
    changes: dict[Address, object] = {("images", index, "format"): format}
    old, new = value_type(case.images[index].format), value_type(format)
    for slot in slots(case):
        if slot.image == index and slot.kind == old != new:
            changes[slot.address] = tuple(_converted(word, old, new) for word in get(case, slot.address))
    return put_all(case, changes)


def _converted(word: Word, old: str, new: str) -> Word:
    raw = bits(word)
    number = as_float(raw) if old == "float" else raw - (raw >> 31 << 32) if old == "sint" else raw
    if new == "float":
        return float_word(bits(repr(float(number))))
    low, high = (0, 2**32 - 1) if new == "uint" else (-(2**31), 2**31 - 1)
    return 0 if math.isnan(number) else round(max(low, min(high, number)))


def related_formats(format: str) -> list[str]:
    """Plain formats that can stand in for this one, plainest first."""
    described = FORMATS[format]
    if described.aspects[0] in ("DEPTH", "STENCIL"):
        return [name for name in _DEPTH_STENCIL if set(FORMATS[name].aspects) <= set(described.aspects)]
    numeric = described.components[0].numeric if described.components else "UNORM"
    names = ("R8_UNORM", "R8G8B8A8_UNORM", *(f"{shape}_{numeric}" for shape in _SHAPES))
    return [name for name in dict.fromkeys(names) if name in FORMATS]


def plainer_formats(search: Search) -> None:
    for index, image in enumerate(search.best.images):
        for format in related_formats(image.format):
            if format == image.format or search.attempt(with_format(search.best, index, format)):
                break


def plainer_values(search: Search) -> None:
    _clear_unread(search)
    for slot in slots(search.best):
        plain = PLAIN_WORDS[slot.kind]
        if not slot.is_color:
            _first_kept(search, slot.address, plain)
        elif not _first_kept(search, slot.address, [(word,) * 4 for word in plain[:2]]):
            for component in range(4):
                _first_kept(search, (*slot.address, component), plain)


def _clear_unread(search: Search) -> None:
    """Resets the members of clear values that no aspect reads."""
    case = search.best
    read = {slot.address for slot in slots(case)}
    plain = {
        address: replace(
            cmd.ClearValue(),
            **{name: getattr(node, name) for name in node.__struct_fields__ if (*address, name) in read},
        )
        for address, node in nodes(case)
        if isinstance(node, cmd.ClearValue)
    }
    search.attempt(put_all(case, plain))


def _first_kept(search: Search, address: Address, plain: Sequence[object]) -> bool:
    """Whether the value is now one of the plain ones."""
    return any(
        get(search.best, address) == value or search.attempt(put(search.best, address, value))
        for value in plain
    )
