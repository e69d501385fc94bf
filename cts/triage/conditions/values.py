"""Which formats and values a finding needs."""

from collections.abc import Iterator

from cts.case.data import Color, Word, as_float, bits, float_word
from cts.case.step import Operand
from cts.case.tree import get, put
from cts.spec.formats import FORMATS
from cts.triage.conditions.trials import Trials, listed
from cts.triage.shrink.values import PLAIN_WORDS, operands, related_formats, with_format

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
    for operand in operands(trials.case):
        if operand.kind == "predicate" or not operand.read:
            continue
        value = get(trials.case, operand.keys)
        results = {
            other: trials.shows(put(trials.case, operand.keys, other))
            for other in _alternatives(operand)
            if _meaning(operand, other) != _meaning(operand, value)
        }
        hits = [other for other, shows in results.items() if shows]
        misses = [other for other, shows in results.items() if shows is False]
        name, where = operand.keys[-1], trials.where(operand.keys)
        if misses:
            shown = listed(map(_show, [value, *hits]), 3)
            yield f"needs {name} such as {shown}{where} (not {listed(map(_show, misses), 3)})"
            if operand.kind == "float":
                yield from _thresholds(trials, operand)
        elif hits:
            yield f"any {name}{where}"


def _thresholds(trials: Trials, operand: Operand) -> Iterator[str]:
    """For a float beyond ±1, how far out it has to be. Floats of one sign are in the order of their bits."""
    for index in range(4) if operand.is_color else (None,):
        keys = operand.keys if index is None else (*operand.keys, index)
        far = bits(get(trials.case, keys))
        near = far & _SIGN | bits("1.0")
        if not abs(as_float(far)) > 1 or trials.shows(put(trials.case, keys, float_word(near))) is not False:
            continue
        while far - near > 1:
            middle = (near + far) // 2
            if (shows := trials.shows(put(trials.case, keys, float_word(middle)))) is None:
                return
            near, far = (near, middle) if shows else (middle, far)
        name = operand.keys[-1] if index is None else f"color[{index}]"
        yield f"needs {name} {'<=' if far & _SIGN else '>='} {float_word(far)}{trials.where(keys)}"


def _alternatives(operand: Operand) -> tuple[Word | Color, ...]:
    if operand.is_color:
        return (*((word, word, word, word) for word in PLAIN_WORDS[operand.kind]), _MIXED[operand.kind])
    return _WORDS[operand.kind]


def _meaning(operand: Operand, value: Word | Color) -> object:
    if isinstance(value, tuple):
        return tuple(map(bits, value))
    return value if operand.kind == "update" else bits(value)


def _show(value: Word | Color) -> str:
    return f"({listed(value)})" if isinstance(value, tuple) else str(value)
