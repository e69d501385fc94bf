"""The state and the queries around a command are the registry's own lists."""

import re
from importlib.resources import files
from pathlib import Path
from xml.etree import ElementTree

import pytest

from cts.case.draw_state import COUNTERS, DYNAMIC_STATES, LEFT_OUT, USUALLY_DYNAMIC

pytest.importorskip("vulkan_object")


def test_every_dynamic_state_and_query_type_is_generated_or_has_a_reason():
    ours = [*DYNAMIC_STATES, *USUALLY_DYNAMIC, *{each.type for each in COUNTERS.values()}]
    ours += [name for names in LEFT_OUT.values() for name in names]
    theirs = set()
    for each in ElementTree.parse(files("vulkan_object") / "vk.xml").iter("enum"):
        found = re.fullmatch(r"VK_(?:DYNAMIC_STATE|QUERY_TYPE)_(\w+)", each.get("name", ""))
        if found and not each.get("alias"):
            theirs.add(found[1] if found[1] in ours else re.sub(r"_(KHR|EXT|NV|QCOM)$", "", found[1]))
    assert sorted(ours) == sorted(theirs)


def test_the_manual_names_all_that_is_left_out():
    page = (Path(__file__).parents[2] / "docs" / "what-is-tested.md").read_text()
    for reason, names in LEFT_OUT.items():
        assert f"| {', '.join(f'`{name}`' for name in names)} | {reason} |" in page
