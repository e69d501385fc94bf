"""For each fault of a single clear, a valid use that shows it."""

from tests.faults.images import (
    ARRAY_2D,
    BOTH,
    COLOR,
    CUBE,
    DEPTH,
    MUTABLE,
    OTHER_TINT,
    REST,
    STENCIL,
    TINT,
    UNUSED,
)

COMBINED = "D32_SFLOAT_S8_UINT"
PAIR = (0.25, 7)
TWO_RECTS = [(0, 0, 4, 4), (8, 8, 4, 4)]


def clear(*ranges, value=None, **image):
    return lambda s: s.clear(s.image(**image), *ranges, value=value)


def attachments(*rects, what=((COLOR, 0, TINT),), count=1, level=0, layer=0, instance=None, **image):
    """Clears in a render pass instance over `count` images alike."""

    def demo(s):
        views = [s.view(s.image(**image), level, layer) for _ in range(count)]
        with s.render_pass(*views, **instance or {}):
            s.clear_attachments(*rects, what=what)

    return demo


def loads(begin, *targets, **instance):
    """An empty instance, of "render_pass" or "rendering", over targets given by their options."""

    def demo(s):
        with getattr(s, begin)(*[target and s.target(**target) for target in targets], **instance):
            for _ in instance.get("subpasses", [])[1:]:
                s.next_subpass()

    return demo


def load_through_view(view, instance=None, **image):
    def demo(s):
        with s.render_pass(s.view(s.image(**image), load=COLOR, **view), **instance or {}):
            pass

    return demo


def absent_depth(s):
    with s.rendering(s.target()):
        s.clear_attachments(what=[(DEPTH, 0, PAIR)])


def layers_in_second_subpass(s):
    with s.render_pass(s.target(layers=2), subpasses=[[], [0]], layers=2):
        s.next_subpass()
        s.clear_attachments((0, 0, 4, 4, 0, 2))


def remapped(s):
    with s.rendering(s.target(), s.target()):
        s.remap(1, 0)
        s.clear_attachments()


def resumed(s):
    view = s.target(load=COLOR, value=OTHER_TINT)
    with s.rendering(view, flags=2):
        s.clear_attachments()
    with s.rendering(view, flags=4):
        pass


CLEARED, KEPT = {"load": COLOR}, {"load": 0}

