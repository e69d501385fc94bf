"""What admission refuses, and that it names the place and the cause."""

import pytest
from msgspec.structs import replace

from cts.case import commands as cmd
from cts.case.commands import AddressRange, MemoryRegion, Range, Region
from cts.case.data import Rect
from cts.case.program import Attachment, Conditional, Primary, Scope, Secondary, Subpass
from cts.case.resources import TRANSFER, Buffer, Image, Memory, SparseBind
from cts.reference.admission import Admission, admit, check_runnable, check_setup, unsupported
from cts.reference.malformed import Malformed
from tests.devices import COMPUTE_ONLY, PLAIN, RICH, TRANSFER_ONLY, VULKAN_1_0
from tests.rules.examples import (
    ALL_COLOR,
    AREA,
    BLOCK,
    COLOR,
    DEPTH,
    clear_attachment,
    on_buffers,
    on_images,
    render_pass,
)

FILL = cmd.FillBuffer(0, 0, 4, 1)
CLEAR = clear_attachment()
DRAW = cmd.Draw(AREA, AREA, color=(0, 0, 0, 0), depth="0.5")
STORAGE = (Buffer(64, usage=("STORAGE_BUFFER",)),)
BIND = SparseBind(0, BLOCK, 0, 0)
PLANAR = Image(
    "G8_B8R8_2PLANE_420_UNORM",
    (20, 24, 1),
    layers=1,
    usage=COLOR.usage,
    flags=("MUTABLE_FORMAT", "EXTENDED_USAGE"),
)


def buffer(**fields):
    return on_buffers(buffers=(Buffer(**{"size": 4, **fields}),))


def sparse(*binds, size=BLOCK):
    return buffer(size=size, memory=None, flags=("SPARSE_BINDING",), binds=binds)


def image(**fields):
    return on_images(images=(replace(COLOR, **fields),))


def view(image=COLOR, **fields):
    subpass = {"colors": (0,), "depth": None, "stencil": None}
    only = render_pass(attachments=(Attachment(0, **fields),), layers=1, subpass=subpass)
    return on_images(only, images=(image,))


def two_views(second, images=(COLOR,)):
    subpass = {"colors": (0, 1), "depth": None, "stencil": None}
    return on_images(
        render_pass(attachments=(Attachment(0), second), layers=1, subpass=subpass), images=images
    )


def dispatch(*region):
    return on_buffers(cmd.Dispatch(0, 0, Region(*region)), buffers=STORAGE)


VALID = [
    on_buffers(Primary((Secondary((Conditional((FILL,), 1),)),)), Primary((FILL,), after="reset")),
    on_buffers(buffers=(Buffer(8),), memories=(Memory(8, dedicated=True),)),
    buffer(size=256, offset=4 * BLOCK - 256),
    sparse(BIND, size=BLOCK - 1),
    image(levels=5),
    image(layers=6, flags=("CUBE_COMPATIBLE",)),
    image(levels=1, samples=4, usage=("SAMPLED", "COLOR_ATTACHMENT")),
    view(base_layer=3),
    view(replace(COLOR, flags=("MUTABLE_FORMAT",)), format="R32_UINT"),
    view(
        replace(COLOR, type="3D", extent=(16, 16, 5), layers=1, flags=("2D_ARRAY_COMPATIBLE",)), base_layer=4
    ),
    view(PLANAR, plane=1),
    two_views(Attachment(0, base_layer=1)),
    on_images(render_pass(Secondary((DRAW, CLEAR)), Secondary((CLEAR,)))),
    on_images(Secondary((render_pass(CLEAR, dynamic=True, subpass={"stencil": None, "locations": (1, 0)}),))),
    on_images(cmd.Transition(0, ALL_COLOR, "COLOR_ATTACHMENT_OPTIMAL")),
    dispatch(0, 32, 32),
]

