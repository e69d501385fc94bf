"""What the text of a program is like."""

import re
import subprocess

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from benchmarks.programs import build, run
from cts.case.describe import describe
from cts.drivers.adapter import newer
from cts.triage.export import export_with
from cts.triage.export.declarations import declarations
from cts.triage.export.syntax import block_comment, float_literal, string
from tests.export.cases import BY_FAULT, FILL, on_buffers

AWKWARD = '*/ #error "no" /* ??/\n%s %n \\\n*\\\n/ ??= \u202e \0 \r é\\'


def test_a_fill_carries_nothing_that_it_does_not_need(checker):
    case = on_buffers(FILL)
    code = export_with(checker("lavapipe-sid"), case, title="A fill goes wrong")

    assert code.startswith("/* A fill goes wrong\n")
    assert all(line in code for line in describe(case))
    line = int(re.search(r'"UNDER TEST", from line (\d+)', code)[1])
    assert code.splitlines()[line].strip().startswith("vkCmdFillBuffer(command_buffer0, buffer0,")
    assert ".usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT}" in code
    for absent in "spirv", "texel", "staging", "need_extension", "need_features", "debug_utils", ".flags = 0":
        assert absent not in code


def test_only_the_shaders_in_use_are_included(checker):
    code = export_with(checker("swiftshader"), BY_FAULT["fill_leaves_its_push_constants"])
    assert set(re.findall(r"spirv_\w+", code)) == {"spirv_copy_1"}


def test_the_same_case_gives_the_same_text(checker):
    case = BY_FAULT["stencil_overwrites_multisampled_depth"]
    assert export_with(checker("swiftshader"), case) == export_with(checker("swiftshader"), case)


@pytest.mark.parametrize(
    "options", [["-std=c99", "-O2"], ["-std=c11", "-Wextra", "-Wno-missing-field-initializers"]]
)
def test_other_compiler_settings_do_too(options, driver, checker, tmp_path):
    code = export_with(checker("swiftshader"), BY_FAULT["stencil_overwrites_multisampled_depth"])
    assert run(build(tmp_path, code, *options, suite="sid"), driver("swiftshader"))[0] == 0


def test_every_type_that_the_adapter_declares_is_declared_for_c():
    known = declarations()
    # create_device has a structure of its own for the portability subset.
    assert {name for name in newer.NAMES if "Portability" not in name} <= {
        *known.structures,
        *known.functions,
    }
    numbers = {number for name, number in newer.STRUCTURE_TYPES.items() if "Portability" not in name}
    assert numbers <= set(known.constants["VkStructureType"])


def test_a_drivers_name_and_a_title_stay_text(driver, checker, tmp_path):
    odd = checker("swiftshader", "name=*/ #error ??/ %n \\")
    program = build(tmp_path, export_with(odd, on_buffers(FILL), title=AWKWARD), "-trigraphs")
    status, output = run(program, odd.process.source)
    assert status == 0 and "#error ??/ %n" in output


def printed_by(folder, declarations, statements):
    code = f"#include <stdio.h>\n{declarations}\nint main(void) {{ {statements} return 0; }}\n"
    return subprocess.run([build(folder, code, "-trigraphs")], capture_output=True, check=True).stdout


@settings(max_examples=5, deadline=None, database=None)
@given(st.lists(st.text('*/?\\\n\r"%=x0 \0é'), min_size=40, max_size=40))
@example([AWKWARD])
def test_any_text_survives_comments_and_strings(tmp_path_factory, texts):
    writes = "".join(f"fwrite({string(text)}, 1, {len(text.encode())}, stdout);" for text in texts)
    assert (
        printed_by(tmp_path_factory.mktemp("text"), block_comment(texts), writes) == "".join(texts).encode()
    )


def test_floats_keep_their_bits(tmp_path):
    # 0x15ae43fd is the float whose shortest digits come out differently by way of a double.
    words = [0, 1, 0x80000000, 0x7F7FFFFF, 0x15AE43FD, 0x15AE43FE, *range(0x00123457, 0x7F000000, 0x00365431)]
    table = f"static const float table[] = {{{', '.join(map(float_literal, words))}}};"
    output = printed_by(tmp_path, table, "fwrite(table, 1, sizeof table, stdout);")
    assert list(memoryview(output).cast("I")) == words
