"""Whatever a file or the reducer makes of a case, admission answers or raises Malformed."""

import random
from collections import Counter

import msgspec

from cts.case.program import Case
from cts.reference.admission import admit
from cts.reference.malformed import Malformed
from cts.strategies.choices import Choices
from cts.strategies.invalid import VIOLATIONS
from tests.devices import DEVICES
from tests.rules.devices import UNEVEN, able_to_break
from tests.rules.test_setup import MALFORMED, VALID

ODD_VALUES = (
    None,
    0,
    1,
    2,
    7,
    -1,
    2**31,
    2**32 - 1,
    2**64,
    True,
    "",
    "x",
    "COLOR",
    "D16_UNORM",
    "3D",
    [],
    [0],
)


def slots(node):
    """Every (container, key) in decoded JSON."""
    keys = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    for key in keys:
        yield node, key
        yield from slots(node[key])


def mutants(count, seed=0):
    source = random.Random(seed)
    pairs = (
        violation.pair(able_to_break(violation), Choices.seeded(f"{seed} {vuid}"))
        for vuid, violation in VIOLATIONS.items()
    )
    cases = [*(case for pair in pairs for case in pair), *VALID * 10, *MALFORMED.values()]
    texts = [msgspec.json.encode(case) for case in cases]
    while count:
        tree, second = (msgspec.json.decode(source.choice(texts)) for _ in range(2))
        node, key = source.choice(list(slots(tree)))
        other, other_key = source.choice(list(slots(second)))
        match source.randrange(4):
            case 0:
                del node[key]
            case 1:
                node[key] = source.choice(ODD_VALUES)
            case 2:
                node[key] = other[other_key]
            case _:
                node[other_key if isinstance(node, dict) else key] = other[other_key]
        try:
            yield msgspec.convert(tree, Case, strict=True)
        except msgspec.ValidationError:
            continue
        count -= 1


def outcome(case, caps):
    try:
        admission = admit(case, caps)
    except Malformed:
        return "malformed"
    return "unsupported" if admission.unsupported else "broken" if admission.broken else "valid"


def test_admission_never_fails_in_any_other_way():
    outcomes = Counter(outcome(case, caps) for case in mutants(3000) for caps in (*DEVICES.values(), UNEVEN))
    assert set(outcomes) == {"malformed", "unsupported", "broken", "valid"}