MALFORMED = {
    r"command 1\.0 \(vkCmdFillBuffer\): there is no buffer 2": on_buffers(
        FILL, Secondary((replace(FILL, buffer=2),))
    ),
    "not an unsigned 64-bit": on_buffers(replace(FILL, offset=2**64)),
    "VK_WHOLE_SIZE": on_buffers(replace(FILL, size=2**64 - 1)),
    "'one' is not a 32-bit": on_buffers(replace(FILL, data="one")),
    "hexadecimal": on_buffers(cmd.UpdateBuffer(0, 0, 4, "abc")),
    "no pData to spoil": on_buffers(replace(FILL, spoil=("pData",))),
    "SHADER_DEVICE_ADDRESS": on_buffers(cmd.FillMemory(AddressRange(0, 0, 4), 1), buffers=(Buffer(4),)),
    "'RED' is not a VkImageAspect": on_images(clear_attachment(("RED",))),
    "only bits that have no": on_images(clear_attachment((1,))),
    "as 'GENERAL'": on_images(cmd.ClearColorImage(0, (0, 0, 0, 0), (ALL_COLOR,), 1)),
    "VK_REMAINING": on_images(cmd.ClearColorImage(0, (0, 0, 0, 0), (Range(("COLOR",), 0, 2**32 - 1),))),
    "buffer 0: 257 bytes .* do not fit": buffer(size=257, offset=4 * BLOCK - 256),
    "buffer 0: there is no memory 2": buffer(memory=2),
    "buffer 0: its size": buffer(size=0),
    "not a buffer usage": buffer(usage=("TILE_MEMORY",)),
    "memory 0: a dedicated": on_buffers(buffers=(Buffer(4),), memories=(Memory(8, dedicated=True),)),
    "shares memory 0": on_buffers(buffers=(Buffer(4), Buffer(4, flags=("PROTECTED",)))),
    "bound completely": sparse(BIND, size=BLOCK + 1),
    "overlaps another": sparse(BIND, BIND),
    "image 0: 'RGB' is not a format": image(format="RGB"),
    "fewer than 6 levels": image(levels=6),
    "too many dimensions": image(type="1D"),
    "cube-compatible": image(layers=5, flags=("CUBE_COMPATIBLE",)),
    "only a 3D image": image(flags=("2D_ARRAY_COMPATIBLE",)),
    "a multisampled image": image(samples=4),
    "cannot have the usage": image(format="D16_UNORM"),
    "has no stencil": image(stencil_usage=TRANSFER),
    "no earlier image 0": image(reuses=0),
    "must be even": on_images(images=(replace(PLANAR, extent=(4, 3, 1)),)),
    "stands beside primary": on_buffers(Primary((FILL,)), FILL),
    "inside another block": on_buffers(Secondary((Primary(()),))),
    "follow a command buffer of its family": on_buffers(Primary((), 1), Primary((), 2, after="begin")),
    "secondary command buffers cannot be nested": on_buffers(Secondary((Secondary(()),))),
    "conditional rendering cannot be nested": on_buffers(Conditional((Secondary((Conditional((), 1),)),), 1)),
    "belongs inside a render pass": on_buffers(Scope("per_tile", (FILL,))),
    "render passes cannot be nested": on_images(render_pass(render_pass())),
    "cannot begin a render pass object": on_images(Secondary((render_pass(),))),
    "or none is": on_images(render_pass(Secondary(()), CLEAR)),
    "in a subpass, a secondary": on_images(render_pass(Conditional((Secondary(()),), 1))),
    "differ only in their commands": on_images(
        render_pass(dynamic=True, subpasses=(Subpass(), Subpass(depth=1)))
    ),
    "is ever suspended": on_images(render_pass(suspended=(CLEAR,))),
    "no subpass uses attachment 0": on_images(render_pass(subpass={"colors": ()})),
    "attachment 0: it has 3 layers": on_images(render_pass(layers=4)),
    "the render pass needs 4": on_images(render_pass(layers=1, subpass={"view_mask": 8})),
    "attachment 1 has no stencil": on_images(render_pass(dynamic=True)),
    "no two alike": on_images(render_pass(dynamic=True, subpass={"stencil": None, "locations": (1, 1)})),
    "sample counts": on_images(render_pass(), images=(replace(COLOR, levels=1, samples=4), DEPTH)),
    "beyond its 8x8 pixels": view(level=1),
    "its layers are outside": view(base_layer=4),
    "lacks the usage COLOR_ATTACHMENT": view(replace(COLOR, usage=TRANSFER)),
    "MUTABLE_FORMAT": view(format="R32_UINT"),
    "not compatible": view(replace(COLOR, flags=("MUTABLE_FORMAT",)), format="R8_UINT"),
    "no plane 2": view(PLANAR, plane=2),
    "attachments 0 and 1 overlap": two_views(Attachment(0)),
    "share memory": two_views(Attachment(1), (COLOR, replace(COLOR, reuses=0))),
    "unrestricted_depth": view(DEPTH, load_op="CLEAR", clear=cmd.ClearValue(depth="1.5")),
    "needs the usage SAMPLED": on_images(cmd.Transition(0, ALL_COLOR, "SHADER_READ_ONLY_OPTIMAL")),
    "outside image 0": on_images(cmd.Transition(0, Range(("COLOR",), 2, 2), "GENERAL")),
    "cannot change inside": on_images(render_pass(cmd.Transition(0, ALL_COLOR, "GENERAL"))),
    "a draw must be inside": on_images(DRAW),
    "its scissor": on_images(render_pass(replace(DRAW, scissor=Rect(2, 3, 9, 9)))),
    "writes or tests stencil": on_images(render_pass(replace(DRAW, reject="stencil"))),
    "the same bytes": dispatch(0, 28, 32),
    "whole words inside": dispatch(0, 36, 32),
    "preceding case 0: it has preceding": on_buffers(preceding=(on_buffers(preceding=(on_buffers(),)),)),
}

