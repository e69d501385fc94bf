"""Each spelling changes the calls, and neither the result nor the layer's silence."""

import re
from contextlib import closing
from itertools import islice

import pytest
from msgspec.structs import replace
from vulkan_object import get_vulkan_object

from cts.case import commands as c
from cts.case.data import ClearValue, Rect
from cts.case.program import Attachment, Case, Primary, RenderPass, Secondary, Subpass
from cts.case.resources import TRANSFER, Buffer, Image, Memory
from cts.case.spellings import SPELLINGS
from cts.case.tree import nodes
from cts.drivers.discovery import choose_layer, find_targets
from cts.drivers.protocol import TraceRequest
from cts.drivers.tracing import events
from cts.strategies.attachment_clears.sweeps import no_attachments
from cts.strategies.catalogue import SEARCHES
from cts.strategies.choices import Choices
from cts.suite.layer_device import checker_of
from cts.suite.session import DriverSession
from cts.verdict.layer import SilenceChecker

USAGE = (*TRANSFER, "COLOR_ATTACHMENT")
CLEAR = c.ClearAttachments(
    (c.ClearAttachment(("COLOR",), ClearValue(("1.0",) * 4)),), (c.ClearRect(Rect(1, 1, 2, 2)),)
)
SUBPASSES = Subpass((Secondary((CLEAR,), framebuffer=True),), (0,)), Subpass((CLEAR,), (0,))
FILLS = c.FillBuffer(0, 0, 64, 1), c.FillBuffer(0, 32, 64, 2)
PROGRAM = Case(
    (Primary((*FILLS, RenderPass((Attachment(0),), Rect(0, 0, 4, 4), SUBPASSES))), Primary(FILLS[::-1])),
    (Memory(256),),
    (Buffer(256),),
    (Image("R8G8B8A8_UNORM", (8, 8, 1), usage=USAGE),),
)
PLANE = Case(
    (RenderPass((Attachment(0, format="R8G8_UNORM", plane=1),), Rect(0, 0, 4, 4), SUBPASSES[1:]),),
    images=(
        Image("G8_B8R8_2PLANE_420_UNORM", (8, 8, 1), usage=USAGE, flags=("MUTABLE_FORMAT", "EXTENDED_USAGE")),
    ),
)
# What the calls show only with the spelling.
SIGNS = {
    "render_pass2": "vkCmdNextSubpass2",
    "imageless": "VkRenderPassAttachmentBeginInfo",
    "events": "vkCmdWaitEvents",
    "usage2": "VkBufferUsageFlags2",
    "null_pointers": "'pClearValues': None",
    "one_time_submit": "'flags': 1",
    "threads": "pool2",
    "sparse_images": "vkQueueBindSparse",
    "disjoint_images": "vkBindImageMemory2",
}


@pytest.fixture(scope="module")
def session():
    target = find_targets(["lavapipe-sid"])[0][0]
    with closing(DriverSession(target, choose_layer(target.source, None)[0])) as made:
        yield made


@pytest.mark.parametrize("name", SPELLINGS)
def test_a_spelling_changes_the_calls_and_nothing_else(session, name):
    plain = PLANE if name == "disjoint_images" else PROGRAM
    case, process = replace(plain, spellings=(name,)), session.output.process
    before, after = (
        str(process.trace(TraceRequest("run", each, process.capabilities.features, "full")))
        for each in (plain, case)
    )
    assert after.count(SIGNS[name]) > before.count(SIGNS[name])
    assert session.output.check(case) == []
    assert checker_of(session, SilenceChecker).check(case) == []


def test_all_spellings_go_together(session):
    case = replace(PROGRAM, spellings=tuple(SPELLINGS), synchronization2=True)
    assert session.output.check(case) == checker_of(session, SilenceChecker).check(case) == []


def test_the_searches_draw_every_spelling(session):
    choose, capabilities = Choices.seeded(0), session.output.capabilities
    cases = [search(capabilities, choose) for search in SEARCHES.values() for _ in range(15)]
    assert {name for case in cases for name in case.spellings} == set(SPELLINGS)


# The calls under test and those that make their context, with the structures that they take.
IN_CONTEXT = re.compile(
    "vkCmd(Fill|Update|Clear|Copy(Buffer2?|MemoryKHR)$|PipelineBarrier|WaitEvents)"
    "|Vk(RenderPass|Subpass|Rendering|Framebuffer|CommandBuffer|DependencyInfo|Copy)"
)
EXTRA = (), ("render_pass2", "imageless")
NEVER_ABSENT = {
    "vkCmdCopyMemoryKHR.pCopyMemoryInfo": "the specification does not say what a copy without it does",
    "VkFramebufferAttachmentImageInfo.viewFormatCount": "the list must hold the attachment's format",
    "VkRenderPassMultiviewCreateInfo.subpassCount": "without multiview the whole structure is absent",
    "VkRenderingAttachmentLocationInfo.colorAttachmentCount": "without remapping the whole call is absent",
}


def omits_depth_in_render_pass2(case):
    passes = [node for _, node in nodes(case) if isinstance(node, RenderPass) and not node.dynamic]
    return "render_pass2" in case.spellings and any(s.null_depth_stencil for p in passes for s in p.subpasses)


def test_every_optional_pointer_and_count_is_at_times_absent(session):
    registry, choose, capabilities = get_vulkan_object(), Choices.seeded(0), session.output.capabilities
    cases = [SEARCHES[name](capabilities, choose) for name in ("copy_memory", *["sequence_mixed"] * 12)]
    cases += [SEARCHES["clear_attachments"](capabilities, choose) for _ in range(30)]
    cases += [replace(PROGRAM, spellings=("events",), barriers=each) for each in ("exact", "global")]
    bare = list(no_attachments(capabilities, choose))[:12]
    cases += [replace(case, spellings=("null_pointers", *more)) for case in bare for more in EXTRA]
    more = (SEARCHES["clear_attachments"](capabilities, choose) for _ in range(500))
    cases += islice(filter(omits_depth_in_render_pass2, more), 4)
    met, absent = set(), set()
    for case in cases:
        trace = session.output.process.trace(TraceRequest("run", case, capabilities.features, "full"))
        for each in events.inside(trace.events):
            uses = []
            if isinstance(each, events.Call) and each.function in registry.commands:
                members = registry.commands[each.function].params
                uses = [(each.function, dict(zip((m.name for m in members), each.arguments, strict=True)))]
            elif isinstance(each, events.Pointer) and each.type in registry.structs:
                members, uses = (
                    registry.structs[each.type].members,
                    [(each.type, i.values) for i in each.items],
                )
            for owner, values in filter(lambda use: IN_CONTEXT.match(use[0]), uses):
                for member in members:
                    if member.optional and (member.pointer or member.name.endswith("Count")):
                        met.add(f"{owner}.{member.name}")
                        absent |= set() if values.get(member.name) else {f"{owner}.{member.name}"}
    always = {name for name in met - absent if not name.endswith(".pNext")}
    assert len(met) > 40 and always <= set(NEVER_ABSENT)
