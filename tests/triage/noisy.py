"""Valid cases with much in them that no bug needs, and bugs to find in them."""

from cts.case import commands as cmd
from cts.case.data import REMAINING, WHOLE_SIZE, Rect, hex_word
from cts.case.facts import facts, sites_under_test
from cts.case.program import Attachment, Case, Conditional, Primary, RenderPass, Secondary, Subpass
from cts.case.resources import TRANSFER, Buffer, Image, Memory
from cts.reference.admission import admit
from cts.reference.malformed import Malformed
from cts.strategies.choices import Choices
from tests.devices import RICH

ADDRESSED = (*TRANSFER, "SHADER_DEVICE_ADDRESS")
SIZE = 300_001
COLORS = {
    "R8G8B8A8_UNORM": ("0.3", "0.7", "-4.5", "0.9"),
    "R16G16B16A16_SFLOAT": ("0.3", "70000.0", "-4.5", "0.9"),
    "R32G32B32A32_UINT": (77, 70_000, 3, 9),
    "R8G8B8A8_UINT": (77, 70_000, 3, 9),
}


def valid(case):
    try:
        admission = admit(case, RICH)
    except Malformed:
        return False
    return not admission.unsupported and not admission.broken


def some_command(condition):
    """A bug that shows in any command whose facts meet the condition."""

    class Facts(dict):
        def __missing__(self, name):
            return frozenset()

    return lambda case: any(condition(Facts(facts(case, site))) for site, _ in sites_under_test(case))


class Oracle:
    """Plays the driver and the verdict, and remembers what it was asked."""

    def __init__(self, bug):
        self.bug, self.asked = bug, []

    def outcome(self, case):
        self.asked.append(case)
        return bool(self.bug(case)) if valid(case) else None

    def keeps(self, case):
        return self.outcome(case) is True


def failing(generator, bug, seed):
    for attempt in range(3000):
        case = generator(Choices.seeded(f"{seed} {attempt}"))
        if bug(case):
            assert valid(case)
            return case
    raise AssertionError("the generator does not reach this bug")


def _buffer_command(choices):
    buffer, offset = choices.below(3), 4 * choices.below(30_000)
    size, word = 4 * choices.between(1, 16_000), hex_word(choices.below(2**32))
    starts = choices.shuffled(range(0, 280_000, 7000))[: choices.between(1, 12)]
    regions = tuple(
        cmd.Region(choices.below(200_000), start + choices.below(999), choices.between(1, 6000))
        for start in starts
    )
    whole = cmd.AddressRange(buffer, offset, size)
    return choices.pick(
        [
            cmd.FillBuffer(buffer, offset, size, word),
            cmd.FillBuffer(buffer, offset, WHOLE_SIZE, word),
            cmd.UpdateBuffer(buffer, offset, size, choices.below(99)),
            cmd.CopyBuffer(buffer, (buffer + 1) % 3, regions),
            cmd.FillMemory(whole, word),
            cmd.UpdateMemory(cmd.AddressRange(buffer, offset, size + 40), size, "a1b2c3"),
            cmd.CopyMemory((cmd.MemoryRegion(cmd.AddressRange((buffer + 1) % 3, 77, size - 1), whole),)),
        ]
    )


def _wrapped(choices, step):
    step = Conditional((step,), choices.below(3), choices.chance(0.5)) if choices.chance(0.2) else step
    return Secondary((step,), simultaneous=True) if choices.chance(0.3) else step


def buffer_program(choices, length=30):
    steps = [_wrapped(choices, _buffer_command(choices)) for _ in range(length)]
    cut = length // 2
    return Case(
        (Primary(tuple(steps[:cut]), times=2), Primary(tuple(steps[cut:]), after="reset")),
        (Memory(SIZE, dedicated=True), Memory(2**20, staged=True)),
        (Buffer(SIZE, usage=ADDRESSED), Buffer(SIZE, 1, 4096, ADDRESSED), Buffer(SIZE, 1, 2**19, ADDRESSED)),
        seed=choices.below(1000),
        synchronization2=True,
        barriers="global",
    )


def image_program(choices):
    images, steps = [], []
    for index in range(3):
        format, width, height = choices.pick(list(COLORS)), choices.between(16, 200), choices.between(16, 200)
        if choices.chance(0.4):
            image = Image(
                format, (width, height, 9), "3D", 4, flags=("2D_ARRAY_COMPATIBLE", "MUTABLE_FORMAT")
            )
        else:
            image = Image(
                format, (width, height, 1), levels=4, layers=11, usage=(*TRANSFER, "SAMPLED"), offset=3
            )
        images.append(image)
        for _ in range(2):
            ranges = []
            for _ in range(choices.between(1, 4)):
                level, layer = choices.below(image.levels), choices.below(image.layers)
                levels = choices.pick([REMAINING, choices.between(1, image.levels - level)])
                layers = choices.pick([REMAINING, choices.between(1, image.layers - layer)])
                ranges.append(cmd.Range(("COLOR",), level, levels, layer, layers))
            steps.append(
                _wrapped(choices, cmd.ClearColorImage(index, COLORS[format], tuple(ranges), "GENERAL"))
            )
    images.append(Image("D32_SFLOAT_S8_UINT", (33, 17, 1), levels=3, layers=5))
    aspects = choices.pick([("DEPTH",), ("STENCIL",), ("DEPTH", "STENCIL")])
    steps.append(cmd.ClearDepthStencilImage(3, "0.37", 77, (cmd.Range(aspects, 1, 2, 2, 3),)))
    return Case(tuple(choices.shuffled(steps)), images=tuple(images), seed=5)


