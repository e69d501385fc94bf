"""For each fault of the buffer commands, a valid use that shows it."""

from tests.faults.scene import STORAGE, UNIFORM, UNKNOWN_USAGE, WHOLE

KiB, MiB = 1 << 10, 1 << 20
FULLY_BOUND, STORAGE_USAGE = 2 | UNKNOWN_USAGE, 4


def fill(offset, size, word=0x01020304, length=None, **buffer):
    return lambda s: s.fill(s.buffer(length or offset + size + 64, **buffer), offset, size, word)


def update(offset, size, **buffer):
    return lambda s: s.update(s.buffer(offset + size + 64, **buffer), offset, size)


def copy(*regions, second=False, length=None, src=None, dst=None):
    size = length or max(max(start, to) + count for start, to, count in regions) + 64
    return lambda s: (s.copy2 if second else s.copy)(
        s.buffer(size, **src or {}), s.buffer(size, **dst or {}), *regions
    )


def spread(count):
    return [(20 * i + 1, 20 * i + 2, 5) for i in range(count)]


def update_in_secondary(s):
    with s.secondary():
        update(0, 8)(s)


def copy_within_allocation(s):
    src = s.buffer(64)
    s.copy(src, s.buffer(64, bind=256, alias=src), (8, 8, 8))


def copy_within_buffer(s):
    buffer = s.buffer(64)
    s.copy(buffer, buffer, (0, 16, 16))


def copy_from_two_buffers(s):
    dst = s.buffer(64)
    s.copy_memory((s.buffer(64), 0, dst, 0, 8), (s.buffer(64), 0, dst, 16, 8))


def copy_nine_ranges(s):
    src, dst = s.buffer(256), s.buffer(256)
    s.copy_memory(*[(src, start, dst, to, size) for start, to, size in spread(9)])


DEMOS = {
    "fill_vector_path_moves_start": fill(4, 6 * KiB + 16),
    "fill_shader_misses_third_word": fill(0, 1548, usage=STORAGE),
    "fill_pairs_skip_odd_head": fill(4, 100),
    "fill_rounds_end_to_cache_line": fill(64, 40004),
    "fill_exact_blocks_lose_last": fill(4, 128 * KiB),
    "fill_dma_packets_leave_gap": fill(4, 3 * MiB + 64),
    "fill_group_count_clamped": fill(0, 16 * MiB),
    "fill_far_offset_wraps": fill(16 * MiB, 8),
    "fill_inline_stops_at_page": fill(4092, 8),
    "fill_whole_size_rounds_up": fill(4, WHOLE, length=30),
    "fill_empty_remainder_writes_word": fill(28, WHOLE, length=30),
    "fill_whole_size_less_bind_offset": fill(0, WHOLE, length=512, bind=256),
    "fill_inline_binds_twice": fill(4, 8, bind=256),
    "fill_zero_whole_pages_only": fill(0, 21 * KiB, 0, dedicated=True),
    "fill_memset_checks_two_bytes": fill(0, 256, 0x3F800000),
    "fill_quiets_signalling_nan": fill(0, KiB, 0x7F800001),
    "fill_flushes_denormal": fill(0, 512, 1),
    "fill_sparse_first_block_only": fill(64 * KiB - 8, 16, sparse=True),
    "update_keeps_large_pointer": update(0, 3004),
    "update_keeps_pointer_in_secondary": update_in_secondary,
    "update_largest_size_wraps": update(4, 64 * KiB),
    "update_second_packet_restarts": update(4, 8200),
    "update_far_offset_wraps": update(4 * MiB, 8),
    "update_pads_uniform_buffer": update(0, 68, usage=UNIFORM),
    "update_wraps_within_page": update(64 * KiB - 4, 8),
    "update_word_stored_as_pair": update(8, 4, bind=256),
    "update_taken_for_fill": lambda s: s.update(s.buffer(12), 0, b"same----same"),
    "update_upload_block_overflows": lambda s: [update(0, 50 * KiB)(s) for _ in range(2)],
    "copy_word_path_checks_dst_only": copy((1, 4, 512)),
    "copy_drops_tail_bytes": copy((16, 32, 20001)),
    "copy_second_chunk_rereads_source": copy((0, 4, 10 * MiB + 8)),
    "copy_byte_rows_lose_remainder": copy((1, 3, 161 * KiB), second=True),
    "copy_short_region_fills_word": copy((0, 0, 1), (8, 8, 8)),
    "copy_clamps_to_whole_words": copy((0, 20, 10), length=30),
    "copy_inline_uses_dst_binding": copy((0, 0, 8), length=512, src={"bind": 256}, dst={"bind": 512}),
    "copy_taken_for_self_copy": copy_within_allocation,
    "copy_touching_itself_loses_byte": copy_within_buffer,
    "copy_batch_loses_region": copy(*spread(49)),
    "copy_region_count_keeps_byte": copy(*spread(256)),
    "copy_merges_by_destination": copy((0, 0, 8), (16, 8, 8)),
    "copy_sort_leaves_sources": copy(*spread(5)[::-1]),
    "copy_width_from_first_region": copy((0, 0, 16), (32, 32, 20)),
    "copy2_spill_loses_source_offset": copy(*spread(13), second=True),
    "copy2_packs_offsets_in_16_bits": copy((0, 0, 8), (65 * KiB, 16, 8), second=True),
    "copy_sparse_source_first_block": copy((64 * KiB - 8, 0, 16), src={"sparse": True}),
    "fill_memory_aligns_address": lambda s: s.fill_memory(s.buffer(4 * KiB), 4, 2560),
    "fill_memory_storage_rounds_up": lambda s: s.fill_memory(
        s.buffer(256, STORAGE), 0, 68, flags=STORAGE_USAGE
    ),
    "fill_memory_bound_skips_head": lambda s: s.fill_memory(
        s.buffer(99 * KiB), 4, 96 * KiB, flags=FULLY_BOUND
    ),
    "fill_memory_lookup_misses_end": lambda s: s.fill_memory(s.buffer(64, bind=256), 32, 32),
    "fill_memory_size_keeps_22_bits": lambda s: s.fill_memory(s.buffer(4 * MiB + 8), 0, 4 * MiB + 4),
    "update_memory_zeroes_rest_of_range": lambda s: s.update_memory(s.buffer(64), 0, 8, range_size=32),
    "update_memory_signed_size": lambda s: s.update_memory(s.buffer(40 * KiB), 4, 33 * KiB),
    "update_memory_keeps_pointer": lambda s: s.update_memory(s.buffer(512), 0, 484, flags=FULLY_BOUND),
    "copy_memory_looks_up_source_once": copy_from_two_buffers,
    "copy_memory_mixed_flags_copy_words": lambda s: s.copy_memory(
        (s.buffer(64), 0, s.buffer(64), 0, 35), flags=(UNKNOWN_USAGE, FULLY_BOUND)
    ),
    "copy_memory_pairs_lose_last": copy_nine_ranges,
}
