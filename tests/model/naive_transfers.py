"""Copies, blits and resolves done one texel at a time, as a second opinion on the model.

It shares no geometry and no conversions with the model. A `Driver` says how it uses each freedom that the
specification leaves, and which mistake it makes.
"""

import math
import struct
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

import numpy as np

from cts.case import commands as c
from cts.case.contents import Run, guard_phase, memory_phase, update_run
from cts.case.observation import ImageContents, Observed
from cts.case.subresources import GUARD, first_texels, parts
from cts.case.texels import to_shader
from cts.case.walk import actions
from cts.drivers.runs import pack

ELEMENT = {"R": 0, "G": 1, "B": 2, "A": 3, "D": 0, "S": 0}
MANTISSA = {10: 5, 11: 6, 16: 10, 32: 23}
HALF = Fraction(1, 2)


@dataclass(frozen=True)
class Driver:
    bits: int = 8  # subTexelPrecisionBits
    snap: object = round  # Takes a coordinate to a multiple of 2 ** -bits.
    snaps_nearest: bool = False  # Whether the nearest filter sees the snapped coordinate too.
    drift: float = 0  # The relative error of a coordinate.
    arithmetic: str = "double"  # Or "float32", "difference" (a + t * (b - a), in float32), or "fixed".
    rounding: object = round
    flushes: bool = False
    clamps_to_region: bool = False
    clamps_snorm_late: bool = False
    widens: bool = False  # Takes components of 5 and 6 bits to 8.
    resolve: str = "average"  # Or "first", "last", "min", "max", "weighted", or "encoded" (sRGB codes).
    fills_padding: bool = False  # Sets the bits of a texel that belong to no component.
    # "shift", "filter", "colour_space", "wrap", "row_padding", "nan" or "low_bits".
    mistake: str = ""


def single(value):
    with np.errstate(over="ignore"):
        return float(np.float32(value))


def word(value):
    if isinstance(value, int):
        return value % 2**32
    return int(value, 16) if value.startswith("0x") else int(np.float32(value).view(np.uint32))


def limits(field):
    if field.numeric in ("SNORM", "SSCALED", "SINT"):
        return -(2 ** (field.bits - 1)), 2 ** (field.bits - 1) - 1
    return 0, 2**field.bits - 1


def float_shape(field):
    """The bits of the mantissa, and the exponent field of infinity."""
    mantissa = MANTISSA[field.bits]
    return mantissa, 2 ** (field.bits - mantissa - (field.numeric == "SFLOAT")) - 1


