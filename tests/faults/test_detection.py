"""A sample of the detection score. `python -m benchmarks.detection` takes the whole catalogue."""

import subprocess
import sys
from pathlib import Path

from cts.drivers.sources import resolve_all

# Each family of commands, load operations, bound state, a sequence, both mistakes of a layer, a
# fault that spoils seeding, and one that hides behind its own inverse.
SAMPLE = (
    *("fill_whole_size_rounds_up", "update_keeps_pointer_in_secondary", "copy_merges_by_destination"),
    *("fill_memory_aligns_address", "color_array_compatible_one_slice", "depth_overwrites_stencil_in_mips"),
    *("rects_share_first_layers", "load_stencil_follows_depth", "clear_obeys_scissor"),
    *("adjacent_fills_merged", "layer_fill_end_wraps_32_bits", "layer_rejects_odd_remainder"),
    *("blit_filters_encoded_srgb", "download_overwrites_row_padding", "wide_upload_restarts_source"),
    "both_ways_swap_red_and_blue",
)
HARMLESS = """
from benchmarks.detection.hunt import hunt
from faults import Fault

print(hunt(Fault("chatter", ("vkCmdUpdateBuffer",), "threshold", "", "swiftshader"), 0, True).test)
"""


def python(*arguments):
    """The score collects the suite with pytest, so it needs a process of its own."""
    resolve_all(["swiftshader", "lavapipe-sid"])  # Off Debian, this skips if they are missing.
    done = subprocess.run(
        [sys.executable, *arguments], cwd=Path(__file__).parents[2], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_quick_profile_catches_a_sample_of_the_catalogue():
    output = python("-m", "benchmarks.detection", "--seed=0", "--jobs=1", "--related-only", *SAMPLE)
    assert f"seed 0: {len(SAMPLE)} of {len(SAMPLE)} caught" in output


def test_the_record_says_which_tests_catch_a_fault(tmp_path):
    table = python(
        "-m", "benchmarks.detection.record", "update_far_offset_wraps", "--output", tmp_path / "all.json"
    )
    assert "| `test_far_offsets` | 1 | 1 |" in table and (tmp_path / "all.json").stat().st_size


def test_a_switch_that_changes_no_result_survives():
    assert python("-c", HARMLESS) == "None\n"
