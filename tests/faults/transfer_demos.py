"""For each fault of a copy, blit or resolve of images, a valid use that shows it."""

import struct as packing

from tests.faults.clear_demos import COMBINED
from tests.faults.images import BOTH, CUBE, DEPTH, OTHER_TINT, STENCIL
from tests.faults.regions import LINEAR, SAME, blit, copy, download, remaining, resolve, upload
from tests.faults.regions import Part as P
from tests.faults.scene import STORAGE, VERTEX
from tests.faults.use_demos import instance

BC1, RGB32, HALVES = "BC1_RGB_UNORM_BLOCK", "R32G32B32_SFLOAT", "R16G16B16A16_SFLOAT"
SRGB, BGRA, PLANES = "R8G8B8A8_SRGB", "B8G8R8A8_UNORM", "G8_B8_R8_3PLANE_420_UNORM"
PLANE_1, PLANE_2 = 32, 64
VOLUME = (16, 16, 8)
ALL, SMALL, TWO = P(width=16, height=16), P(width=4, height=4), P(depth=2)
THREE = P(), P(), P(), P(8), P(), P(y=8)
UINT = {"format": "R32_UINT"}
MULTISAMPLED = {"samples": 4, "usage": 19}


def of(format, **more):
    return {"format": format, **more}


def repeating(word, make):
    """Gives `make` a buffer that is full of the word."""

    def demo(s):
        buffer = s.buffer(4096)
        buffer.bytes[:4096] = word.to_bytes(4, "little") * 1024
        make(buffer)(s)

    return demo


def holding(word, format, make):
    """Gives `make` an image that is full of the word."""

    def demo(s):
        image = s.image(format, usage=3)
        repeating(word, lambda buffer: upload(ALL, on=image, buffer=buffer))(s)
        make(image)(s)

    return demo


def within(block, demo):
    def inner(s):
        with block(s):
            demo(s)

    return inner


def discarded(demo):
    return within(lambda s: s.condition(0), demo)


def in_secondary(demo):
    return within(lambda s: s.secondary(), demo)


def cleared(make, times=1):
    def demo(s):
        image = s.image()
        for value in (None, OTHER_TINT)[:times]:
            s.clear(image, value=value)
            s.barrier()
        make(image)(s)

    return demo


def between_draws(demo, prepare=lambda s: {}, **pipeline):
    """Binds a pipeline in one render pass instance, and draws with it in the next."""

    def inner(s):
        view = s.target()
        instance(s, view, script=lambda: s.pipeline(**pipeline, **prepare(s)))
        demo(s)
        instance(s, view, script=s.draw)

    return inner


def vertices_at_offset(s):
    buffer = s.buffer(96, VERTEX)
    buffer.bytes[:96] = bytes(48) + packing.pack("12f", -1, -1, 0, 1, 3, -1, 0, 1, -1, 3, 0, 1)
    s.vk.CmdBindVertexBuffers(s.cb, 0, 1, [buffer.handle], [48])
    inputs = {
        "vertexBindingDescriptionCount": 1,
        "pVertexBindingDescriptions": [(0, 16, 0)],
        "vertexAttributeDescriptionCount": 1,
        "pVertexAttributeDescriptions": [(0, 0, 109, 0)],
    }
    return {"pStages": [s.stage(1, "fetch.vert"), s.stage(16, "paint.frag")], "pVertexInputState": inputs}


def before_dispatch(demo, binds=1):
    def inner(s):
        for _ in range(binds):
            s.compute(s.buffer(16, STORAGE))
        demo(s)
        s.dispatch()

    return inner


def mip_chain(s):
    image = s.image(levels=3)
    blit(ALL, P(level=1), src=image, dst=SAME)(s)
    blit(P(level=1), SMALL._replace(level=2), src=image, dst=SAME)(s)


def patch_after_upload(s):
    image = s.image(size=(32, 32))
    upload(P(width=32, height=32), on=image)(s)
    upload(SMALL, on=image)(s)


def download_twice(s):
    image, buffer = s.image(), s.buffer(256)
    download(on=image, buffer=buffer)(s)
    s.clear(image)
    s.barrier()
    download(on=image, buffer=buffer)(s)


def blit_submitted_twice(s):
    src, dst = s.image(), s.image()
    s.run()
    blit(src=src, dst=dst)(s)
    again = s.finish()
    s.submit(again)
    s.start()
    s.clear(src)
    s.barrier()
    s.run()
    s.submit(again)


