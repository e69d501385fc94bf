"""Observations made from the model, for a test to damage."""

import numpy as np

from cts.case.contents import Run, guard_phase
from cts.case.observation import ImageContents, Observed
from cts.case.subresources import GUARD, first_texels, parts
from cts.case.texels import pack
from cts.drivers.runs import pack as pack_bytes
from cts.reference.results import predict
from cts.verdict.compare import compare
from tests.devices import PLAIN


class Result:
    """What a right driver leaves after `case`: `memories` of bytes, and `images` of arrays for each part."""

    def __init__(self, case):
        expected = predict(case)
        self.memories = [
            bytearray(
                b"".join(each.run.cut(start, end - start).to_bytes() for start, end, each in memory.items())
            )
            for memory in expected.memories
        ]
        self.guards = [
            bytearray(Run(GUARD, None, guard_phase(case.seed, i)).to_bytes()) for i in range(len(case.images))
        ]
        self.images = []
        for index, image in enumerate(case.images):
            self.images.append(
                [first_texels(case.seed, index, image, n).copy() for n in range(len(parts(image)))]
            )
            for texels, boxes in zip(self.images[-1], expected.images[index], strict=True):
                for box in (box for box in boxes if box.paint):
                    codes = np.array([[allowed.should[0][0] for allowed in box.paint.allowed]], np.uint64)
                    area, r = texels[box.slices.start : box.slices.stop], box.rect
                    area = area[:, r.y : r.y + r.height, r.x : r.x + r.width] if r else area
                    area[...] = pack(box.paint.layout, codes)[0]

    def problems(self, case):
        """Judged as the result of `case`, which need not be the one that made it."""
        images = [
            ImageContents([pack_bytes(memoryview(part.tobytes())) for part in image], [b"", bytes(guard)])
            for image, guard in zip(self.images, self.guards, strict=True)
        ]
        return compare(
            case, Observed([pack_bytes(memoryview(each)) for each in self.memories], images), PLAIN
        )
