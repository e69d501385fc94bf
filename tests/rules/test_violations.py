"""The violations against the rules. Neither imports the other, so each is a probe for the other."""

from functools import partial

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from cts.case.files import dumps, loads
from cts.case.tree import nodes
from cts.case.walk import walk
from cts.reference.admission import admit
from cts.reference.rules import RULES, UNREACHABLE
from cts.spec.vuids import CORE, SIBLINGS
from cts.strategies.choices import Choices, generated
from cts.strategies.invalid import UNCOUNTED, VIOLATIONS
from cts.strategies.violation import beyond
from cts.strategies.ways import every_way
from tests.devices import DEVICES, PLAIN, RICH, VULKAN_1_0
from tests.rules.devices import BEFORE_1_1, UNEVEN, able_to_break

UNPROTECTED = replace(RICH, features=RICH.features - {"protectedMemory", "transformFeedback"})
NO_FAULT = replace(RICH, features=RICH.features | {"protectedNoFault"})
# Like the null driver's.
NO_LIMITS = replace(
    RICH, limits=replace(RICH.limits, buffer_alignment=1, sparse_block_size=1, max_multiview_views=0)
)
OTHERS = (PLAIN, VULKAN_1_0, UNPROTECTED, NO_FAULT, NO_LIMITS)


def simplest():
    return Choices()


def check_pair(violation, caps, pair):
    """Returns the other rules that the first case certainly breaks."""
    broken, control = (admit(case, caps, run=False) for case in pair)
    assert (broken.unsupported, control.unsupported) == (None, None)
    assert control.broken == []
    certain = {each.vuid for each in broken.broken if each.certain}
    if violation.vuid.endswith(BEFORE_1_1) and caps is not VULKAN_1_0:
        assert violation.vuid in {each.vuid for each in broken.broken}
    else:
        assert violation.vuid in certain
    others = certain - {violation.vuid}
    assert others <= set(violation.companions)
    return others


def test_every_vuid_has_either_a_rule_or_a_reason():
    assert sorted([*RULES, *UNREACHABLE]) == sorted(CORE + SIBLINGS)


def test_every_rule_has_a_violation():
    assert set(VIOLATIONS) == set(RULES)


@pytest.mark.parametrize("vuid", VIOLATIONS)
def test_a_violation_breaks_its_rule_and_its_control_nothing(vuid):
    violation = VIOLATIONS[vuid]
    able = able_to_break(violation)
    assert violation.available(able) is None
    companions = set()
    if violation.brief:
        companions = {each for pair in ways(violation, able) for each in check_pair(violation, able, pair)}
    for caps, count in (
        (able, 8 if violation.brief else 30),
        *((caps, 1 if violation.brief else 6) for caps in OTHERS),
    ):
        if violation.available(caps) is None:
            for choose in (simplest(), *map(Choices.seeded, range(count))):
                companions |= check_pair(violation, caps, violation.pair(caps, choose))
    # Whether a video family can record the command depends on the device.
    assert companions == set(violation.companions) or vuid.endswith("videocoding")


