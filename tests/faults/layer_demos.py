"""For each fault of the layer, a use that shows it. The layer drops the invalid calls."""

from tests.faults.buffer_demos import copy, fill, update
from tests.faults.clear_demos import PAIR, attachments, clear
from tests.faults.images import COLOR, DEPTH, REST, TINT
from tests.faults.scene import WHOLE
from tests.faults.sequence_demos import steps

DEMOS = {
    "layer_allows_offset_at_end": fill(64, WHOLE, length=64),
    "layer_fill_end_wraps_32_bits": fill(0, 2**32 + 8, length=64),
    "layer_allows_one_word_more": update(0, 65540),
    "layer_checks_first_region_only": copy((0, 0, 8), (16, 60, 8), length=64),
    "layer_misses_one_byte_overlap": steps(lambda s, a, b: s.copy(a, a, (0, 7, 8))),
    "layer_level_count_ignores_base": clear((COLOR, 1, 2, 0, 1), levels=2),
    "layer_layer_sum_wraps_32_bits": clear((DEPTH, 0, 1, 2, 2**32 - 2), format="D16_UNORM", layers=3),
    "layer_allows_index_equal_to_count": attachments(what=[(COLOR, 1, TINT)]),
    "layer_ignores_render_area_offset": attachments((1, 2, 4, 4), instance={"area": (2, 2, 8, 8)}),
    "layer_rejects_interleaved_regions": steps(lambda s, a, b: s.copy(a, a, (0, 8, 8), (16, 24, 8))),
    "layer_rejects_odd_remainder": fill(4, WHOLE, length=30),
    "layer_rejects_remaining_layers": clear((COLOR, 0, 1, 0, 1), (COLOR, 0, 1, 1, REST), layers=2),
    "layer_crashes_without_framebuffer": attachments(
        what=[(DEPTH, 0, PAIR)], format="D16_UNORM", instance={"secondary": True}
    ),
}
