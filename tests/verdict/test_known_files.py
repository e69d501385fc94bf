"""A known-issue file is read as its author meant it, and whatever can never match is pointed out."""

import re
import shutil

import pytest

from cts.case.facts import FACTS, facts, sites_under_test
from cts.case.files import load
from cts.errors import UserError, on_warning
from cts.verdict.known import SPECIFICS, Bounds
from cts.verdict.known_files import SHIPPED, known_issues, load_known_issues
from cts.verdict.known_values import OF_FACT
from tests.verdict.test_known import SAMPLE, SAMPLES

ENTRY = {
    "id": '"mine"',
    "summary": '"A summary"',
    "reason": '"A reason"',
    "affects": '[{ driver_id = "MESA_LLVMPIPE" }]',
    "case": '"case-v1-images.json"',
    "commands": '["vkCmdClearColorImage"]',
    "kind": '"mismatch"',
    "symptoms": '["wrong_value"]',
}
LAYER = {"affects": '[{ layer = "VK_LAYER_KHRONOS_validation" }]', "kind": '"missed_error"', "symptoms": "[]"}


@pytest.fixture
def read(tmp_path):
    """Loads an entry with these keys, which start on line 3. Returns it, and the warnings."""
    shutil.copy(SAMPLES / "case-v1-images.json", tmp_path)
    (tmp_path / "empty.json").write_text('{"format": 1, "commands": []}')

    def read(**keys):
        keys |= {key: value for key, value in ENTRY.items() if key not in keys}
        lines = [f"{key} = {value}" for key, value in keys.items() if value]
        (tmp_path / "mine.toml").write_text("\n".join(["format = 1", "[[issue]]", *lines]))
        warnings = []
        with on_warning(warnings.append):
            return load_known_issues(tmp_path / "mine.toml")[0], warnings

    return read


@pytest.mark.parametrize(
    ("condition", "meant"),
    [
        (
            'format = ["VK_FORMAT_R8_UINT", "r8_sint", "FORMAT_D16_UNORM"]',
            ["R8_UINT", "R8_SINT", "D16_UNORM"],
        ),
        ('format = "VK_FORMAT_A8_UNORM_KHR"', ["A8_UNORM"]),
        ('aspects = ["VK_IMAGE_ASPECT_COLOR_BIT"]', ["COLOR"]),
        ("aspects = [1]", [1, "COLOR"]),
        ('image_type = ["VK_IMAGE_TYPE_3D"]', ["3D"]),
        ('samples = ["VK_SAMPLE_COUNT_4_BIT", "1"]', [4, 1]),
        ('whole_image = ["true", "VK_FALSE"]', [True, False]),
        ("whole_image = true", [True]),
        ('code = ["0xFF", "010"]', [255, 10]),
        ('width = { min = "0x100" }', Bounds(min=256)),
        ('device = ["1.0"]', ["1.0"]),
        ("color_value = [0.1]", [0.1, 0.10000000149011612]),
        ('color_value = ["0x3f800000"]', [0x3F800000, 1.0]),
    ],
)
def test_a_pasted_spelling_is_understood(read, condition, meant):
    issue, warnings = read(when=f"{{ {condition} }}")
    assert (list(issue.when.values()), warnings) == ([meant], [])


