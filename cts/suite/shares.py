"""How much of each of the suite's tests the two short profiles run. `ci` and `nightly` run all of every test.

The shares come from the record of which tests catch which faults, and how soon (docs/figures.md).
"""

import re
from functools import cache
from pathlib import Path

# One of each way to encode a number.
_FORMATS = (
    "R8G8B8A8_(UNORM|SRGB|SNORM|SINT)|R16G16B16A16_SFLOAT|R32_UINT|R16_UNORM|R5G6B5_UNORM_PACK16|"
    r"A2B10G10R10_U\w+|\w+_UFLOAT_PACK32|R64_UINT|D16_UNORM|D\w+_S8_UINT"
)
# By the start of a test's name, as a regular expression: the shares of smoke and of quick. The first that
# matches counts. A test of the layer has its driver's name at the end, after a space.
SHARES: dict[str, tuple[float, float]] = {
    # Buffers.
    "every_small_size": (0.05, 1),
    "sizes_around_thresholds": (0, 0.5),
    "large_sizes": (0.05, 0.6),
    "far_offsets": (0.3, 1),
    "gigabytes": (0, 1),
    "every_memory_type": (0.3, 1),
    r"any_range_and_data_in_any_setting\[\w+_memory": (0.1, 0.5),
    "any_range_and_data": (0.04, 0.3),
    "fill_buffer_whole_size": (0.2, 1),
    "any_regions_between_two_buffers": (0.1, 1),
    "any_regions_within_the_same_bytes": (0.05, 0.4),
    "copy_memory_regions": (0.3, 1),
    # Clears.
    rf"edge_values\[\w+-({_FORMATS})[]-]": (0.5, 1),
    "edge_values": (0, 1),
    "every_sample_count_and_a_shader_agree": (0, 0.5),
    "any_ranges_of_any_image": (0.1, 0.3),
    "the_last_of_several_clears_wins": (0, 0.7),
    "large_images": (0.1, 1),
    rf"clear_attachments_edge_values\[({_FORMATS})[]-]": (0.1, 0.5),
    "clear_attachments_(edge_values|every_sample_count|large_images)": (0, 0.5),
    "clear_attachments_any_rects": (0.14, 0.5),
    "clear_attachments_on_load": (0.06, 0.7),
    "clear_attachments_of_a_plane": (0.1, 1),
    "clear_attachments_without_any_attachment": (1, 1),
    # Image copies, blits and resolves.
    r"every_format_is_copied_to_the_bit\[\w+-(2_|8_|16_)": (0, 1),
    "every_format_is_copied": (0.25, 1),
    "one_direction_without_the_other": (0, 1),
    "copy_image_keeps_every_sample": (0.1, 1),
    "copy_image_of_whole_and_partial": (0.3, 1),
    "resolve_image_in_every_format": (0.2, 1),
    "blit_image_from_and_to_every_format": (0, 1),
    "blit_image_between_every_two_classes": (0, 1),
    "blit_image_with_each_flip_and_ratio": (0.05, 0.3),
    "blit_image_makes_each_level": (0.5, 1),
    "beside_each_kind_of_neighbour|long_strides": (1, 1),
    "regions_at_size_thresholds": (0, 1),
    r"any_regions_of_any_images\[(blit|resolve)": (0.15, 0.5),
    "any_regions_of_any_images": (0.12, 0.7),
    # What surrounds a command.
    "use_right_after_and_before": (0.25, 1),
    "use_on_returning": (0.2, 1),
    "use_after_a_clear_of_one_aspect": (0.3, 1),
    "use_of_any_kind": (0, 0.5),
    "use_": (0, 1),
    "each_static_and_dynamic_state": (0, 1),
    "each_query_and_transform_feedback": (1, 1),
    "any_state_and_queries": (0.6, 1),
    "sequence_of_two_buffer_commands": (0.1, 1),
    "sequence_of_buffer_commands": (0.2, 1),
    "sequence_of_clears_and_layout_changes": (0, 0.7),
    "sequence_where_a_shader_sees": (0.3, 1),
    "sequence_where_clears_ignore": (0, 0.4),
    "sequence_where_a_clear_is_repeated": (0.4, 1),
    "sequence_where_copies_blits_and_resolves": (0, 0.4),
    "sequence_of_everything": (0.1, 1),
    "known_issues_|pinned_cases_under|drivers_differ": (0, 1),
    # The layer is the same over every driver, so smoke tests it over the null driver alone.
    r"broken_rule_is_reported\[(copy_(buffer_to_)?image|blit|resolve).* null$": (0, 1),
    "(broken_rule|mistake_around|valid_use).* null$": (0.5, 1),
    "broken_rule_is_reported": (0, 0.3),
    "mistake_around_a_command": (0, 0.3),
    "valid_use_draws_silence|sweeps_draw_silence": (0, 0.3),
}


@cache
def _patterns() -> list[tuple[re.Pattern[str], tuple[float, float]]]:
    modules = "|".join(path.name for path in Path(__file__).parent.glob("test_*.py"))
    return [(re.compile(rf"(?:{modules})::test_(?:{name})"), shares) for name, shares in SHARES.items()]


def share(profile: str, key: str) -> float:
    """Of the cases of the test with this key. A test that is not the suite's is run whole."""
    if profile not in ("smoke", "quick"):
        return 1
    return next((shares[profile == "quick"] for pattern, shares in _patterns() if pattern.match(key)), 1)
