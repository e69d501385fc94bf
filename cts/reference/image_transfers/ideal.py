"""Quick tests for the textbook result of a blit within one format, which lies inside what is permitted.

They spare working out the bounds, and decide nothing else: what fails them is compared with the bounds.
"""

import numpy as np

from cts.case.texels import Raw, Reals, same_bytes
from cts.reference.image_transfers.filtering import Axis, Source, picked

# Less than one code, by more than single precision can be off.
_WITHIN = 0.99
# So many values at a time stay in the processor's cache.
_AT_ONCE = 1 << 17


def _read(source: Source, places: list[Reals]) -> tuple[Raw | None, bool, list[Reals]]:
    """The texels around the places, if certain; whether they are UNORM bytes; and the places among them."""
    spans = [range(int(each.min()), int(np.ceil(each.max())) + 1) for each in places]
    found = source(*spans)
    plain = all((each.numeric, each.bits) == ("UNORM", 8) for each in found.layout.fields)
    moved = [each - span.start for each, span in zip(places, spans, strict=True)]
    return found.low[0] if found.exact else None, plain, moved


def is_picked(source: Source, axes: list[Axis], got: Raw) -> bool:
    """Whether each texel has the very bits of the one that its centre falls in."""
    texels, _, places = _read(source, [np.floor(axis.centres).clip(0, axis.size - 1) for axis in axes])
    return texels is not None and same_bytes(picked(texels, [each.astype(np.intp) for each in places]), got)


def is_filtered(source: Source, axes: list[Axis], got: Raw) -> bool:
    """Whether each UNORM byte is one of the two codes around the weighted average."""
    texels, plain, places = _read(source, [(axis.centres - 0.5).clip(0, axis.size - 1) for axis in axes])
    if texels is None or not plain:
        return False
    step = max(_AT_ONCE // got[0].size, 1)
    for start in range(0, len(got), step):
        values: np.ndarray = texels
        for dimension, each in enumerate((places[0][start : start + step], *places[1:])):
            before = each.astype(np.intp)
            first = values.take(before, dimension)
            if (weights := (each - before).astype(np.float32)).any():
                values = np.subtract(values.take(before + (weights > 0), dimension), first, dtype=np.float32)
                weights = weights.reshape(-1, *[1] * (4 - dimension))
                # With a weight for each of its values, numpy runs along a whole row.
                values *= weights.repeat(first.shape[-1], -1) if dimension == 2 else weights
                values += first
            else:
                values = first
        errors = np.subtract(values, got[start : start + step], dtype=np.float32)
        if errors.max() > _WITHIN or errors.min() < -_WITHIN:
            return False
    return True