def attachment_program(choices):
    samples, dynamic, mask = choices.pick([1, 4]), choices.chance(0.5), choices.pick([0, 0, 0b1101])
    formats = [*choices.shuffled(list(COLORS))[:3], "D32_SFLOAT_S8_UINT"]
    level = int(samples == 1)
    images = tuple(
        Image(
            format,
            (220, 180, 1),
            levels=1 + level,
            layers=7,
            samples=samples,
            usage=(
                *TRANSFER,
                "SAMPLED",
                "COLOR_ATTACHMENT" if format in COLORS else "DEPTH_STENCIL_ATTACHMENT",
            ),
        )
        for format in formats
    )
    values = [cmd.ClearValue(COLORS.get(format, (0, 0, 0, 0)), "0.37", 77) for format in formats]
    views = tuple(
        Attachment(index, level, choices.below(3), 4, load_op=choices.pick(["LOAD", "CLEAR"]), clear=value)
        for index, value in enumerate(values)
    )
    area, colors = Rect(7, 9, 90, 70), (2, None, 0, 1)

    def rect():
        part = Rect(
            7 + choices.below(10), 9 + choices.below(10), choices.between(1, 80), choices.between(1, 60)
        )
        layers = (0, 1) if mask else (choices.below(2), choices.between(1, 3))
        return cmd.ClearRect(area if choices.chance(0.1) else part, *layers)

    def clear():
        slots = choices.shuffled(range(4))[: choices.between(1, 3)]
        clears = [cmd.ClearAttachment(("COLOR",), values[colors[slot] or 0], slot) for slot in slots]
        clears.append(cmd.ClearAttachment(("DEPTH", "STENCIL"), values[3]))
        return cmd.ClearAttachments(tuple(clears), tuple(rect() for _ in range(choices.between(1, 9))))

    def subpass():
        steps = (clear(), cmd.Draw(area, rect().rect, depth="0.5"), clear())
        steps = tuple(Secondary((step,)) for step in steps) if choices.chance(0.4) else steps
        return Subpass(steps, colors, 3, 3, mask)

    render_pass = RenderPass(views, area, (subpass(), subpass(), subpass()), 1 if mask else 4, dynamic)
    return Case((render_pass,), images=images, seed=3)


def overlapping_writes(case):
    """An update is lost when the command before it is a fill of some of the same bytes."""
    steps = [site.step for site, _ in sites_under_test(case)]
    return any(
        isinstance(fill, cmd.FillBuffer)
        and isinstance(update, cmd.UpdateBuffer)
        and fill.buffer == update.buffer
        and isinstance(fill.size, int)
        and fill.offset < update.offset < fill.offset + fill.size
        for position, fill in enumerate(steps)
        for update in steps[position + 1 :]
    )


def _large_aligned(found):
    return found["size_mod_16"] == {0} and max(found["size"]) > 4096 and found["offset_mod_16"] != {0}


BUGS = {
    "large unaligned fill": (
        buffer_program,
        some_command(lambda f: f["command"] == {"vkCmdFillBuffer"} and _large_aligned(f)),
    ),
    "whole size rounds up": (
        buffer_program,
        some_command(lambda f: True in f["whole_size"] and f["buffer_size_mod_4"] != {0}),
    ),
    "bind offset in a secondary": (
        buffer_program,
        some_command(
            lambda f: (
                f["command"] == {"vkCmdUpdateBuffer"}
                and f["level"] == {"secondary"}
                and max(f["bind_offset"]) > 0
            )
        ),
    ),
    "discarded fill": (
        buffer_program,
        some_command(lambda f: f["command"] == {"vkCmdFillMemoryKHR"} and f["conditional"] == {"discards"}),
    ),
    "ninth region": (buffer_program, some_command(lambda f: max(f["region_count"], default=0) > 8)),
    "long address copy": (
        buffer_program,
        some_command(lambda f: f["command"] == {"vkCmdCopyMemoryKHR"} and max(f["size"]) > 1000),
    ),
    "overlapping writes": (buffer_program, overlapping_writes),
    "one slice of a 3D image": (
        image_program,
        some_command(lambda f: "2D_ARRAY_COMPATIBLE" in f["image_flags"] and max(f["depth"]) > 1),
    ),
    "remaining layers from a base": (
        image_program,
        some_command(lambda f: "layers" in f["remaining"] and min(f["base_layer"]) > 0),
    ),
    "saturated integer": (
        image_program,
        some_command(
            lambda f: f["color_value"] and "UINT" in f["numeric_type"] and "out_of_range" in f["value_class"]
        ),
    ),
    "both aspects written": (image_program, some_command(lambda f: True in f["one_aspect_of_two"])),
    "wide rect": (attachment_program, some_command(lambda f: max(f["rect_width"], default=0) > 64)),
    "unused attachment": (attachment_program, some_command(lambda f: True in f["unused_attachment"])),
    "rect equal to an offset area": (
        attachment_program,
        some_command(lambda f: True in f["rect_equals_area"] and True in f["area_offset"]),
    ),
    "view mask gap": (
        attachment_program,
        some_command(lambda f: f["rect_count"] and True in f["view_mask_gaps"]),
    ),
    "layered multisample load": (
        attachment_program,
        some_command(lambda f: not f["rect_count"] and max(f["samples"]) > 1 and max(f["layer_count"]) > 1),
    ),
}
