"""What the files in tests/samples hold. Between them they use every type and field."""

from pathlib import Path

from msgspec.structs import replace

from cts.case import commands as c
from cts.case.commands import (
    AddressRange,
    Barrier,
    ClearAttachment,
    ClearAttachments,
    ClearColorImage,
    ClearDepthStencilImage,
    ClearRect,
    ClearValue,
    CopyBuffer,
    CopyBuffer2,
    CopyMemory,
    Destroy,
    Dispatch,
    Draw,
    FillBuffer,
    FillMemory,
    MemoryRegion,
    Range,
    Region,
    Transition,
    UpdateBuffer,
    UpdateMemory,
)
from cts.case.data import REMAINING, WHOLE_SIZE, Rect
from cts.case.program import Attachment, Case, Conditional, Primary, RenderPass, Scope, Secondary, Subpass
from cts.case.reads import Read, ReadInput
from cts.case.resources import TRANSFER, Buffer, Image, Memory, SparseBind, View
from cts.case.wrappers import Feedback, Query

FOLDER = Path(__file__).parent.parent / "samples"
ADDRESSED = (*TRANSFER, "SHADER_DEVICE_ADDRESS")
STORAGE = (*TRANSFER, "STORAGE_BUFFER")
COLOR_TARGET = (*TRANSFER, "COLOR_ATTACHMENT")
DEPTH_TARGET = (*TRANSFER, "DEPTH_STENCIL_ATTACHMENT")

FILL = Case((FillBuffer(0, 4, 4112, "0x01020304"),), (Memory(4128),), (Buffer(4128),))

BUFFERS = Case(
    (
        Primary(
            (
                FillBuffer(0, 8, WHOLE_SIZE, "-0.0"),
                Secondary(
                    (UpdateBuffer(1, 4, 64, 7), UpdateBuffer(1, 128, 8, "01ff")),
                    simultaneous=True,
                    joined=True,
                ),
                Conditional((CopyBuffer(0, 1, (Region(1, 2, 3), Region(10, 20, 30))),), 5, inverted=True),
            ),
            times=2,
        ),
        Primary(
            (
                CopyBuffer2(1, 3, tuple(Region(16 * n, 65536 + 32 * n, 9) for n in range(6))),
                FillMemory(AddressRange(2, 4, 16, ("FULLY_BOUND",)), -1),
                UpdateMemory(AddressRange(2, 32, 16), 8, 3),
                CopyMemory((MemoryRegion(AddressRange(2, 0, 7), AddressRange(2, 101, 9)),)),
                Dispatch(0, 1, Region(0, 512, 64)),
            ),
            family=0,
            queue=1,
            after="fence",
        ),
    ),
    (Memory(4096, type=0, staged=True), Memory(256, dedicated=True), Memory(131072)),
    (
        Buffer(1023, usage=STORAGE),
        Buffer(1024, offset=2048, usage=STORAGE),
        Buffer(256, memory=1, usage=ADDRESSED),
        Buffer(
            131072,
            memory=None,
            flags=("SPARSE_BINDING",),
            binds=(SparseBind(0, 65536, 2, 65536), SparseBind(65536, 65536, 2, 0)),
        ),
    ),
    seed=9,
    family=0,
    synchronization2=True,
    barriers="global",
    preceding=(FILL,),
)

IMAGES = Case(
    (
        ClearColorImage(
            0, ("0.5", "inf", "0x7fc00001", "1e-40"), (Range(("COLOR",), 1, REMAINING),), "GENERAL"
        ),
        Transition(1, Range(("DEPTH", "STENCIL")), "GENERAL", discard=True),
        ClearDepthStencilImage(1, "2.0", 300, (Range(("STENCIL",), base_layer=1, layer_count=2),), "GENERAL"),
        ClearColorImage(3, (1, 2, 3, 4), (Range(("COLOR",)),)),
    ),
    images=(
        Image("R16G16B16A16_SFLOAT", (9, 5, 3), "3D", levels=3, usage=(*TRANSFER, "SAMPLED"), sampled=True),
        Image("D32_SFLOAT_S8_UINT", (4, 4, 1), layers=3, stencil_usage=TRANSFER, offset=2),
        Image("R8_UINT", (8, 8, 1), tiling="LINEAR"),
        Image("R8_UINT", (4, 4, 1), tiling="LINEAR", reuses=2),
    ),
    device="unrestricted_depth",
)

