"""For each fault that takes state or several commands, a valid use that shows it."""

from tests.faults.clear_demos import COMBINED, PAIR, TWO_RECTS
from tests.faults.images import COLOR, DEPTH, OTHER_TINT
from tests.faults.scene import STORAGE

ALL = (0, 0, 16, 16)
CORNER = (0, 0, 4, 4)
TRANSFER_STAGE, COMPUTE_STAGE, CLEAR_STAGE, TRANSFER_WRITE = 0x1000, 0x800, 1 << 35, 0x1000


def steps(script, size=8192, usage=0):
    """The script takes the scene and two buffers."""
    return lambda s: script(s, s.buffer(size, usage), s.buffer(size, usage))


def in_pass(script, depth=False):
    def demo(s):
        with s.render_pass(s.target(), *[s.target("D16_UNORM") for _ in range(depth)]):
            script(s)

    return demo


def on_image(script, **image):
    return lambda s: script(s, s.image(**image))


def conditional(script, value, inverted=False):
    def demo(s):
        view = s.target()
        with s.condition(value, inverted):
            script(s, view)

    return demo


def render(s, view, *rects):
    with s.render_pass(view):
        if rects:
            s.clear_attachments(*rects, what=[(COLOR, 0, OTHER_TINT)])


def load_in_second_use(s):
    with s.render_pass(s.target(load=COLOR, value=OTHER_TINT), subpasses=[[0], [0]]):
        s.clear_attachments()
        s.next_subpass()


def resubmitted(s, a, b):
    s.update(a, 0, 8)
    recorded = s.finish()
    s.submit(recorded)
    a.bytes[:8] = bytes(8)
    s.submit(recorded)
    s.start()


def batch_of_two(s, a, b):
    first = s.finish()
    s.start()
    s.fill(a)
    s.submit(first, s.finish())
    s.start()


def recorded_again(s, a, b):
    s.fill(a, word=1)
    s.submit(s.finish())
    s.start(again=True)
    s.fill(a, word=2)


def secondary_fill(s, buffer, word):
    with s.secondary(flags=4, execute=False) as recorded:
        s.barrier()
        s.fill(buffer, word=word)
        s.barrier()
    return recorded


def executed_twice(s, a, b):
    recorded = secondary_fill(s, a, 1)
    s.execute(recorded)
    s.fill(a, word=2)
    s.execute(recorded)


def clear_in_secondary(s, image):
    s.fill(s.buffer(4))
    with s.secondary():
        s.clear(image)


