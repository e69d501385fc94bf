"""The public strategies against the model's rules, on the capabilities of every driver."""

import re
import subprocess
import sys
from collections import Counter
from functools import cache

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.errors import InvalidArgument
from msgspec.structs import replace

from cts import strategies as vk
from cts.case import commands as c
from cts.case.capabilities import MemoryType
from cts.case.data import REMAINING, WHOLE_SIZE
from cts.case.walk import walk
from cts.drivers.process import DriverProcess
from cts.drivers.simulated import GPUS
from cts.drivers.sources import resolve
from cts.errors import UserError
from cts.reference.admission import admit
from cts.spec.formats import FORMATS
from cts.spec.vuids import CORE, SIBLINGS
from cts.strategies.catalogue import KINDS, SEARCHES
from cts.strategies.choices import Choices, Lacks
from cts.strategies.invalid import VIOLATIONS
from cts.strategies.search import examples
from tests.devices import PLAIN, RICH
from tests.rules.devices import BEFORE_1_1

DRIVERS = ("swiftshader", "lavapipe", "lavapipe-sid", "null", *GPUS)


@cache
def capabilities(driver):
    try:
        with DriverProcess(resolve(driver)) as process:
            return process.capabilities
    except UserError as error:
        pytest.skip(str(error))


def commands(case):
    return [site.step for site in walk(case) if site.step.under_test]


def supported(make, *args):
    try:
        return make(*args)
    except Lacks:
        return None


@pytest.mark.parametrize("driver", DRIVERS)
def test_valid_strategies_break_no_rule(driver):
    caps, tally = capabilities(driver), Counter()
    for name, kind in [*KINDS.items(), ("cases", None)]:
        strategy = supported(getattr(vk, name), caps)
        for case in examples(strategy, driver, 12) if strategy is not None else ():
            admission = admit(case, caps)
            assert admission.broken == []
            kinds = [type(each) for each in commands(case)]
            assert not kind or kinds[-1] is kind
            assert not kind or len(kinds) == 1 or case.images[0].format.startswith("D32")
            tally[admission.unsupported] += 1
    assert tally[None] >= 0.97 * tally.total() > 80, tally


@pytest.mark.parametrize("driver", DRIVERS)
def test_invalid_strategies_break_the_rule_asked_for(driver):
    caps = capabilities(driver)
    strategies = {vuid: supported(vk.invalid_cases, caps, vuid) for vuid in VIOLATIONS}
    strategies = {vuid: each for vuid, each in strategies.items() if each is not None}
    assert len(strategies) > 130

    for vuid, strategy in strategies.items():
        for case in examples(strategy, driver, 2):
            broken = admit(case, caps, run=False).broken
            assert vuid in {each.vuid for each in broken if each.certain or vuid.endswith(BEFORE_1_1)}
    assert all(admit(case, caps, run=False).broken for case in examples(vk.invalid_cases(caps), driver, 30))


@pytest.mark.parametrize(
    "names", [*([name] for name in c.COMMAND_NAMES.values()), ["fill_memory", "clear_attachments"]], ids=str
)
def test_programs_have_only_the_commands_asked_for(names):
    seen = set()
    for case in examples(vk.cases(RICH, names), "", 15):
        assert admit(case, RICH).broken == [] and commands(case)
        seen |= {each.name for each in commands(case)}
    assert seen == {c.COMMAND_NAMES.get(name, name) for name in names}


def mostly(usual, *odd):
    return st.sampled_from([*usual] * 6 + [*odd])


def some(element):
    return st.lists(element, min_size=1, max_size=3).map(tuple) | st.lists(element, max_size=1).map(tuple)