_CLEAR = ClearAttachments(
    (
        ClearAttachment(("COLOR",), ClearValue((1, 2, 3, 4)), 1),
        ClearAttachment(("DEPTH", "STENCIL"), ClearValue(depth="0.25", stencil=3)),
    ),
    (ClearRect(Rect(1, 2, 3, 4), 1, 2),),
)
_COLOR_CLEAR = ClearAttachments((ClearAttachment(("COLOR",), ClearValue()),), (ClearRect(Rect(0, 0, 2, 2)),))
ATTACHMENTS = Case(
    (
        RenderPass(
            (
                Attachment(0, 1, 1, 3, "R8G8B8A8_UINT", general=True, load_op="DONT_CARE"),
                Attachment(1, layer_count=3, stencil_load_op="CLEAR", clear=ClearValue(stencil=7)),
            ),
            Rect(1, 1, 6, 6),
            (
                Subpass((Secondary((_CLEAR,), framebuffer=True),), (None, 0), 1, 1),
                Subpass(
                    (Draw(Rect(1, 1, 4, 4), Rect(2, 2, 4, 4), (5, 6, 7, 8), "0.5", 1, "cull"),), (0,), 1, 1
                ),
            ),
            layers=3,
        ),
        RenderPass(
            (Attachment(2, layer_count=3),),
            Rect(0, 0, 4, 4),
            (Subpass((_COLOR_CLEAR,), (0, None), view_mask=0b101, locations=(1, 0)),),
            dynamic=True,
        ),
        RenderPass(
            (Attachment(3, plane=1),),
            Rect(0, 0, 2, 2),
            (Subpass((_COLOR_CLEAR,), (0,), null_depth_stencil=True),),
        ),
    ),
    images=(
        Image(
            "R8G8B8A8_UNORM", (16, 16, 1), levels=2, layers=4, usage=COLOR_TARGET, flags=("MUTABLE_FORMAT",)
        ),
        Image("D24_UNORM_S8_UINT", (8, 8, 1), layers=3, usage=DEPTH_TARGET),
        Image("R8_UNORM", (4, 4, 1), layers=3, samples=4, usage=(*COLOR_TARGET, "SAMPLED")),
        Image(
            "G8_B8R8_2PLANE_420_UNORM",
            (4, 4, 1),
            usage=COLOR_TARGET,
            flags=("MUTABLE_FORMAT", "EXTENDED_USAGE"),
        ),
    ),
)

_NULL = ("commandBuffer",)
MISUSE = Case(
    (
        Scope("executable", (FillBuffer(0, 2**64 - 1, 0, 0, spoil=_NULL),)),
        UpdateBuffer(1, 0, 65540, 0, spoil=("pData",)),
        CopyBuffer(0, 1, (), spoil=("pRegions",)),
        CopyBuffer2(0, 1, (Region(0, 0, 1),), spoil=("sType", "pRegions.pNext")),
        FillMemory(AddressRange(None, 4096, 4, (1 << 30,)), 0, spoil=("pDstRange",)),
        UpdateMemory(AddressRange(0, 0, 4), 4, 0, spoil=("pData",)),
        CopyMemory((), spoil=("pCopyMemoryInfo",)),
        ClearColorImage(0, (0, 0, 0, 0), (Range((), 7, 0),), 12345, spoil=("imageLayout",)),
        ClearDepthStencilImage(0, "nan", 0, (), spoil=("pDepthStencil",)),
        ClearAttachments((ClearAttachment(("METADATA",), ClearValue(), 9),), (), spoil=("pRects",)),
        RenderPass(
            (), Rect(0, 0, 1, 1), (Subpass(), Subpass()), dynamic=True, suspended=(FillBuffer(0, 0, 4, 0),)
        ),
    ),
    (Memory(64),),
    (Buffer(64, usage=ADDRESSED, handle="destroyed"), Buffer(64, memory=None)),
    (Image("BC1_RGB_UNORM_BLOCK", (4, 4, 1), bound=False), Image("R8_UNORM", (1, 1, 1), handle="foreign")),
    protected=True,
    device="all_features",
)

HAZARDS = Case(
    (
        Barrier(("TRANSFER",), ("TRANSFER_WRITE",), ("COPY",), (), buffer=0, offset=4, size=8),
        Barrier(
            (), (), ("CLEAR",), (), None, 0, None, 0, Range(("COLOR",)), "UNDEFINED", "TRANSFER_DST_OPTIMAL"
        ),
        Secondary((), differs="no_depth"),
        Destroy(buffer=0),
        Destroy(image=0),
    ),
    (Memory(64),),
    (Buffer(64),),
    (Image("R8_UNORM", (1, 1, 1)),),
    synchronization2=True,
    barriers="explicit",
)

