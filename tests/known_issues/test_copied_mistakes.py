"""A known wrong value stays known when a copy carries it on, and is not blamed on the copy."""

import pytest
from msgspec.structs import replace

import cts
from cts.case import commands as c
from cts.case.program import Case
from cts.case.resources import Image


@pytest.mark.parametrize("blank", [False, True])
@pytest.mark.parametrize(
    ("driver", "format", "value"),
    [("lavapipe", "B10G11R11_UFLOAT_PACK32", "3.0517578e-05"), ("swiftshader", "R16_SFLOAT", "1000000.0")],
)
def test_a_known_bug_of_a_clear_is_excused_in_a_copy_of_it(driver, format, value, blank):
    clear = c.ClearColorImage(0, (value,) * 4, (c.Range(("COLOR",)),))
    layers, image = c.Layers(("COLOR",)), Image(format, (1, 1, 1))
    copy = c.CopyImage(0, 1, (c.ImageRegion(layers, layers, c.Extent(1, 1, 1)),))
    case = Case((clear, copy), images=(replace(image, blank=blank), image))
    with cts.open_device(driver) as device:
        problems = device.checker.check(case)
        assert any(each.command == copy.name for each in problems)
        assert device.failing(case, problems) == []
