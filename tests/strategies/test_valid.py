"""Every generator of valid cases breaks no rule, and reaches the kinds of input that it is there for."""

import ast
from collections import defaultdict
from contextlib import suppress
from functools import cache, partial
from itertools import pairwise
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

import cts
from cts.case import commands as c
from cts.case.capabilities import QueueFamily
from cts.case.facts import facts, sites_under_test
from cts.reference.admission import admit
from cts.spec.formats import CLEARABLE
from cts.strategies.attachment_clears import sweeps as attachment_sweeps
from cts.strategies.buffers import sweeps as buffer_sweeps
from cts.strategies.buffers.sweeps import pairs
from cts.strategies.catalogue import COPIES, SEARCHES, WRITES
from cts.strategies.catalogue import SWEEPS as ALL_SWEEPS
from cts.strategies.choices import Choices, Lacks, generated
from cts.strategies.image_clears import sweeps as image_sweeps
from cts.strategies.search import search
from cts.triage.investigate import commands_in
from tests.devices import DEVICES as USUAL_DEVICES
from tests.devices import PLAIN, RICH, VULKAN_1_0

SWEEPS = (
    "small_sizes",
    "threshold_sizes",
    "large_sizes",
    "far_offsets",
    "huge_sizes",
    "memory_types_and_queues",
)


# Legal but unusual: graphics without compute comes first, no family reports TRANSFER, alignment is coarse.
ODD = replace(
    RICH,
    families=(QueueFamily(("GRAPHICS", "SPARSE_BINDING"), 1), QueueFamily(("GRAPHICS", "COMPUTE"), 1)),
    limits=replace(RICH.limits, buffer_alignment=65536),
)
# The adapter's survey adds the transfer features that Vulkan 1.0 implies.
DEVICES = {**USUAL_DEVICES, "odd": ODD, "1.0": replace(VULKAN_1_0, formats=PLAIN.formats)}


def assert_valid(case, caps):
    admission = admit(case, caps)
    assert admission.broken == []
    assert commands_in(case) > 0
    return admission.unsupported is None


def can_generate(name, caps):
    try:
        return bool(SEARCHES[name](caps, Choices.seeded(0)))
    except Lacks:
        return False


