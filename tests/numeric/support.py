import struct

import numpy as np

from cts.spec.formats import CLEARABLE, FORMATS

#: Each distinct layout, under the name of the first format that has it.
LAYOUTS = {}
for _name in CLEARABLE:
    for _aspect in FORMATS[_name].aspects:
        if FORMATS[_name].layout(_aspect) not in LAYOUTS.values():
            LAYOUTS[_name] = FORMATS[_name].layout(_aspect)

SHADER_LAYOUTS = {name: layout for name, layout in LAYOUTS.items() if layout.fields[0].bits < 64}


def words(*numbers):
    """A clear value: Python floats as float32, Python integers as they are."""
    packed = b"".join(
        struct.pack("<f", n) if isinstance(n, float) else struct.pack("<I", n % 2**32) for n in numbers
    )
    return struct.unpack("<4I", packed.ljust(16, b"\0"))


def doubles(red, green):
    return struct.unpack("<4I", struct.pack("<2d", red, green))


def members(intervals):
    return {code for low, high in intervals for code in range(low, high + 1)}


def random_texels(layout, count=512):
    return np.random.default_rng(1).integers(0, 256, (count, layout.size), np.uint8)