def value_of(field, code, driver, linear):
    if field.numeric.endswith("FLOAT"):
        bits, top = float_shape(field)
        exponent, mantissa = code >> bits & top, code % 2**bits
        if exponent == top:
            size = math.nan if mantissa else math.inf
        elif exponent:
            size = math.ldexp(2**bits + mantissa, exponent - top // 2 - bits)
        else:
            size = 0.0 if driver.flushes else math.ldexp(mantissa, 1 - top // 2 - bits)
        return -size if code >> bits > top else size
    high = limits(field)[1]
    number = code - 2**field.bits if code > high else code
    if field.numeric.endswith(("INT", "SCALED")):
        return number
    if driver.widens and field.bits in (5, 6):
        return (code << 8 - field.bits | code >> 2 * field.bits - 8) / 255
    value = number / high
    if field.numeric == "SRGB" and linear:
        return value / 12.92 if value <= 0.04045 else ((value + 0.055) / 1.055) ** 2.4
    return value if driver.clamps_snorm_late else max(value, -1.0)


def float_code(field, value, driver):
    bits, top = float_shape(field)
    if math.isnan(value):
        return top << bits | 1 << bits - 1
    negative = math.copysign(1, value) < 0
    if negative and field.numeric == "UFLOAT":
        return 0
    code = top << bits
    if math.isfinite(value):
        exponent = max(math.frexp(value)[1] - 1 + top // 2, 1) if value else 1
        steps = driver.rounding(math.ldexp(abs(value), bits + top // 2 - exponent))
        code = min((exponent - 1 << bits) + steps, code - (driver.rounding is math.floor))
    return (0 if driver.flushes and code < 2**bits else code) | negative << field.bits - 1


def code_of(field, value, driver, linear):
    if field.numeric.endswith("FLOAT"):
        return float_code(field, value, driver)
    low, high = limits(field)
    if field.numeric.endswith("INT"):
        return (value if driver.mistake == "low_bits" else min(max(value, low), high)) % 2**field.bits
    value = 0.0 if math.isnan(value) else value
    if field.numeric.endswith("SCALED"):
        scaled = min(max(value, low), high)
    else:
        value = min(max(value, -1.0 if low else 0.0), 1.0)
        if field.numeric == "SRGB" and linear:
            value = value * 12.92 if value <= 0.0031308 else 1.055 * value ** (1 / 2.4) - 0.055
        scaled = value * high
    # What is whole but for the error of this arithmetic has no second neighbour.
    whole = abs(scaled - round(scaled)) <= abs(scaled) * 2**-21
    return (round if whole else driver.rounding)(scaled) % 2**field.bits


def shared_code(colour, driver):
    colour = [0.0 if math.isnan(each) else min(max(each, 0.0), 511 * 2.0**7) for each in colour]
    rounding = math.floor if driver.rounding is math.floor else lambda value: math.floor(value + 0.5)
    exponent = next(e for e in range(32) if rounding(math.ldexp(max(colour), 24 - e)) < 512)
    return exponent << 27 | sum(rounding(math.ldexp(v, 24 - exponent)) << 9 * i for i, v in enumerate(colour))


def decode(layout, raw, driver, linear=True):
    whole, colour = int.from_bytes(raw, "little"), [0, 0, 0, 1]
    for field in layout.fields:
        code = whole >> field.offset & 2**field.bits - 1
        if field.name == "RGB":
            colour[:3] = (math.ldexp(code >> 9 * i & 511, (code >> 27) - 24) for i in range(3))
        else:
            colour[ELEMENT[field.name]] = value_of(field, code, driver, linear)
    return colour


def encode(layout, colour, driver, linear=True):
    whole = 0
    for field in layout.fields:
        if field.name == "RGB":
            whole = shared_code(colour[:3], driver)
        else:
            whole |= code_of(field, colour[ELEMENT[field.name]], driver, linear) << field.offset
    return whole.to_bytes(layout.size, "little")


def blocks(texels, block):
    return (texels + block - 1) // block


class Machine:
    """Runs `case` as it is made. It knows no sparse buffers, 3D blocks, 64-bit fields or decompression."""

    def __init__(self, case, driver):
        self.case, self.driver = case, driver
        self.memories = [
            bytearray(Run(each.size, None, memory_phase(case.seed, index)).to_bytes())
            for index, each in enumerate(case.memories)
        ]
        self.images = [
            {
                (part.aspect, part.level): (part, first_texels(case.seed, index, image, number).copy())
                for number, part in enumerate(parts(image))
            }
            for index, image in enumerate(case.images)
        ]
        for site in actions(case):
            self.run(site.step)

    def observed(self):
        images = []
        for index, image in enumerate(self.case.images):
            read = [
                to_shader(part.layout, texels) if image.fetched else texels
                for part, texels in self.images[index].values()
                if image.sampled or not image.blank
            ]
            guard = Run(GUARD, None, guard_phase(self.case.seed, index)).to_bytes()
            images.append(ImageContents([pack(memoryview(each.tobytes())) for each in read], [b"", guard]))
        return Observed([pack(memoryview(each)) for each in self.memories], images)

    def run(self, step):
        if isinstance(step, c.UpdateBuffer):
            self.bytes_of(step.buffer)[step.offset :][: step.size] = update_run(
                step.data, step.size
            ).to_bytes()
        elif isinstance(step, c.ClearColorImage | c.ClearDepthStencilImage):
            self.clear(step)
        elif isinstance(step, c.CopyBufferToImage | c.CopyImageToBuffer):
            for region in step.regions:
                self.buffer_copy(step, region)
        else:
            for region in step.regions:
                for aspect, other in zip(sorted(region.src.aspects), sorted(region.dst.aspects), strict=True):
                    src = self.select(step.src, region.src, aspect)
                    dst = self.select(step.dst, region.dst, other)
                    (self.blit if isinstance(step, c.BlitImage) else self.move)(step, region, *src, *dst)

    def bytes_of(self, index):
        buffer = self.case.buffers[index]
        return memoryview(self.memories[buffer.memory])[buffer.offset :][: buffer.size]

    def select(self, index, layers, aspect):
        """A part, and its texels: of the chosen layers, or of all the slices of a 3D image."""
        part, texels = self.images[index][aspect, layers.base_level]
        if self.case.images[index].type == "3D":
            return part, texels
        count = None if layers.layer_count == c.REMAINING else layers.layer_count
        return part, texels[layers.base_layer :][:count]

    def clear(self, step):
        words = step.color if isinstance(step, c.ClearColorImage) else (step.depth, 0, 0, 0)
        for each in step.ranges:
            for aspect, level in self.images[step.image]:
                after = level - each.base_level
                if (
                    aspect in each.aspects
                    and after >= 0
                    and (each.level_count == c.REMAINING or after < each.level_count)
                ):
                    layers = c.Layers((aspect,), level, each.base_layer, each.layer_count)
                    part, texels = self.select(step.image, layers, aspect)
                    kind = {"UINT": "4I", "SINT": "4i"}.get(part.layout.fields[0].numeric, "4f")
                    colour = struct.unpack(kind, struct.pack("4I", *map(word, words)))
                    colour = [word(step.stencil) % 256] if aspect == "STENCIL" else colour
                    # The freedoms of a clear are another test's subject.
                    driver = Driver(mistake="low_bits")
                    texels[...] = list(encode(part.layout, colour, driver))

    def copied(self, layout, raw):
        whole = int.from_bytes(raw, "little")
        if self.driver.fills_padding:
            whole |= 256**layout.size - 1 - sum(2**each.bits - 1 << each.offset for each in layout.fields)
        for field in layout.fields if self.driver.mistake == "nan" else ():
            code = whole >> field.offset & 2**field.bits - 1
            if field.numeric == "SFLOAT" and math.isnan(value_of(field, code, self.driver, True)):
                whole ^= (code ^ float_code(field, math.nan, self.driver)) << field.offset
        return whole.to_bytes(layout.size, "little")

    def buffer_copy(self, step, region):
        part, texels = self.select(step.image, region.subresource, region.subresource.aspects[0])
        memory, size, (across, down) = self.bytes_of(step.buffer), part.layout.size, part.block
        row = blocks(max(region.row_length, region.extent.width), across) * size
        slice_size = blocks(max(region.image_height, region.extent.height), down) * row
        depth = region.extent.depth if self.case.images[step.image].type == "3D" else len(texels)
        rows, columns = blocks(region.extent.height, down), blocks(region.extent.width, across)
        shift = self.driver.mistake == "shift"
        for z, y, x in product(range(depth), range(rows), range(columns)):
            at = region.buffer_offset + z * slice_size + y * row + x * size
            line = texels[region.offset.z + z, region.offset.y // down + y, :, 0]
            column = region.offset.x // across + x
            if isinstance(step, c.CopyBufferToImage):
                at += size * (shift and at + 2 * size <= len(memory))
                line[column] = list(self.copied(part.layout, memory[at : at + size]))
                continue
            memory[at : at + size] = self.copied(part.layout, line[(column + shift) % len(line)].tobytes())
            if self.driver.mistake == "row_padding" and x == columns - 1 and y < rows - 1:
                memory[at + size : at + row - x * size] = bytes(row - columns * size)

    def move(self, step, region, src, source, dst, target):
        """A copy between images, or a resolve."""
        depth = region.extent.depth if self.case.images[step.src].type == "3D" else len(source)
        rows, columns = blocks(region.extent.height, src.block[1]), blocks(region.extent.width, src.block[0])
        one, other = region.src_offset, region.dst_offset
        for z, y, x in product(range(depth), range(rows), range(columns)):
            column = (one.x // src.block[0] + x + (self.driver.mistake == "shift")) % source.shape[2]
            samples = [each.tobytes() for each in source[one.z + z, one.y // src.block[1] + y, column]]
            if isinstance(step, c.ResolveImage):
                samples = [self.resolved(src.layout, samples)]
            else:
                samples = [self.copied(src.layout, each) for each in samples]
            at = other.z + z, other.y // dst.block[1] + y, other.x // dst.block[0] + x
            target[at] = [list(each) for each in samples]

    def resolved(self, layout, samples):
        mode = self.driver.resolve
        if mode in ("first", "last") or layout.fields[0].numeric.endswith("INT"):
            return samples[0 if mode in ("first", "average") else -1]
        linear = mode != "encoded"
        weights = range(1, len(samples) + 1) if mode == "weighted" else [1] * len(samples)
        colour = []
        for values in zip(*(decode(layout, each, self.driver, linear) for each in samples), strict=True):
            if mode in ("min", "max"):
                colour.append((min if mode == "min" else max)(values))
                continue
            total = 0.0
            for weight, value in zip(weights, values, strict=True):
                total = self.rounded(total + self.rounded(weight / sum(weights) * value))
            colour.append(total)
        return encode(layout, colour, self.driver, linear)

    def rounded(self, value):
        if self.driver.arithmetic == "double":
            return value
        return math.copysign(0, value) if self.driver.flushes and abs(value) < 2**-126 else single(value)

    def taps(self, at, src, dst, size, linear, shift):
        """Along one axis: the two texels that destination texel `at` reads, and the second one's weight."""
        driver = self.driver
        u = (at + HALF - dst[0]) * Fraction(src[1] - src[0], dst[1] - dst[0]) + src[0] + shift
        u *= 1 + Fraction(driver.drift) * (size > 1)
        if linear or driver.snaps_nearest:
            u = Fraction(driver.snap(u * 2**driver.bits), 2**driver.bits)
        first = math.floor(u - HALF * linear)
        low, high = sorted(src) if driver.clamps_to_region else (0, size)
        both = (
            each % size if driver.mistake == "wrap" else min(max(each, low), high - 1)
            for each in (first, first + linear)
        )
        return *both, float(u - HALF - first) * linear

    def mix(self, one, other, weight, steps):
        """`steps` is the code of 1 in a filter that works on the source's integers."""
        if not weight:
            return one
        if steps:
            low, high = round(one * steps), round(other * steps)
            return (low + math.floor((high - low) * weight)) / steps
        if self.driver.arithmetic == "difference":
            return self.rounded(one + self.rounded(weight * self.rounded(other - one)))
        return self.rounded(self.rounded((1 - weight) * one) + self.rounded(weight * other))

    def blit(self, step, region, src, source, dst, target):
        driver = self.driver
        linear = (step.filter == "LINEAR") != (driver.mistake == "filter")
        axes = []
        for name, size in zip("zyx", source.shape, strict=False):
            one, other = (
                [getattr(each, name) for each in side] for side in (region.src_offsets, region.dst_offsets)
            )
            if name == "z" and self.case.images[step.src].type != "3D" and len(source) > 1:
                axes.append({other[0] + layer: (layer, layer, 0) for layer in range(len(source))})
                continue
            shift = driver.mistake == "shift" and name == "x"
            axes.append({at: self.taps(at, one, other, size, linear, shift) for at in range(*sorted(other))})
        steps = [0] * 4
        for field in src.layout.fields:
            if driver.arithmetic == "fixed" and field.numeric.endswith("NORM"):
                steps[ELEMENT[field.name]] = (
                    255 if driver.widens and field.bits in (5, 6) else limits(field)[1]
                )
        decodes, known = driver.mistake != "colour_space", {}

        def sample(at, rest):
            if not rest:
                if at not in known:
                    known[at] = decode(src.layout, source[at][0].tobytes(), driver, decodes)
                return known[at]
            first, second, weight = rest[0]
            one, other = sample((*at, first), rest[1:]), sample((*at, second if weight else first), rest[1:])
            return [self.mix(a, b, weight, each) for a, b, each in zip(one, other, steps, strict=True)]

        for at in product(*axes):
            colour = sample((), [axis[each] for axis, each in zip(axes, at, strict=True)])
            if src.layout.fields[0].numeric == "SNORM":
                colour = [max(each, -1.0) for each in colour]
            target[at][0] = list(encode(dst.layout, colour, driver, decodes))