DEMOS = {
    "clear_obeys_scissor": in_pass(lambda s: [s.pipeline(CORNER), s.draw(), s.clear_attachments()]),
    "clear_obeys_culling": in_pass(lambda s: [s.pipeline(cull=1), s.clear_attachments()]),
    "clear_obeys_empty_write_mask": in_pass(lambda s: [s.pipeline(write_mask=0), s.clear_attachments()]),
    "clear_obeys_depth_write": in_pass(
        lambda s: [s.pipeline(), s.clear_attachments(what=[(DEPTH, 0, PAIR)])], True
    ),
    "clear_leaves_its_viewport": in_pass(lambda s: [s.pipeline(), s.clear_attachments(), s.draw()]),
    "clear_leaves_its_scissor": in_pass(lambda s: [s.pipeline(), s.clear_attachments(*TWO_RECTS), s.draw()]),
    "clear_leaves_its_push_constants": in_pass(lambda s: [s.pipeline(), s.clear_attachments(), s.draw()]),
    "clear_restores_earlier_pipeline": in_pass(
        lambda s: [s.pipeline(write_mask=0), s.pipeline(), s.clear_attachments(), s.draw()]
    ),
    "fill_leaves_its_push_constants": steps(
        lambda s, a, b: [s.compute(a), s.fill(b), s.dispatch()], usage=STORAGE
    ),
    "copy_restores_earlier_descriptors": steps(
        lambda s, a, b: [s.compute(a), s.compute(b), s.copy(a, a, (8, 32, 3)), s.dispatch()], usage=STORAGE
    ),
    "image_clear_restores_earlier_pipeline": steps(
        lambda s, a, b: [s.compute(a), s.compute(a, variant=1), s.clear(s.image()), s.dispatch()],
        usage=STORAGE,
    ),
    "fill_discarded_by_inverted_condition": conditional(lambda s, view: s.fill(s.buffer(1024)), 1, True),
    "copy_suspends_condition_once": conditional(
        lambda s, view: s.copy(s.buffer(64), s.buffer(64), (0, 0, 8), (16, 16, 8)), 0
    ),
    "update_ends_condition": conditional(
        lambda s, view: [s.update(s.buffer(8), 0, 8), render(s, view, CORNER)], 0
    ),
    "image_clear_discarded_by_inverted_condition": conditional(
        lambda s, view: s.clear(s.image(COMBINED)), 0, True
    ),
    "fast_clear_ignores_condition": conditional(lambda s, view: render(s, view, ALL), 0),
    "load_obeys_condition": conditional(lambda s, view: render(s, s.target(load=COLOR)), 0),
    "load_lands_in_second_use": load_in_second_use,
    "repeated_fill_elided_after_copy": steps(
        lambda s, a, b: [s.fill(a), s.barrier(), s.copy(b, a, (0, 0, 8)), s.barrier(), s.fill(a)]
    ),
    "adjacent_fills_merged": steps(lambda s, a, b: [s.fill(a, 0, 8, 1), s.fill(a, 8, 8, 2)]),
    "close_fills_merged_over_gap": steps(lambda s, a, b: [s.fill(a, 0, 8), s.fill(a, 16, 8)]),
    "adjacent_updates_merged_across_buffers": steps(lambda s, a, b: [s.update(a, 0, 8), s.update(b, 8, 8)]),
    "update_inside_fill_lost": steps(lambda s, a, b: [s.fill(a), s.barrier(), s.update(a, 8, 8)]),
    "fill_lost_when_batch_grows": steps(lambda s, a, b: [s.fill(a, 8 * i, 4) for i in range(24)]),
    "repeated_clear_elided_after_rendering": on_image(
        lambda s, image: [
            s.clear(image),
            s.barrier(),
            render(s, s.view(image), CORNER),
            s.barrier(),
            s.clear(image),
        ]
    ),
    "repeated_clear_compares_depth_only": on_image(
        lambda s, image: [s.clear(image, value=(0.5, 1)), s.barrier(), s.clear(image, value=(0.5, 2))],
        format=COMBINED,
    ),
    "one_fast_clear_color_per_image": on_image(
        lambda s, image: [s.clear(image), s.clear(image, (COLOR, 0, 1, 1, 1), value=OTHER_TINT)], layers=2
    ),
    "load_elided_after_image_clear": on_image(
        lambda s, image: [s.clear(image, value=OTHER_TINT), s.barrier(), render(s, s.view(image, load=COLOR))]
    ),
    "repeated_clear_elided_after_draw": in_pass(
        lambda s: [s.pipeline(), s.clear_attachments(), s.draw(), s.clear_attachments()]
    ),
    "clear_lands_after_next_draw": in_pass(
        lambda s: [s.pipeline(), s.draw(), s.clear_attachments(), s.draw()]
    ),
    "full_clear_hoisted_into_load": in_pass(
        lambda s: [s.clear_attachments(), s.clear_attachments(ALL, what=[(COLOR, 0, OTHER_TINT)])]
    ),
    "buffer_barrier_offset_ignored": steps(
        lambda s, a, b: [s.fill(a, 8, 8), s.barrier((a, 8)), s.copy(a, b, (8, 0, 8))]
    ),
    "only_first_buffer_barrier_counts": steps(
        lambda s, a, b: [s.update(a, 0, 8), s.barrier((b, 0), (a, 0)), s.copy(a, b, (0, 0, 8))]
    ),
    "clear_stage_misses_fills": steps(
        lambda s, a, b: [s.fill(a), s.barrier2(CLEAR_STAGE), s.copy(a, b, (0, 0, 8))]
    ),
    "shader_misses_inline_update": steps(
        lambda s, a, b: [s.compute(a), s.update(a, 0, 4), s.barrier(stage=COMPUTE_STAGE), s.dispatch()],
        usage=STORAGE,
    ),
    "write_after_write_unordered": steps(
        lambda s, a, b: [s.fill(a), s.barrier(stage=TRANSFER_STAGE, access=TRANSFER_WRITE), s.update(a, 0, 8)]
    ),
    "resubmission_loses_upload": steps(resubmitted),
    "lone_fill_taken_for_empty": steps(batch_of_two),
    "reset_keeps_fill_data": steps(recorded_again),
    "secondaries_run_backwards": steps(
        lambda s, a, b: s.execute(secondary_fill(s, a, 1), secondary_fill(s, a, 2))
    ),
    "secondary_runs_once": steps(executed_twice),
    "secondary_of_image_clears_dropped": on_image(clear_in_secondary),
}