OFFSETS = mostly((0, 4, 64, 4096, 100_000), 1, 6)
SIZES = mostly((4, 16, 60, 4112, 65536), 0, 3, 65540)
WORDS = mostly((0, -1, "0x01020304", "0.5"), "red")
INDICES = st.integers(0, 2)
FLAGS = (
    "FULLY_BOUND",
    "STORAGE_BUFFER_USAGE",
    "UNKNOWN_STORAGE_BUFFER_USAGE",
    "TRANSFORM_FEEDBACK_BUFFER_USAGE",
    "PROTECTED",
    1 << 20,
)
ADDRESSES = st.builds(
    c.AddressRange, mostly((0, 1, 2), None), OFFSETS, SIZES, st.just(()) | some(st.sampled_from(FLAGS))
)
SOURCES = st.builds(c.AddressRange, st.just(3), OFFSETS, st.integers(0, 4))
COUNTS = mostly((1, 2, 5, REMAINING), 0)
DEPTHS = mostly(("0.0", "0.25", "1.0"), "2.0", "-inf")
DEPTH_STENCIL = (("DEPTH",), ("STENCIL",), ("DEPTH", "STENCIL"))
COLORS = st.tuples(*[st.sampled_from((0, 7, "1.0"))] * 4)
ANY_FORMAT = st.sampled_from(sorted(FORMATS))
IMAGE_CLEAR = {"image": INDICES, "layout": mostly(("GENERAL", "TRANSFER_DST_OPTIMAL"), "UNDEFINED")}
COPY = {"src": INDICES, "dst": INDICES, "regions": some(st.builds(c.Region, OFFSETS, OFFSETS, SIZES))}
UPDATE = {"size": SIZES, "data": mostly((5, "c0ffee"), "c0f", "")}


def ranges(aspects):
    return some(st.builds(c.Range, aspects, st.integers(0, 3), COUNTS, st.integers(0, 9), COUNTS))


ASPECTS = mostly([("COLOR",)] * 3 + [("DEPTH",)], ("DEPTH", "STENCIL"), ("PLANE_1",), ())
LAYERS = st.builds(
    c.Layers, st.shared(ASPECTS, key="aspects"), mostly((0, 1), 3), INDICES, mostly((1,), 2, 0)
)
CORNERS = st.builds(c.Offset, mostly((0, 4, 24), 3, -1), mostly((0, 8), 1), mostly((0, 0), 1))
FAR = st.builds(c.Offset, mostly((12, 16, 1), 0), mostly((4, 20), 0), mostly((1, 1), 2))
EXTENTS = st.builds(c.Extent, mostly((4, 8, 3), 0), mostly((4, 1), 0), mostly((1, 1), 2))
PITCHES = mostly((0, 0, 64), 2)
FORMAT = mostly(
    ("R8G8B8A8_UNORM", "R32_SFLOAT"), "D32_SFLOAT", "BC1_RGB_UNORM_BLOCK", "G8_B8R8_2PLANE_420_UNORM"
)


def layouts(side):
    return mostly(("GENERAL", f"TRANSFER_{side}_OPTIMAL"), "UNDEFINED")


def with_buffer(side):
    regions = some(st.builds(c.BufferImageRegion, OFFSETS, LAYERS, EXTENTS, CORNERS, PITCHES, PITCHES))
    return {
        "buffer": INDICES,
        "image": INDICES,
        "regions": regions,
        "layout": layouts(side),
        "format": FORMAT,
    }


TWO_IMAGES = {"src": INDICES, "dst": INDICES, "src_layout": layouts("SRC"), "dst_layout": layouts("DST")}
TWO_IMAGES |= {"format": FORMAT, "dst_format": FORMAT | ANY_FORMAT}
MOVED = {"regions": some(st.builds(c.ImageRegion, LAYERS, LAYERS, EXTENTS, CORNERS, CORNERS))}
MOVED |= {"samples": mostly((4,), 1, 3), **TWO_IMAGES}
BLIT = {"regions": some(st.builds(c.BlitRegion, LAYERS, LAYERS, *[st.tuples(CORNERS, FAR)] * 2))}
BLIT |= {"filter": mostly(("NEAREST", "LINEAR"), "CUBIC"), **TWO_IMAGES}
TRANSFERS = {"copy_buffer_to_image": with_buffer("DST"), "copy_image_to_buffer": with_buffer("SRC")}
TRANSFERS |= {"copy_image": MOVED, "resolve_image": MOVED, "blit_image": BLIT}