BUFFER_COPIES = {
    "upload_offset_drops_low_bits": upload(P(offset=2), format="R8_UNORM"),
    "depth_download_aligns_offset": download(P(offset=4), format="D16_UNORM"),
    "upload_offsets_accumulate": upload(P(offset=256), P(8, offset=512)),
    "download_adds_bind_offset_twice": download(P(row=9), bound=256),
    "upload_layer_step_ignores_row_length": upload(P(depth=2, row=9), layers=2),
    "download_layer_step_ignores_image_height": download(P(depth=2, rows=9), layers=2),
    "upload_slice_step_uses_level_height": upload(TWO, size=VOLUME),
    "download_default_row_reaches_edge": download(P(width=4, level=1), levels=2),
    "download_overwrites_row_padding": download(P(row=16)),
    "download_finishes_last_word": download(P(width=9, height=9), format="R8_UNORM"),
    "upload_row_pitch_has_14_bits": upload(P(height=2, row=4100)),
    "upload_row_length_counts_blocks": upload(P(row=12), format=BC1),
    "download_image_height_counts_blocks": download(P(depth=2, rows=8), format=BC1, layers=2),
    "upload_default_row_rounds_down": upload(P(width=10), format=BC1, size=(10, 8)),
    "upload_level_halves_block_count": upload(P(width=10, level=1), format=BC1, size=(20, 16), levels=2),
    "download_skips_level_below_block": download(P(height=2, level=1), format=BC1, size=(16, 4), levels=2),
    "three_channel_upload_keeps_x": upload(P(3), format=RGB32),
    "three_channel_download_masks_offset": download(P(offset=12), format=RGB32),
    "stencil_upload_zeroes_depth": upload(P(aspect=STENCIL), format=COMBINED),
    "stencil_download_row_uses_depth_size": download(P(aspect=STENCIL, row=8), format=COMBINED),
    "depth24_download_in_high_bits": download(P(z=1, aspect=DEPTH), format="D24_UNORM_S8_UINT", layers=2),
    "upload_halves_chroma_offset": upload(P(4, width=4, aspect=PLANE_1), format=PLANES),
    "download_reads_second_plane_for_third": download(P(width=4, aspect=PLANE_2), format=PLANES),
    "upload_remaining_layers_is_one": upload(remaining(1), layers=3),
    "download_remaining_layers_starts_at_zero": download(remaining(1), layers=3),
    "download_1d_layers_are_rows": download(P(height=1, depth=2, rows=2), size=(16,), layers=2),
    "download_shifts_slice_by_level": download(P(z=1, level=1), size=VOLUME, levels=2),
    "linear_upload_ignores_x": upload(P(1, 1), tiling=1),
    "upload_loses_region_after_batch": upload(*(P(i, width=1) for i in range(17)), size=(17, 8)),
    "large_download_loses_odd_row": download(P(width=128, height=129), size=(128, 129)),
    "wide_upload_restarts_source": upload(P(width=2050, height=1), size=(2050, 1)),
    "second_upload_api_loses_image_height": upload(P(depth=2, rows=9), layers=2, second=True),
    "second_download_api_keeps_first_row_length": download(P(row=9), P(offset=512), second=True),
    "second_upload_api_keeps_regions": upload(P(), P(8), second=True),
}
IMAGE_COPIES = {
    "copy_to_slices_repeats_layer": copy(TWO, TWO, src={"layers": 2, "levels": 2}, dst={"size": VOLUME}),
    "copy_from_slices_starts_at_zero": copy(P(z=1), P(), src={"size": VOLUME}),
    "copy_to_slices_counts_one": copy(TWO, P(z=1, depth=2), src={"layers": 2}, dst={"size": VOLUME}),
    "copy_takes_rows_for_whole_slices": copy(P(width=16, depth=2), TWO, size=VOLUME),
    "copy_of_both_aspects_loses_stencil": copy(*[P(depth=2, aspect=BOTH)] * 2, format=COMBINED, layers=2),
    "copy_of_whole_depth_takes_stencil": copy(*[P(aspect=DEPTH)] * 2, format=COMBINED, size=(8, 8)),
    "depth_copy_skips_other_layer": copy(P(), P(z=1), format="D16_UNORM", layers=2),
    "small_texel_copy_to_lower_level": copy(P(level=1), P(), format="R8_UNORM", levels=2),
    "copy_from_blocks_keeps_width": copy(src=of(BC1), dst=of("R32G32_UINT")),
    "copy_to_blocks_divides_source_offset": copy(P(4, 0, 0, 2, 2), P(), src=of("R32G32_UINT"), dst=of(BC1)),
    "copy_loses_partial_block_row": copy(P(height=6), P(), format=BC1, size=(8, 6)),
    "copy_divides_y_by_block_width": copy(P(width=5), P(y=4), format="ASTC_5x4_UNORM_BLOCK"),
    "partial_copy_writes_first_sample": copy(**MULTISAMPLED),
    "whole_copy_flattens_samples": copy(ALL, ALL, **MULTISAMPLED),
    "multisampled_copy_misses_bind_offset": copy(bind=256, **MULTISAMPLED),
    "copy_within_subresource_skipped": copy(P(), P(8), dst=SAME),
    "copy_within_image_shares_view": copy(P(), P(z=1, level=1), dst=SAME, layers=2, levels=2),
    "whole_copy_between_levels_lost": copy(
        P(depth=2, level=1), TWO, src={"levels": 2}, dst={"size": (8, 8)}, layers=2
    ),
    "copy_halves_extent_of_plane": copy(P(), P(aspect=PLANE_1), src=of("R8_UNORM"), dst=of(PLANES)),
    "copy_from_linear_aligns_x": copy(P(1), P(), src={"tiling": 1}),
    "copy_1d_loses_base_layer": copy(P(height=1), P(1, z=1), size=(16,), layers=2),
    "image_copy_merges_by_destination": copy(P(), P(), P(y=8), P(8)),
    "second_copy_api_takes_source_z": copy(P(), P(z=1), size=VOLUME, second=True),
    "copy_remaining_layers_on_one_side": copy(remaining(1), TWO, layers=3),
}
VALUES = {
    "upload_clamps_least_snorm": repeating(0x80, lambda buffer: upload(buffer=buffer, format="R8_SNORM")),
    "copy_clamps_least_snorm": holding(0x8000, "R16_SNORM", lambda src: copy(P(), P(8), src=src, dst=SAME)),
    "copy_flushes_subnormals": holding(5, "R32_UINT", lambda src: copy(src=src, dst=of("R32_SFLOAT"))),
    "download_quiets_half_nans": holding(0x7C01, HALVES, lambda image: download(P(row=9), on=image)),
    "upload_drops_sign_of_zero": repeating(
        0x8000, lambda buffer: upload(buffer=buffer, **of(HALVES, usage=19))
    ),
    "copy_decodes_srgb": copy(TWO, TWO, format=SRGB, layers=2),
    "copy_normalizes_shared_exponent": copy(format="E5B9G9R9_UFLOAT_PACK32"),
    "copy_converts_channel_order": copy(src=of(BGRA)),
    "upload_rounds_wide_integers": upload(P(level=1), size=VOLUME, levels=2, **UINT),
    "both_ways_swap_red_and_blue": download(format="B8G8R8A8_SRGB"),
    "both_ways_mirror_rows": upload(P(level=1), format=HALVES, levels=2),
    "both_ways_reverse_cube_faces": download(layers=6, flags=CUBE),
    "both_ways_swap_stencil_nibbles": upload(P(aspect=STENCIL), format=COMBINED, layers=2),
}
BLITS = {
    "first_blit_api_ends_at_source_end": blit(P(), P(2, width=12)),
    "second_blit_api_filters_first_region": blit(P(), P(), ALL, P(8), filter=LINEAR, second=True),
    "blit_keeps_regions": blit(*THREE),
    "unscaled_blit_keeps_channel_order": blit(dst=of(BGRA)),
    "blit_filters_encoded_srgb": blit(ALL, P(), format=SRGB, filter=LINEAR),
    "blit_to_float_skips_srgb_decoding": blit(src=of(SRGB), dst=of(HALVES)),
    "blit_to_slices_skips_srgb_encoding": blit(dst=of(SRGB), size=VOLUME),
    "blit_filters_only_if_width_scales": blit(P(height=16), P(), filter=LINEAR),
    "halving_blit_always_averages": blit(ALL, P(level=1), dst=SAME, levels=2),
    "blit_mirrored_twice_stays_mirrored": blit(P(8, width=-8), P(8, width=-8)),
    "mirrored_blit_starts_one_row_late": blit(P(y=8, height=-8), P()),
    "blit_ignores_destination_z_mirror": blit(TWO, P(z=2, depth=-2), size=VOLUME),
    "blit_does_not_filter_slices": blit(TWO, P(), size=VOLUME, filter=LINEAR),
    "blit_samples_front_of_slice": blit(P(depth=3), P(), size=VOLUME),
    "blit_clamps_z_to_height": blit(*[P(height=2, depth=4)] * 2, size=(8, 2, 4)),
    "scaled_blit_repeats_first_layer": blit(P(z=1, width=4, depth=2), TWO, layers=3),
    "blit_remaining_layers_loses_last": blit(remaining(1), remaining(1), layers=3),
    "blit_shifts_offset_by_level": blit(P(4, width=4, level=1), P(), levels=2),
    "blit_aligns_source_to_blocks": blit(P(1), P(), src=of(BC1)),
    "halving_blit_drops_odd_column": blit(P(width=9), P(width=4), filter=LINEAR),
    "blit_wraps_integers": blit(src=UINT, dst=of("R8_UINT")),
    "blit_widens_without_sign": blit(src=of("R8_SINT"), dst=of("R16_SINT")),
    "blit_to_packed_ignores_sign": blit(src=of("R8G8B8A8_SNORM"), dst=of("R5G6B5_UNORM_PACK16")),
    "blit_gives_missing_alpha_zero": blit(src=of("R8_UNORM")),
    "scaled_blit_has_half_precision": blit(P(), ALL, format="R32_SFLOAT"),
    "blit_wraps_at_edges": blit(P(), ALL, src={"size": (8, 8)}, filter=LINEAR),
    "mirrored_blit_shifts_half_texel": blit(P(16, width=-16), P(), filter=LINEAR),
    "wide_blit_step_drifts": blit(P(width=199), P(width=200), size=(200, 8)),
    "depth_blit_ignores_mirror": blit(P(y=8, height=-8), P(), format="D16_UNORM"),
    "stencil_blit_does_not_magnify": blit(SMALL, P(), format="S8_UINT"),
}
RESOLVES = {
    "resolve_writes_at_source_offset": resolve(P(), P(8), format=HALVES),
    "resolve_reads_destination_layer": resolve(P(z=1), P(), layers=2),
    "integer_resolve_has_one_layer": resolve(TWO, TWO, layers=2, **UINT),
    "whole_resolve_skips_first_layer": resolve(P(depth=3), P(depth=3), size=(8, 8), layers=3),
    "resolve_writes_level_zero": resolve(P(), P(z=1, level=1), dst={"layers": 2, "levels": 2}),
    "resolve_at_origin_takes_everything": resolve(SMALL, SMALL),
    "resolve_clipped_to_source_size": resolve(P(), P(y=4), src={"size": (8, 8)}),
    "fast_resolve_loses_last_columns": resolve(P(width=18), P(), size=(18, 8)),
    "resolve_averages_integers": resolve(format="R8_UINT"),
    "partial_resolve_leaves_srgb_decoded": resolve(format=SRGB),
    "resolve_swaps_two_wide_channels": resolve(format="R16G16_UNORM"),
    "resolve_sums_four_of_eight_samples": resolve(src={"samples": 8}),
    "second_resolve_api_keeps_first_offset": resolve(P(), P(), P(8), P(8), second=True),
    "resolve_remaining_layers_is_one": resolve(remaining(0), remaining(0), layers=2),
}
AROUND = {
    "scaled_blit_obeys_condition": discarded(blit(ALL, P())),
    "partial_upload_obeys_condition": discarded(upload()),
    "resolve_suspends_condition_once": discarded(resolve(P(), P(), P(8), P(8))),
    "image_copy_ends_condition": discarded(before_dispatch(copy(src=UINT))),
    "blit_obeys_scissor": between_draws(blit(), scissor=(0, 0, 4, 4)),
    "mirrored_blit_obeys_culling": between_draws(blit(P(), P(8, width=-8)), cull=1),
    "resolve_leaves_its_scissor": between_draws(resolve()),
    "repeated_blit_loses_vertex_offset": between_draws(lambda s: [blit()(s), blit()(s)], vertices_at_offset),
    "download_leaves_its_push_constants": before_dispatch(download()),
    "image_copy_restores_earlier_descriptors": before_dispatch(copy(src=UINT), binds=2),
    "partial_upload_drops_stored_color": cleared(lambda image: upload(on=image)),
    "blit_reads_earlier_stored_color": cleared(lambda image: blit(src=image), times=2),
    "resolve_leaves_destination_cleared": cleared(lambda image: resolve(ALL, ALL, dst=image)),
    "blit_overtakes_blit_of_its_source": mip_chain,
    "small_upload_overtakes_large": patch_after_upload,
    "repeated_download_elided": download_twice,
    "secondary_blit_loses_filter": in_secondary(blit(ALL, P(), filter=LINEAR)),
    "secondary_keeps_first_region": in_secondary(copy(*THREE)),
    "resubmission_loses_blits": blit_submitted_twice,
}
DEMOS = BUFFER_COPIES | IMAGE_COPIES | VALUES | BLITS | RESOLVES | AROUND