@settings(max_examples=300, deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(st.sampled_from(sorted(VIOLATIONS)), st.sampled_from(sorted(DEVICES)), st.data())
def test_searched_pairs_hold_too_and_can_be_stored(vuid, device, data):
    violation = VIOLATIONS[vuid]
    caps = able_to_break(violation) if violation.available(DEVICES[device]) else DEVICES[device]
    pair = data.draw(generated(lambda choose: violation.pair(caps, choose)))
    check_pair(violation, caps, pair)
    assert tuple(loads(dumps(case), "a pair") for case in pair) == pair


def test_a_device_that_cannot_provoke_a_rule_says_why():
    protected = VIOLATIONS["VUID-vkCmdFillBuffer-commandBuffer-01811"]
    assert protected.available(PLAIN) == "needs protectedMemory"
    assert "protectedNoFault" in protected.available(NO_FAULT)
    assert VIOLATIONS["VUID-vkCmdFillMemoryKHR-renderpass"].available(PLAIN) == "needs deviceAddressCommands"


def test_values_go_one_over_far_over_and_round():
    values = {beyond(Choices.seeded(seed), 100, 64, step=4, base=40) for seed in range(400)}
    assert min(values) == 104
    assert all(value % 4 == 0 and value < 2**64 - 1 for value in values)
    for bits in (31, 32, 64):
        assert any(value + 40 >= 2**bits and (value + 40) % 2**bits <= 140 for value in values)


def test_contexts_and_culprits_vary():
    violation = VIOLATIONS["VUID-vkCmdClearAttachments-rect-02682"]
    seen = set()
    for seed in range(200):
        site = walk(violation.pair(RICH, Choices.seeded(seed))[0])[-1]
        context, widths = site.context, [each.rect.width for each in site.step.rects]
        seen.add((context.render_pass.dynamic, context.secondary is not None, context.subpass.view_mask != 0))
        seen.add(min(widths.index(0), 2))
    assert len(seen) == 2**3 + 3


NULL = replace(RICH, identity=replace(RICH.identity, vendor_id=0xBA5EBA11))


def ways(violation, caps, seed=0):
    return list(every_way(partial(violation.pair, caps), seed))


@pytest.mark.parametrize("name", UNCOUNTED)
def test_each_way_of_a_mistake_around_a_command_is_one_and_its_control_none(name):
    violation = UNCOUNTED[name]
    caps = replace(UNEVEN, identity=NULL.identity) if violation.brief else NULL
    for pair in ways(violation, caps):
        broken, control = (admit(case, caps, run=False) for case in pair)
        assert (broken.unsupported, control.unsupported, control.broken) == (None, None, [])
        certain = {each.vuid for each in broken.broken if each.certain}
        # A barrier can also be too weak by leaving a layout as it was.
        assert violation.vuid in certain or any("imageLayout" in each for each in certain)
    assert loads(dumps(pair[0]), "the case") == pair[0]


def test_every_combination_of_ways_and_every_turn_is_taken():
    def generator(choose):
        first = choose.way("ab")
        return first, choose.way("xyz") if first == "b" else None, choose.turn(range(6))

    for seed in range(3):
        made = list(every_way(generator, seed))
        assert {each[:2] for each in made} == {("a", None), ("b", "x"), ("b", "y"), ("b", "z")}
        assert sorted(each[2] for each in made) == list(range(6))


@pytest.mark.parametrize("seed", range(3))
def test_rare_ways_come_on_every_seed(seed):
    def inside_the_image_only(case):
        site = walk(case)[-1]
        end = max(each.base_layer + each.layer_count for each in site.step.rects)
        view = site.context.render_pass.attachments[0]
        return view.layer_count < end <= case.images[0].layers - view.base_layer

    layers = ways(VIOLATIONS["VUID-vkCmdClearAttachments-pRects-06937"], RICH, seed)
    assert any(inside_the_image_only(broken) for broken, _ in layers)
    locations = ways(VIOLATIONS["VUID-vkCmdClearAttachments-colorAttachment-09503"], RICH, seed)
    assert any(None in walk(control)[-1].context.subpass.locations for _, control in locations)


@pytest.mark.parametrize("caps", [VULKAN_1_0, PLAIN], ids=["a 1.0 driver", "a 1.0 device of a newer one"])
def test_a_rule_is_only_broken_with_aspects_and_layouts_that_the_device_has(caps):
    rules = [each for vuid, each in VIOLATIONS.items() if "aspectMask" in vuid or "imageLayout" in vuid]
    cases = [broken for each in rules if not each.available(caps) for broken, _ in ways(each, caps)]
    old = [case for case in cases if caps.enabled(case.device).version == (1, 0)]
    named = {
        str(name)
        for case in old
        for _, node in nodes(case)
        for name in (*getattr(node, "aspects", ()), getattr(node, "layout", ""))
    }
    assert "METADATA" in named
    assert not [name for name in named if "PLANE" in name or "PRESENT" in name]