KEYWORDS = {
    **{name + form: keywords for name, keywords in TRANSFERS.items() for form in ("", "2")},
    "fill_buffer": {"buffer": INDICES, "offset": OFFSETS, "size": SIZES | st.just(WHOLE_SIZE), "data": WORDS},
    "update_buffer": {"buffer": INDICES, "offset": OFFSETS, **UPDATE},
    "copy_buffer": COPY,
    "copy_buffer2": COPY,
    "fill_memory": {"dst": ADDRESSES, "data": WORDS},
    "update_memory": {"dst": ADDRESSES, **UPDATE},
    "copy_memory": {"regions": some(st.builds(c.MemoryRegion, ADDRESSES | SOURCES, ADDRESSES))},
    "clear_color_image": {
        "color": COLORS,
        "ranges": ranges(mostly([("COLOR",)], ("DEPTH",), ())),
        "format": ANY_FORMAT,
        **IMAGE_CLEAR,
    },
    "clear_depth_stencil_image": {
        "depth": DEPTHS,
        "stencil": WORDS,
        "ranges": ranges(mostly(DEPTH_STENCIL, ("COLOR",))),
        "format": mostly(("D16_UNORM", "S8_UINT", "D32_SFLOAT_S8_UINT"), "R8_UNORM"),
        **IMAGE_CLEAR,
    },
    "clear_attachments": {
        "attachments": some(
            st.builds(
                c.ClearAttachment,
                mostly((("COLOR",), ("COLOR",), *DEPTH_STENCIL), ("COLOR", "DEPTH"), ("METADATA",)),
                st.builds(c.ClearValue, COLORS, DEPTHS),
                INDICES,
            )
        ),
        "rects": some(
            st.builds(
                c.ClearRect,
                st.builds(
                    c.Rect, mostly((0, 3, 200), -1), INDICES, mostly((1, 8, 300), 0), mostly((1, 30), 0)
                ),
                INDICES,
                mostly((1, 4), 0),
            )
        ),
        "format": st.sampled_from(("R8G8B8A8_UNORM", "R32_UINT", "D16_UNORM", "D32_SFLOAT_S8_UINT"))
        | ANY_FORMAT,
    },
}