RACE = tuple(MemoryRegion(AddressRange(0, src, 8), AddressRange(1, dst, 8)) for src, dst in ((0, 0), (8, 7)))
NOT_RUNNABLE = {
    "buffer 0: to run, it must be bound": buffer(memory=None),
    "buffer 0: protected": buffer(flags=("PROTECTED",)),
    "protected command buffer": on_buffers(protected=True),
    "sparse binds share memory": sparse(BIND, replace(BIND, offset=BLOCK), size=2 * BLOCK),
    "image 0: to run": image(handle="null"),
    "the usage TRANSFER_SRC": image(usage=("TRANSFER_DST",)),
    "the usage SAMPLED": image(sampled=True),
    "the usage TRANSFER_DST": image(format="S8_UINT", usage=TRANSFER, stencil_usage=("TRANSFER_SRC",)),
    "destinations overlap": on_buffers(cmd.CopyMemory(RACE)),
    "spoiled call": on_buffers(cmd.CopyMemory(RACE, spoil=("pCopyMemoryInfo",))),
    "a scope": on_buffers(Scope("initial", ())),
    "preceding case 0: buffer 0": on_buffers(preceding=(buffer(memory=None),)),
}

UNSUPPORTED = [
    ("deviceAddressCommands", PLAIN, on_buffers(cmd.FillMemory(AddressRange(0, 0, 4), 1))),
    ("bufferDeviceAddress", RICH, on_buffers(device="1.0")),
    ("protectedMemory", RICH, buffer(flags=("PROTECTED",))),
    ("VK_EXT_depth_range_unrestricted", PLAIN, on_images(device="unrestricted_depth")),
    ("another queue family", PLAIN, on_buffers(family=1)),
    ("more queues in one family", PLAIN, on_buffers(Primary((), queue=1))),
    ("a queue with GRAPHICS", RICH, on_images(Primary((render_pass(),), COMPUTE_ONLY))),
    ("a queue with COMPUTE", RICH, replace(dispatch(0, 32, 32), family=TRANSFER_ONLY)),
    ("another memory type", RICH, on_buffers(memories=(Memory(256, 4),) * 2)),
    ("a larger allocation", PLAIN, on_buffers(memories=(Memory(2**30 + 1),) * 2)),
    ("a finer bind alignment", RICH, buffer(offset=128)),
    ("sparseBinding", PLAIN, sparse(BIND)),
    ("another sparse block size", RICH, sparse(replace(BIND, memory_offset=4096))),
    ("a format that the device lacks", PLAIN, image(format="R64_UINT")),
    ("the format feature TRANSFER_DST", RICH, image(format="R4G4_UNORM_PACK8")),
    ("16 samples", RICH, image(levels=1, samples=16)),
    ("a larger image", RICH, image(extent=(4097, 1, 1))),
    ("dynamicRendering", VULKAN_1_0, on_images(render_pass(dynamic=True, subpass={"stencil": None}))),
    ("multiview", VULKAN_1_0, on_images(render_pass(layers=1, subpass={"view_mask": 1}))),
    ("more colour attachments", PLAIN, on_images(render_pass(subpass={"colors": (0, *[None] * 4)}))),
    ("conditionalRendering", PLAIN, on_buffers(preceding=(on_buffers(Conditional((), 1)),))),
]


@pytest.mark.parametrize("case", VALID)
def test_a_valid_case_is_admitted(case):
    assert admit(case, RICH) == Admission(None, [])


@pytest.mark.parametrize("message", MALFORMED)
def test_a_wrong_set_up_is_refused(message):
    with pytest.raises(Malformed, match=message):
        check_setup(MALFORMED[message])


@pytest.mark.parametrize("message", NOT_RUNNABLE)
def test_a_case_that_cannot_be_observed_is_not_run(message):
    check_setup(NOT_RUNNABLE[message])
    with pytest.raises(Malformed, match=message):
        check_runnable(NOT_RUNNABLE[message])


@pytest.mark.parametrize(("lacking", "caps", "case"), UNSUPPORTED, ids=[row[0] for row in UNSUPPORTED])
def test_a_device_says_what_it_lacks(lacking, caps, case):
    check_setup(case)
    assert unsupported(case, caps) == f"needs {lacking}"
    assert admit(case, caps) == Admission(f"needs {lacking}", [])


def test_only_a_valid_case_that_is_to_run_must_be_runnable():
    unbound = buffer(memory=None)
    assert admit(unbound, RICH, run=False) == Admission(None, [])
    assert [each.vuid[-5:] for each in admit(replace(unbound, commands=(FILL,)), RICH).broken] == ["00031"]
    with pytest.raises(Malformed):
        admit(unbound, RICH)
