"""Small cases, each with the fault of faults/ that it shows."""

from cts.case import commands as c
from cts.case.data import REMAINING, Rect
from cts.case.program import Attachment, Case, Primary, RenderPass, Subpass
from cts.case.resources import TRANSFER, Buffer, Image, Memory, SparseBind

SIZE, BLOCK = 16384, 65536
ADDRESSED = (*TRANSFER, "SHADER_DEVICE_ADDRESS")
RED, GREEN = ("1.0", "0.0", "0.0", "1.0"), ("0.0", "1.0", "0.25", "0.5")
AREA = Rect(0, 0, 16, 8)
TARGET = Image("R8G8B8A8_UNORM", (16, 8, 1), usage=(*TRANSFER, "COLOR_ATTACHMENT"))
DEPTH = Image("D32_SFLOAT_S8_UINT", (16, 8, 1), usage=(*TRANSFER, "DEPTH_STENCIL_ATTACHMENT"))
MULTISAMPLED = Image(DEPTH.format, DEPTH.extent, samples=4, usage=(*DEPTH.usage, "SAMPLED"))
FILL = c.FillBuffer(0, 4, 8192, 0x01020304)


def on_buffers(*commands, usage=TRANSFER, **settings):
    buffers = (Buffer(SIZE, 0, usage=usage), Buffer(SIZE, 1, usage=usage))
    return Case(commands, (Memory(SIZE), Memory(SIZE)), buffers, **settings)


def on_image(image, *commands):
    return Case(commands, images=(image,))


def at(buffer, offset, size):
    return c.AddressRange(buffer, offset, size)


def in_pass(*commands):
    return on_image(TARGET, RenderPass((Attachment(0),), AREA, (Subpass(commands, colors=(0,)),)))


def clear_rects(*rects):
    cleared = c.ClearAttachment(("COLOR",), c.ClearValue(RED))
    return c.ClearAttachments((cleared,), tuple(c.ClearRect(rect) for rect in rects))


TWO_RECTS = clear_rects(Rect(0, 0, 3, 2), Rect(8, 0, 3, 2))
LOAD_DEPTH = Attachment(0, load_op="CLEAR", clear=c.ClearValue(depth="0.5", stencil=7))

BY_FAULT = {
    "fill_vector_path_moves_start": on_buffers(FILL),
    "update_keeps_large_pointer": on_buffers(c.UpdateBuffer(0, 0, 4000, 7)),
    "copy_word_path_checks_dst_only": on_buffers(c.CopyBuffer(0, 1, (c.Region(1, 4, 512),))),
    "copy2_spill_loses_source_offset": on_buffers(
        c.CopyBuffer2(0, 1, tuple(c.Region(64 * n, 128 * n, 16) for n in range(14)))
    ),
    "fill_memory_aligns_address": on_buffers(c.FillMemory(at(0, 4, 2560), 0x11223344), usage=ADDRESSED),
    "update_memory_zeroes_rest_of_range": on_buffers(
        c.UpdateMemory(at(0, 0, 64), 12, "a1b2c3"), usage=ADDRESSED
    ),
    "copy_memory_pairs_lose_last": on_buffers(
        c.CopyMemory(tuple(c.MemoryRegion(at(0, 64 * n, 16), at(1, 128 * n, 16)) for n in range(9))),
        usage=ADDRESSED,
    ),
    "color_remaining_levels_one_short": on_image(
        Image("R16G16_SFLOAT", (16, 8, 1), levels=3, offset=2),
        c.ClearColorImage(0, GREEN, (c.Range(("COLOR",), 1, REMAINING),)),
    ),
    "stencil_saturates": on_image(DEPTH, c.ClearDepthStencilImage(0, "0.5", 0x101, (c.Range(("STENCIL",)),))),
    "stencil_overwrites_multisampled_depth": on_image(
        MULTISAMPLED, c.ClearDepthStencilImage(0, "0.5", 9, (c.Range(("STENCIL",)),))
    ),
    "rects_in_a_row_merged": in_pass(TWO_RECTS),
    "load_stencil_follows_depth": on_image(
        DEPTH, RenderPass((LOAD_DEPTH,), AREA, (Subpass(depth=0, stencil=0),))
    ),
    "clear_leaves_its_scissor": in_pass(
        clear_rects(Rect(0, 0, 3, 2), Rect(8, 4, 3, 2)), c.Draw(AREA, Rect(2, 1, 12, 6), color=GREEN)
    ),
    "fill_leaves_its_push_constants": on_buffers(
        c.FillBuffer(0, 0, 2048, 100),
        c.Dispatch(0, 1, c.Region(2040, 0, 64)),
        usage=(*TRANSFER, "STORAGE_BUFFER"),
    ),
    "resubmission_loses_upload": on_buffers(
        Primary(
            (
                c.CopyBuffer(0, 1, (c.Region(0, 0, 16),)),
                c.FillBuffer(0, 0, 16, 5),
                c.UpdateBuffer(0, 0, 8, 1),
            ),
            times=2,
        )
    ),
    "fill_sparse_first_block_only": Case(
        (c.FillBuffer(0, BLOCK - 64, 128, 0x01020304),),
        (Memory(2 * BLOCK),),
        (
            Buffer(
                2 * BLOCK,
                None,
                flags=("SPARSE_BINDING",),
                binds=(SparseBind(0, BLOCK, 0, BLOCK), SparseBind(BLOCK, BLOCK, 0, 0)),
            ),
        ),
    ),
}