@pytest.mark.parametrize("name", KINDS)
def test_keywords_give_a_valid_case_with_those_fields_or_are_refused(name):
    assert set(KEYWORDS[name]) - {"format", "dst_format", "samples"} == set(KINDS[name].__struct_fields__) - {
        "spoil"
    }
    tally = Counter()

    @settings(max_examples=100, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
    @given(
        st.sampled_from((RICH, RICH, PLAIN)), st.fixed_dictionaries({}, optional=KEYWORDS[name]), st.data()
    )
    def check(caps, keywords, data):
        try:
            case = data.draw(getattr(vk, name)(caps, **keywords))
        except (InvalidArgument, Lacks) as error:
            assert set(re.findall(r"VUID-[\w-]+", str(error))) <= {*CORE, *SIBLINGS}
            tally[type(error)] += 1
            return
        admission = admit(case, caps)
        assert (admission.broken, admission.unsupported) == ([], None)
        # A copy of depth comes after what puts depths in its buffer.
        *earlier, command = commands(case)
        assert not earlier or case.images[0].format.startswith("D32")
        for key, field in ("format", "format"), ("dst_format", "format"), ("samples", "samples"):
            if value := keywords.pop(key, None):
                assert value in {getattr(image, field) for image in case.images}
        assert command == replace(command, **keywords)
        tally["valid"] += bool(keywords)

    check()
    assert tally["valid"] > 4 and tally[InvalidArgument] > 3, tally


RANGE, RECT = c.Range(("COLOR",)), c.ClearRect(c.Rect(0, 0, 1, 1))


@pytest.mark.parametrize(
    ("strategy", "keywords", "said"),
    [
        (vk.fill_buffer, {"offset": 2}, "VUID-vkCmdFillBuffer-dstOffset-00025"),
        (vk.fill_buffer, {"size": 0}, "VUID-vkCmdFillBuffer-size-00026"),
        (vk.fill_buffer, {"size": st.just(6)}, "VUID-vkCmdFillBuffer-size-00028"),
        (vk.fill_buffer, {"size": -4}, "size=-4"),
        (vk.fill_buffer, {"size": 4.0}, "size=4.0"),
        (vk.fill_buffer, {"size": 2**62}, "maxMemoryAllocationSize"),
        (vk.fill_buffer, {"data": 2**32}, "data=4294967296"),
        (vk.update_buffer, {"size": 65540}, "VUID-vkCmdUpdateBuffer-dataSize-00037"),
        (
            vk.copy_buffer,
            {"regions": [c.Region(0, 0, 8), c.Region(0, 7, 8)]},
            "VUID-vkCmdCopyBuffer-pRegions-12482",
        ),
        (
            vk.copy_buffer2,
            {"src": 0, "dst": 0, "regions": [c.Region(0, 7, 8)]},
            "VUID-VkCopyBufferInfo2-pRegions-00117",
        ),
        (
            vk.update_memory,
            {"dst": c.AddressRange(0, 0, 8), "size": 12},
            "VUID-vkCmdUpdateMemoryKHR-dataSize-13008",
        ),
        (vk.clear_color_image, {"format": "D16_UNORM"}, "VUID-vkCmdClearColorImage-image-00007"),
        (vk.clear_color_image, {"format": "R8G8B8A8_UNROM"}, "Did you mean R8G8B8A8_UNORM?"),
        (
            vk.clear_depth_stencil_image,
            {"ranges": [RANGE]},
            "VUID-vkCmdClearDepthStencilImage-aspectMask-02824",
        ),
        (
            vk.clear_attachments,
            {"rects": [replace(RECT, layer_count=0)]},
            "VUID-vkCmdClearAttachments-layerCount-01934",
        ),
        (vk.cases, {"commands": ["vkCmdFilBuffer"]}, "Did you mean vkCmdFillBuffer?"),
        (vk.cases, {"commands": []}, "at least one command"),
        (
            vk.invalid_cases,
            {"vuid": "VUID-vkCmdFillBuffer-size-0027"},
            "Did you mean VUID-vkCmdFillBuffer-size-00027?",
        ),
    ],
)
def test_a_keyword_that_no_valid_case_has_is_refused(strategy, keywords, said):
    with pytest.raises(InvalidArgument, match=re.escape(said)):
        examples(strategy(RICH, **keywords), "", 1)


@pytest.mark.parametrize(
    ("strategy", "keywords", "reason"),
    [
        (vk.fill_memory, {}, "needs deviceAddressCommands"),
        (vk.cases, {"commands": ["vkCmdCopyMemoryKHR"]}, "needs deviceAddressCommands"),
        (vk.clear_color_image, {"format": "R64_UINT"}, "needs R64_UINT"),
        (vk.fill_buffer, {"size": 2**31}, "needs a maxMemoryAllocationSize"),
        (vk.invalid_cases, {"vuid": "VUID-vkCmdFillBuffer-commandBuffer-01811"}, "needs protectedMemory"),
    ],
)
def test_a_device_that_lacks_something_says_what(strategy, keywords, reason):
    with pytest.raises(Lacks, match=reason):
        strategy(PLAIN, **keywords)


def test_python_values_stand_for_the_fields():
    def command(strategy):
        return commands(examples(strategy, "", 1)[0])[0]

    assert command(vk.clear_color_image(RICH, color=[0.5, 0, 0, 1])).color == ("0.5", "0.0", "0.0", "1.0")
    assert command(vk.clear_depth_stencil_image(RICH, depth=0.25)).depth == "0.25"
    assert command(vk.update_buffer(RICH, data=b"\x01\xff")).data == "01ff"


@pytest.mark.parametrize(("flags", "share"), [(("DEVICE_LOCAL",), 0.7), (("HOST_VISIBLE",), 0.35)])
def test_most_memory_has_no_type_where_some_is_not_video_memory(flags, share):
    caps = replace(PLAIN, memory_types=(*PLAIN.memory_types, MemoryType(flags, 2**31)))
    choose = Choices.seeded(0)
    typed = [SEARCHES["fill_buffer"](caps, choose).memories[0].type is not None for _ in range(1000)]
    assert sum(typed) / 1000 == pytest.approx(share, abs=0.05)


def test_importing_the_package_loads_nothing_else():
    code = "import sys, cts; print([m for m in sys.modules if m.startswith(('cts.', 'numpy', 'hypothesis'))])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"