@pytest.mark.parametrize(
    ("name", "device"),
    [(name, device) for name in SEARCHES for device in DEVICES if can_generate(name, DEVICES[device])],
)
@settings(max_examples=25, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(data=st.data())
def test_a_search_breaks_no_rule(name, device, data):
    assert_valid(data.draw(generated(partial(SEARCHES[name], DEVICES[device]))), DEVICES[device])


@pytest.mark.parametrize("sweep", SWEEPS)
@pytest.mark.parametrize("command", (WRITES | COPIES).values(), ids=WRITES | COPIES)
def test_a_buffer_sweep_breaks_no_rule(sweep, command):
    if sweep == "large_sizes" and command in (c.UpdateBuffer, c.UpdateMemory):
        sweep = "far_offsets"
    cases = list(getattr(buffer_sweeps, sweep)(command, RICH, Choices.seeded(1)))
    assert cases and all(assert_valid(case, RICH) for case in cases)


@pytest.mark.parametrize(
    "sweep",
    (
        image_sweeps.image_edges,
        image_sweeps.image_shapes,
        attachment_sweeps.attachment_edges,
        attachment_sweeps.attachment_shapes,
    ),
)
def test_a_format_sweep_breaks_no_rule(sweep):
    ran = 0
    for format in CLEARABLE[::3]:
        try:
            cases = list(sweep(format, RICH, Choices.seeded(format)))
        except Lacks:
            continue
        ran += any([assert_valid(case, RICH) for case in cases])  # noqa: C419
    assert ran > 35


@pytest.mark.parametrize("name", ("clear_uses", "draw_state"))
def test_a_sweep_of_probes_breaks_no_rule(name):
    ran = 0
    for sweep in ALL_SWEEPS[name]:
        with suppress(Lacks):
            ran += sum(assert_valid(case, RICH) for case in sweep(RICH, Choices.seeded(1)))
    assert ran > 200


@pytest.mark.parametrize("device", ("odd", "1.0"))
def test_the_sweep_of_pairs_breaks_no_rule(device):
    assert all(assert_valid(case, DEVICES[device]) for case in pairs(DEVICES[device], Choices.seeded(1)))


def test_each_pair_of_writes_meets_in_each_of_the_thirteen_relations_of_two_intervals():
    met = {}
    for case in pairs(PLAIN, Choices.seeded(1)):
        steps = [site.step for site, _ in sites_under_test(case)]
        first, second = (step.buffer_accesses(case)[-1] for step in steps)
        if first.buffer == second.buffer == 0:
            ends = [(each.offset, each.offset + each.size) for each in (first, second)]
            order = tuple((one > other) - (one < other) for one in ends[0] for other in ends[1])
            met.setdefault(tuple(step.name for step in steps), set()).add(order)
    assert len(met) == 9 and {len(orders) for orders in met.values()} == {13}


@cache
def seen(name):
    found = {}
    for case in search(partial(SEARCHES[name], RICH), "kinds", 400, 0.125):
        for site, _ in sites_under_test(case):
            for fact, values in facts(case, site).items():
                found.setdefault(fact, set()).update(values)
    return found


@pytest.mark.parametrize(
    ("name", "fact", "values"),
    [
        ("fill_buffer", "offset_mod_16", {0, 4, 8, 12}),
        ("fill_buffer", "buffer_size_mod_4", {0, 1, 2, 3}),
        ("fill_buffer", "conditional", {"none", "passes", "discards"}),
        ("fill_buffer", "family", {"default", 1, 2, 4}),
        ("fill_buffer", "memory_type", {0, 1, 2, 3}),
        ("fill_buffer", "device", {"default", "1.0"}),
        *[("fill_buffer", fact, {True, False}) for fact in ("sparse", "dedicated", "staged", "crosses_page")],
        ("fill_buffer", "data", {0, 0xFFFFFFFF}),
        ("fill_buffer_whole_size", "size", {0, 4}),
        ("update_buffer", "size", {4, 65536}),
        (
            "fill_memory",
            "address_flags",
            {"none", "FULLY_BOUND", "STORAGE_BUFFER_USAGE", "UNKNOWN_STORAGE_BUFFER_USAGE"},
        ),
        ("copy_buffer_shared", "aliased", {True, False}),
        ("copy_buffer", "size", {1, 2, 3}),
        ("clear_color_image", "image_type", {"1D", "2D", "3D"}),
        ("clear_color_image", "image_flags", {"CUBE_COMPATIBLE", "2D_ARRAY_COMPATIBLE", "MUTABLE_FORMAT"}),
        ("clear_color_image", "samples", {1, 2, 4, 8}),
        ("clear_color_image", "remaining", {"levels", "layers", "none"}),
        ("clear_color_image", "tiling", {"LINEAR", "OPTIMAL"}),
        ("clear_depth_stencil_image", "one_aspect_of_two", {True, False}),
        *[
            ("clear_attachments", fact, {True, False})
            for fact in (
                "dynamic_rendering",
                "view_mask_gaps",
                "remapped",
                "unused_attachment",
                "rect_equals_area",
            )
        ],
        ("clear_attachments", "image_type", {"1D", "2D", "3D"}),
        ("sequence_buffers", "after", {"batch", "submit", "semaphore", "fence", "reset", "begin"}),
        ("sequence_buffers", "times_submitted", {0, 1, 2}),
    ],
)
def test_a_search_reaches(name, fact, values):
    assert values <= seen(name)[fact]


def test_a_command_buffer_is_recorded_again_with_only_the_data_changed():
    def rerecorded(case):
        return any(
            later.after in ("reset", "begin")
            and isinstance(old, c.FillBuffer)
            and isinstance(new, c.FillBuffer)
            and old != new == replace(old, data=new.data)
            for earlier, later in pairwise(case.primaries)
            for old, new in zip(earlier.commands, later.commands, strict=False)
        )

    assert sum(map(rerecorded, search(partial(SEARCHES["sequence_buffers"], RICH), "frames", 900, 0.05))) > 4


@pytest.mark.parametrize(
    ("name", "wanted"),
    [
        ("clear_attachments", lambda has: True in has["view_reinterprets"] and has["samples"] != {1}),
        ("clear_attachments", lambda has: True in has["view_reinterprets"] and "shader" in has["read_back"]),
        ("clear_color_image", lambda has: "STORAGE" in has["usage"] and has["samples"] != {1}),
        ("clear_attachments_planes", lambda has: has["layers"] != {1}),
    ],
)
def test_a_search_combines_rare_features(name, wanted):
    caps = replace(RICH, features=RICH.features | {"shaderStorageImageMultisample", "ycbcrImageArrays"})
    cases = (SEARCHES[name](caps, Choices.seeded(seed)) for seed in range(2000))
    assert any(
        wanted(defaultdict(set, facts(case, site))) for case in cases for site, _ in sites_under_test(case)
    )


def test_copies_have_up_to_hundreds_of_regions():
    assert min(seen("copy_buffer")["region_count"]) == 1
    assert max(seen("copy_buffer")["region_count"]) > 200


def test_a_search_gives_distinct_cases_and_the_same_ones_for_the_same_key(tmp_path, monkeypatch):
    def cases(key):
        return list(search(partial(SEARCHES["fill_buffer"], RICH), key, 200, 0.5))

    first = cases("a")
    assert len(first) == 200 and len(set(first)) > 190
    # Hypothesis takes constants from the modules that are loaded, which differ from one process to another.
    (tmp_path / "loaded_later.py").write_text(f"NUMBERS = {list(range(100, 9000, 7))}")
    monkeypatch.syspath_prepend(tmp_path)
    assert __import__("loaded_later").NUMBERS
    assert cases("a") == first != cases("b")


def test_only_modules_that_every_search_loads_have_negative_constants_for_hypothesis():
    found = {
        path.name
        for path in Path(cts.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.UnaryOp)
        and isinstance(node.op, ast.USub)
        and isinstance(node.operand, ast.Constant)
        if isinstance(node.operand.value, int) and node.operand.value >= 100
    }
    assert found <= {"values.py", "image_facts.py", "floats.py"}
