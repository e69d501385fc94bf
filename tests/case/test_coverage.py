from collections import Counter, defaultdict
from itertools import combinations

import pytest

from cts.case.coverage import AND, UNPAIRED, Coverage, Hole, exclusive, fact_of, feature, holes
from cts.case.facts import facts, sites_under_test
from cts.case.program import Secondary
from cts.case.tree import put
from cts.strategies.choices import Choices
from cts.triage.shrink import shrink
from tests.case.samples import FILL, SAMPLES
from tests.triage.noisy import BUGS, Oracle, attachment_program, buffer_program, failing, image_program

WHOLE = put(FILL, ("commands", 0, "size"), "VK_WHOLE_SIZE")
CASES = [*SAMPLES.values(), *SAMPLES.values()] + [
    generator(Choices.seeded(seed))
    for generator in (buffer_program, image_program, attachment_program)
    for seed in range(3)
]


def counted(cases):
    coverage = Coverage()
    for case in cases:
        coverage.add(case)
    return coverage.counts()


def in_secondary(case):
    return put(case, ("commands",), (Secondary(case.commands),))


def features(case, site):
    return sorted(
        {feature(name, value) for name, values in facts(case, site).items() for value in values} - {None}
    )


def test_counts_are_those_of_counting_every_pair_plainly():
    expected = defaultdict(Counter)
    for case in CASES:
        for site, _ in sites_under_test(case):
            singles = features(case, site)
            paired = [each for each in singles if fact_of(each) not in UNPAIRED]
            pairs = [a + AND + b for a, b in combinations(paired, 2) if fact_of(a) != fact_of(b)]
            expected[site.step.name].update(singles + pairs)
    assert counted(CASES) == expected


def test_counts_merge_by_addition():
    first, second = counted(CASES[:7]), counted(CASES[7:])
    for command, counts in counted(CASES).items():
        assert Counter(first.get(command)) + Counter(second.get(command)) == counts


def test_keys():
    counts = counted([FILL, in_secondary(WHOLE), in_secondary(WHOLE)])["vkCmdFillBuffer"]
    assert counts["level=secondary"] == counts["level=secondary & whole_size=True"] == 2
    assert counts["size=4097..65536"] == 3
    assert counted([]) == {}


@pytest.mark.parametrize(
    ("size", "name"), [(0, "0"), (4096, "257..4096"), (4097, "4097..65536"), (2**40, "1048577..")]
)
def test_size_classes(size, name):
    assert feature("size", size) == f"size={name}"


def test_holes_are_pairs_that_could_have_met():
    cases = [FILL, WHOLE, in_secondary(FILL)]
    found = holes(counted(cases))
    assert Hole("vkCmdFillBuffer", "level=secondary", "whole_size=True") in found
    assert Hole("vkCmdFillBuffer", "reaches_end=False", "whole_size=True") not in found
    assert not [hole for hole in holes(counted([*cases, in_secondary(WHOLE)])) if "level=" in str(hole)]


def test_no_valid_simple_command_has_a_pair_that_is_called_impossible():
    checked = 0
    for generator, bug in BUGS.values():
        oracle = Oracle(bug)
        shrink(failing(generator, bug, 0), oracle.keeps)
        for case in filter(Oracle(lambda case: True).keeps, oracle.asked[-25:]):
            for site, _ in sites_under_test(case):
                found = facts(case, site)
                if all(
                    len(values) == 1
                    for name, values in found.items()
                    if name not in ("usage", "format_aspects")
                ):
                    checked += 1
                    pairs = combinations(features(case, site), 2)
                    assert not [(a, b) for a, b in pairs if fact_of(a) != fact_of(b) and exclusive(a, b)]
    assert checked > 100