_AREA = Rect(0, 0, 4, 4)
_DRAW = Draw(_AREA, _AREA, (0, 0, 0, 0), keep="max", settings=("depth_clamp",), dynamic_states=("CULL_MODE",))
PROBES = Case(
    (
        Read("fetch", View(0, 1, 1, "GENERAL"), View(1), "COLOR", Rect(0, 0, 2, 2), 2, "R32_UINT"),
        Read("copy", View(2), View(2, 1), "STENCIL"),
        RenderPass(
            (
                Attachment(3, store_op="DONT_CARE", resolve=View(0), final_layout="GENERAL"),
                Attachment(2, stencil_store_op="NONE", layout="GENERAL", initial_layout="GENERAL"),
            ),
            _AREA,
            (
                Subpass((Query((Feedback((_DRAW,), 1),), "primitives_captured", 0),), (0,)),
                Subpass((ReadInput("DEPTH"),), (0,), input=1),
            ),
        ),
    ),
    (Memory(8), Memory(192)),
    (Buffer(8), Buffer(192, 1, usage=(*TRANSFER, "TRANSFORM_FEEDBACK_BUFFER"))),
    (
        Image("A2B10G10R10_SNORM_PACK32", (4, 4, 1), levels=2, layers=3, exclusive=True, signed_alpha=True),
        Image("R32G32B32A32_UINT", (4, 4, 1), layers=2),
        Image("D24_UNORM_S8_UINT", (4, 4, 1), levels=2),
        Image("A2B10G10R10_SNORM_PACK32", (4, 4, 1), samples=4),
    ),
    spellings=("render_pass2", "events"),
)

_LEVEL, _ALL = c.Layers(("COLOR",), 1, 1, 2), c.Layers(("COLOR",), layer_count=REMAINING)
_ROWS = (c.BufferImageRegion(64, _LEVEL, c.Extent(3, 2, 1), c.Offset(1, 0, 0), 8, 3),)
_MOVED = (c.ImageRegion(_ALL, _LEVEL, c.Extent(2, 2, 1), c.Offset(1, 1, 0), c.Offset(2, 0, 0)),)
_MIRRORED = (
    c.BlitRegion(
        _ALL, _LEVEL, (c.Offset(4, 0, 0), c.Offset(0, 4, 1)), (c.Offset(0, 0, 0), c.Offset(3, 2, 1))
    ),
)
TRANSFERS = Case(
    (
        *(kind(0, 0, _ROWS, "GENERAL") for kind in (c.CopyBufferToImage, c.CopyBufferToImage2)),
        *(kind(0, 0, _ROWS, "GENERAL") for kind in (c.CopyImageToBuffer, c.CopyImageToBuffer2)),
        *(kind(1, 0, _MOVED, "GENERAL", "GENERAL") for kind in (c.CopyImage, c.CopyImage2)),
        *(kind(1, 0, _MIRRORED, "LINEAR", "GENERAL", "GENERAL") for kind in (c.BlitImage, c.BlitImage2)),
        *(kind(2, 0, _MOVED, "GENERAL", "GENERAL") for kind in (c.ResolveImage, c.ResolveImage2)),
    ),
    (Memory(256),),
    (Buffer(256),),
    (
        Image("R8G8B8A8_UNORM", (8, 4, 1), levels=2, layers=3, edges=True),
        Image("R8G8B8A8_UNORM", (4, 4, 1), layers=2, tiling="LINEAR", mapped=True),
        Image("R8G8B8A8_UNORM", (4, 4, 1), layers=2, samples=4, blank=True),
    ),
)

SAMPLES = {
    FOLDER / "case-v1.json": FILL,
    FOLDER / "case-v1-buffers.json": BUFFERS,
    FOLDER / "case-v1-images.json": IMAGES,
    FOLDER / "case-v1-attachments.json": ATTACHMENTS,
    FOLDER / "case-v1-misuse.json": MISUSE,
    FOLDER / "case-v2-hazards.json": HAZARDS,
    FOLDER / "case-v2-probes.json": PROBES,
    FOLDER / "case-v3-transfers.json": TRANSFERS,
    FOLDER / "case-v3-spoilt.json": replace(
        TRANSFERS, commands=tuple(replace(each, spoil=("pRegions",)) for each in TRANSFERS.commands)
    ),
}