DEMOS = {
    "color_array_compatible_one_slice": clear(size=(8, 8, 2), levels=2, flags=ARRAY_2D),
    "color_3d_misses_last_slices": clear(size=(4, 4, 5)),
    "color_misses_corner_tile": clear(size=(65, 33)),
    "color_wide_image_clipped": clear(size=(2049, 1)),
    "color_linear_misses_last_texel": clear(size=(5, 2), tiling=1, usage=3),
    "color_storage_path_misses_rows": clear(size=(4, 9), usage=11, bind=256),
    "color_remaining_levels_one_short": clear((COLOR, 1, REST, 0, 1), levels=3),
    "color_remaining_layers_means_all": clear((COLOR, 0, REST, 1, REST), layers=2),
    "color_cube_stops_at_cube_end": clear((COLOR, 0, 1, 5, 2), layers=12, flags=CUBE),
    "color_merges_ranges_over_gap": clear((COLOR, 0, 1, 0, 1), (COLOR, 0, 1, 2, 1), layers=3),
    "color_keeps_four_ranges": clear(*[(COLOR, 0, 1, layer, 1) for layer in range(5)], layers=5),
    "color_mip_tail_cleared_together": clear((COLOR, 2, 1, 0, 1), levels=4),
    "color_flat_levels_have_no_height": clear((COLOR, 0, 3, 0, 1), size=(16, 2), levels=3),
    "color_1d_ignores_base_layer": clear((COLOR, 0, 1, 1, 2), size=(8,), layers=3),
    "color_layer_mask_has_32_bits": clear((COLOR, 0, 1, 30, 3), layers=33),
    "color_multisampled_one_layer": clear((COLOR, 0, 1, 1, 2), layers=3, samples=4),
    "srgb_mutable_not_encoded": clear(format="R8G8B8A8_SRGB", flags=MUTABLE),
    "srgb_not_clamped": clear(format="R8G8B8A8_SRGB", value=(1.5, 0.0, 0.0, 0.0)),
    "snorm_not_clamped_below": clear(format="R8_SNORM", usage=3, value=(-2.0, 0.0, 0.0, 0.0)),
    "unorm16_through_half": clear(format="R16G16B16A16_UNORM", layers=2),
    "half_overflow_loses_sign": clear(format="R16_SFLOAT", value=(-1e6, 0.0, 0.0, 0.0)),
    "integer_through_float": clear(format="R32_UINT", value=(2**24 + 1, 0, 0, 0)),
    "bgra_linear_not_swizzled": clear(format="B8G8R8A8_UNORM", tiling=1, usage=3),
    "fast_clear_takes_red_for_all": clear(value=(1.0, 0.0, 0.0, 1.0)),
    "fast_clear_snaps_to_one": clear(format="R16_UNORM", value=(0.999, 0.0, 0.0, 0.0)),
    "unsigned_float_drops_sign": clear(format="B10G11R11_UFLOAT_PACK32", value=(-1.0, 0.0, 0.0, 0.0)),
    "shared_exponent_from_red": clear(format="E5B9G9R9_UFLOAT_PACK32", usage=3, value=(1.0, 8.0, 0.0, 0.0)),
    "wide_integer_loses_high_word": clear(format="R64_UINT", usage=3, value=(1, 2, 0, 0)),
    "attachment_encodes_alpha": attachments(what=[(COLOR, 1, TINT)], count=2, format="R8G8B8A8_SRGB"),
    "attachment_mediump_float": attachments(*TWO_RECTS, format="R32_SFLOAT"),
    "attachment_sint_as_uint": attachments(what=[(COLOR, 0, (-1, 0, 0, 0))], format="R8_SINT", samples=4),
    "attachment_two_bit_alpha_opaque": attachments(format="A2B10G10R10_UNORM_PACK32"),
    "load_uses_image_format": load_through_view({"format": "R8G8B8A8_SRGB"}, flags=MUTABLE),
    "load_clamps_float": loads(
        "rendering", {**CLEARED, "format": "R16_SFLOAT", "value": (2.0, 0.0, 0.0, 0.0)}
    ),
    "load_integer_zero_test": loads("render_pass", {**CLEARED, "format": "R8G8_UINT", "value": (0, 1, 0, 0)}),
    "depth_overwrites_stencil_in_mips": clear((DEPTH, 1, 1, 0, 1), format=COMBINED, levels=2),
    "stencil_overwrites_multisampled_depth": clear((STENCIL, 0, 1, 0, 1), format=COMBINED, samples=4),
    "aspects_from_first_range": clear((DEPTH, 0, 1, 0, 1), (STENCIL, 0, 1, 0, 1), format=COMBINED),
    "stencil_plane_one_layer": clear((BOTH, 0, 1, 0, REST), format=COMBINED, layers=3),
    "depth_fast_clear_takes_all_layers": clear(format="D16_UNORM", layers=2, value=(1.0, 0)),
    "depth_blocks_miss_columns": clear((BOTH, 1, 1, 0, 1), format=COMBINED, size=(20, 4), levels=2),
    "stencil_saturates": clear(format="S8_UINT", value=(0.0, 258)),
    "float_depth_keeps_24_bits": clear(format=COMBINED, value=(0.001, 0)),
    "d16_scales_by_65536": clear(format="D16_UNORM", value=(1.0, 0)),
    "d24_packs_wide_stencil": clear(format="D24_UNORM_S8_UINT", value=(0.0, 0x1234)),
    "unrestricted_depth_clamped": clear(format="D32_SFLOAT", value=(2.0, 0)),
    "rect_relative_to_render_area": attachments(instance={"area": (1, 1, 12, 12)}),
    "rect_equal_to_area_clears_from_origin": attachments((2, 2, 6, 6), instance={"area": (2, 2, 6, 6)}),
    "rects_past_vertex_buffer_lost": attachments(*[(i % 16, i // 16, 1, 1) for i in range(22)]),
    "rects_share_first_layers": attachments(
        (0, 0, 4, 4, 0, 1), (4, 4, 4, 4, 1, 1), layers=2, instance={"layers": 2}
    ),
    "rects_in_a_row_merged": attachments((0, 0, 4, 4), (8, 0, 4, 4)),
    "thin_rect_falls_between_quads": attachments((0, 1, 4, 1)),
    "large_rect_snaps_to_tiles": attachments((0, 0, 50, 4), size=(64, 4)),
    "rect_scaled_by_view_level": attachments(level=1, levels=2),
    "rect_layer_lost_in_offset_view": attachments(
        (0, 0, 4, 4, 1, 1), layer=1, layers=3, instance={"layers": 2}
    ),
    "slices_limited_by_array_layers": attachments(
        (0, 0, 4, 4, 0, 2), size=(8, 8, 2), flags=ARRAY_2D, instance={"layers": 2}
    ),
    "multisampled_rect_starts_on_pair": attachments(
        (1, 0, 4, 4), what=[(DEPTH, 0, PAIR)], format="D16_UNORM", samples=4
    ),
    "attachments_assumed_in_order": attachments(what=[(COLOR, 1, TINT), (COLOR, 0, OTHER_TINT)], count=2),
    "unused_attachment_ends_loop": attachments(
        what=[(COLOR, 0, TINT), (COLOR, 1, TINT)], instance={"subpasses": [[UNUSED, 0]]}
    ),
    "unused_attachment_crashes_secondary": attachments(
        instance={"subpasses": [[UNUSED, 0]], "secondary": True}
    ),
    "absent_depth_view_crashes": absent_depth,
    "partial_depth_overwrites_stencil": attachments(*TWO_RECTS, what=[(DEPTH, 0, PAIR)], format=COMBINED),
    "separate_aspects_keep_last": attachments(what=[(DEPTH, 0, PAIR), (STENCIL, 0, PAIR)], format=COMBINED),
    "later_subpass_forgets_layers": layers_in_second_subpass,
    "multiview_clears_gaps": attachments(layers=3, instance={"mask": 0b101}),
    "secondary_assumes_layer_zero": attachments(
        (0, 0, 4, 4, 1, 1), layers=2, instance={"layers": 2, "secondary": True}
    ),
    "clear_follows_remapped_location": remapped,
    "load_values_packed": loads("render_pass", KEPT, CLEARED),
    "load_depth_missed_in_later_subpass": loads(
        "render_pass", CLEARED, {"format": "D16_UNORM", "load": DEPTH}, subpasses=[[0], [1]]
    ),
    "load_stencil_follows_depth": loads("render_pass", {"format": COMBINED, "load": DEPTH}),
    "load_stencil_alone_missed": loads("rendering", {"format": COMBINED, "load": STENCIL}),
    "load_area_rounded_to_tiles": loads("render_pass", {**CLEARED, "size": (32, 4)}, area=(3, 0, 20, 4)),
    "load_extent_taken_for_corner": loads("rendering", {"format": COMBINED, "load": BOTH}, area=(0, 2, 8, 8)),
    "load_layers_less_view_base": load_through_view({"layer": 1}, {"layers": 2}, layers=3),
    "load_has_four_color_registers": loads("rendering", *[CLEARED] * 5),
    "load_stops_at_null_view": loads("rendering", None, CLEARED),
    "load_repeated_on_resume": resumed,
    "load_multiview_clears_gaps": loads("rendering", {**CLEARED, "layers": 3}, mask=0b101),
    "load_multisampled_shares_color": loads(
        "render_pass", {**CLEARED, "samples": 4}, {**CLEARED, "samples": 4, "value": OTHER_TINT}
    ),
}