@pytest.mark.parametrize(
    "driver", ['"VK_DRIVER_ID_MESA_RADV"', '"DRIVER_ID_MESA_RADV_KHR"', '"mesa_radv"', "3"]
)
def test_a_driver_is_named_in_any_of_vulkans_ways(read, driver):
    issue, warnings = read(affects=f'{{ driver_id = {driver}, vendor_id = "0x1002" }}')
    assert (issue.affects[0].driver_id, issue.affects[0].vendor_id, warnings) == ("MESA_RADV", 0x1002, [])


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        (
            {"affects": '[{ driver_id = "MESA_LLVMPIPPE" }]'},
            r"line 3, key `driver_id`.* mean MESA_LLVMPIPE\?",
        ),
        (
            {"when": '{ format = [\n"R8_UINT",\n"B10G11R11_UFLOAT"] }'},
            r"line 5, .* B10G11R11_UFLOAT_PACK32\?",
        ),
        ({"when": '{ format = ["VK_FORMAT_D42_UNORM_S8_UINT"] }'}, r"mean D\d\d_UNORM_S8_UINT\?"),
        ({"when": '{ value_class = ["denormal"] }'}, r"line 3, key `value_class`.* mean subnormal\?"),
        ({"when": '{ whole_image = ["yes"] }'}, "It can be true or false"),
        ({"when": '{ width = ["wide"] }'}, "a whole number from 0"),
        ({"when": "{ width = [1.5] }"}, "1.5 can never match"),
        ({"when": "{ tiling = [1] }"}, "It can be OPTIMAL or LINEAR"),
        ({"when": "{ color_value = [nan] }"}, "other than NaN"),
        ({"when": "{ format = [] }"}, "an empty list"),
        ({"when": "{ format = { min = 1 } }"}, "this range can never match"),
        ({"when": "{ samples = { min = 128 } }"}, "from 1 to 64"),
        ({"when": "{ width = { min = 9, max = 1 } }"}, "no number lies between"),
        ({"when": "{ width = {} }"}, "narrows nothing"),
        ({"when": "{ size = [4] }"}, "vkCmdClearColorImage lacks this fact"),
        ({"when": '{ command = ["vkCmdFillBuffer"] }'}, "It can be vkCmdClearColorImage"),
        ({"when": '{ stage = ["recording"] }'}, "a mismatch does not have this fact"),
        ({"affects": '[{ vendor_id = 1, min_version = "25.10", max_version = "25.9" }]'}, "above the max"),
        ({"affects": "[{ vendor_id = -1 }]"}, "-1 can never match"),
        ({"affects": LAYER["affects"]}, "can never match a layer"),
        ({"kind": '"crash"', "symptoms": '["SEGV"]'}, r"mean SIGSEGV\?"),
        ({"kind": '"crash"', "symptoms": "[]", "severity": '"warn"'}, "always has the severity fail"),
        ({"vuids": '["VUID-vkCmdFillBuffer-size-00026"]'}, "only a layer's problems name a rule"),
        ({**LAYER, "vuids": '["VUID-vkCmdFillBuffer-size-0026"]'}, "mean VUID-vkCmdFillBuffer-size-00026"),
        (
            {**LAYER, "affects": '[{ layer = "validation" }]', "vuids": '["SYNC-HAZARD-X"]'},
            "VK_LAYER_KHRONOS",
        ),
        ({"case": '"empty.json"'}, "has no command to test"),
    ],
)
def test_what_can_never_match_loads_with_a_warning(read, keys, warning):
    (only,) = read(**keys)[1]
    assert re.search(warning, only)


@pytest.mark.parametrize(
    "keys",
    [
        {"when": '{ together_with = ["vkCmdResolveImage", "vkCmdCopyImage", "vkDestroyBuffer"] }'},
        {**LAYER, "commands": '["vkCmdPipelineBarrier"]', "vuids": '["SYNC-HAZARD-WRITE-AFTER-WRITE"]'},
    ],
)
def test_probes_and_barriers_can_be_named(read, keys):
    assert read(**keys)[1] == []


@pytest.mark.parametrize(
    ("keys", "error"),
    [
        ({"summary": "3"}, "line 3, key `summary`: the value must be text in quotes"),
        ({"symptoms": "[3]"}, "each item must be text in quotes"),
        ({"affects": '["lavapipe"]'}, "each item must be a table"),
        ({"affects": "[]"}, "the list is empty"),
        ({"affects": "[{ vendor_id = 1, max_version = 25.10 }]"}, 'in quotes, such as "25.1"'),
        ({"affects": '[{ vendor_id = "1002" }]'}, "such as 0x1002"),
        ({"affects": '[{ driverid = "X" }]'}, r"no such key. Did you mean driver_id\?"),
        ({"tiling": '["LINEAR"]'}, "belongs under `when`"),
        ({"id": '"my bug"'}, "letters, digits, dots and dashes"),
        ({"reason": None}, "line 2, key `reason`: this key is missing"),
        ({"kind": '"hang"'}, "It can be mismatch, crash, timeout"),
        ({"when": "3"}, "must be a table"),
        ({"when": "{ width = { least = 3 } }"}, "key `width`: write a list of values"),
        ({"when": "{ width = [[3]] }"}, "key `width`: write a list of values"),
        ({"when": "{ width = 2026-01-01 }"}, "key `width`: write a list of values"),
        ({"when": "{ widht = [3] }"}, r"no such fact. Did you mean width\?"),
    ],
)
def test_an_error_is_in_the_files_own_terms(read, keys, error):
    with pytest.raises(UserError, match=error) as raised:
        read(**keys)
    assert not re.search(r"`(str|int|array|object|\$)|regex|enum", str(raised.value))


def test_our_own_files_draw_no_warning():
    warnings = []
    with on_warning(warnings.append):
        known_issues([SAMPLE])
    assert warnings == []


def test_no_value_that_a_case_can_have_is_said_never_to_match():
    assert OF_FACT.keys() == FACTS.keys() | SPECIFICS.keys()
    for path in (*SAMPLES.glob("case-*.json"), *SHIPPED.glob("cases/*.json")):
        case = load(path)
        for site, _ in sites_under_test(case):
            for name, values in facts(case, site).items():
                assert all(map(OF_FACT[name].holds, values)), (path.name, name, values)
