"""Which formats and values a finding needs."""

from collections.abc import Iterator

from cts.case.data import Color, Word, as_float, bits, float_word
from cts.case.tree import get, put
from cts.spec.formats import FORMATS
from cts.triage.conditions.trials import Trials, listed
from cts.triage.shrink.values import PLAIN_WORDS, Slot, related_formats, slots, with_format

_SIGN = 1 << 31
_OTHER_COLORS = ("R8_UINT", "R8_SINT", "R8G8B8A8_SRGB", "R32_SFLOAT")
_OTHER_DEPTHS = ("D16_UNORM_S8_UINT", "X8_D24_UNORM_PACK32")
_MIXED: dict[str, Color] = {
    "float": ("0.25", "0.5", "0.75", "1.0"),
    "uint": (1, 2, 3, 4),
    "sint": (-1, 2, -3, 4),
}
_WORDS: dict[str, tuple[Word, ...]] = {
    "fill": (*PLAIN_WORDS["fill"], "0x7fc00001", "0xdeadbeef"),
    "update": (*PLAIN_WORDS["update"], 1),
    "float": ("0.0", "1.0", "0.5", "0.3"),
    "uint": (0, 1, 90, 255, 256),
}


def formats(trials: Trials) -> Iterator[str]:
    case = trials.case
    for index, image in enumerate(case.images):
        others = _OTHER_COLORS if FORMATS[image.format].aspects == ("COLOR",) else _OTHER_DEPTHS
        names = [
            name for name in dict.fromkeys((*related_formats(image.format), *others)) if name != image.format
        ]
        results = {name: trials.shows(with_format(case, index, name)) for name in names}
        hits = [name for name, shows in results.items() if shows]
        misses = [name for name, shows in results.items() if shows is False]
        where = trials.where(("images", index))
        if misses:
            yield f"needs format {listed([image.format, *hits])}{where} (not {listed(misses)})"
        elif hits:
            yield f"any format{where} (tried {listed(hits)})"


def words(trials: Trials) -> Iterator[str]:
    for slot in slots(trials.case):
        if slot.kind == "predicate" or not _is_read(trials, slot):
            continue
        value = get(trials.case, slot.address)
        results = {
            other: trials.shows(put(trials.case, slot.address, other))
            for other in _alternatives(slot)
            if _meaning(slot, other) != _meaning(slot, value)
        }
        hits = [other for other, shows in results.items() if shows]
        misses = [other for other, shows in results.items() if shows is False]
        name, where = slot.address[-1], trials.where(slot.address)
        if misses:
            shown = listed(map(_show, [value, *hits]), 3)
            yield f"needs {name} such as {shown}{where} (not {listed(map(_show, misses), 3)})"
            if slot.kind == "float":
                yield from _thresholds(trials, slot)
        elif hits:
            yield f"any {name}{where}"


def _thresholds(trials: Trials, slot: Slot) -> Iterator[str]:
    """For a float beyond ±1, how far out it has to be. Floats of one sign are in the order of their bits."""
    for index in range(4) if slot.is_color else (None,):
        address = slot.address if index is None else (*slot.address, index)
        far = bits(get(trials.case, address))
        near = far & _SIGN | bits("1.0")
        if (
            not abs(as_float(far)) > 1
            or trials.shows(put(trials.case, address, float_word(near))) is not False
        ):
            continue
        while far - near > 1:
            middle = (near + far) // 2
            if (shows := trials.shows(put(trials.case, address, float_word(middle)))) is None:
                return
            near, far = (near, middle) if shows else (middle, far)
        name = slot.address[-1] if index is None else f"color[{index}]"
        yield f"needs {name} {'<=' if far & _SIGN else '>='} {float_word(far)}{trials.where(address)}"


def _is_read(trials: Trials, slot: Slot) -> bool:
    """A depth/stencil image clear has both values, whatever aspects its ranges name."""
    ranges = getattr(get(trials.case, slot.address[:-1]), "ranges", None)
    return ranges is None or any(str(slot.address[-1]).upper() in each.aspects for each in ranges)


def _alternatives(slot: Slot) -> tuple[Word | Color, ...]:
    if slot.is_color:
        return (*((word, word, word, word) for word in PLAIN_WORDS[slot.kind]), _MIXED[slot.kind])
    return _WORDS[slot.kind]


def _meaning(slot: Slot, value: Word | Color) -> object:
    if isinstance(value, tuple):
        return tuple(map(bits, value))
    return value if slot.kind == "update" else bits(value)


def _show(value: Word | Color) -> str:
    return f"({listed(value)})" if isinstance(value, tuple) else str(value)
