"""The reducer, and all that reads a case, on what the suite really generates."""

from functools import partial

import pytest

from cts.case.describe import describe
from cts.case.facts import facts, sites_under_test
from cts.case.files import dumps, loads
from cts.reference.admission import admit
from cts.reference.malformed import Malformed
from cts.strategies.catalogue import SEARCHES
from cts.strategies.choices import Choices
from cts.strategies.invalid import VIOLATIONS
from cts.triage.conditions import find_conditions
from cts.triage.shrink import shrink
from cts.triage.shrink.steps import action_paths
from tests.devices import RICH
from tests.triage.noisy import Oracle, failing, some_command


def check_readable(case):
    assert loads(dumps(case), "x.json") == case
    assert describe(case)
    assert all(facts(case, site)["command"] for site, _ in sites_under_test(case))


@pytest.mark.parametrize("name", SEARCHES)
def test_a_bug_in_every_use_of_a_command_ends_tiny(name):
    for seed in range(2):
        case = failing(partial(SEARCHES[name], RICH), some_command(bool), seed)
        check_readable(case)
        commands = [site.step.name for site, _ in sites_under_test(case)]
        bug = some_command(lambda found, commands=commands: commands[-1] in found["command"])
        result = shrink(case, Oracle(bug).keeps)
        shown = "\n".join(describe(result))
        assert len(action_paths(result)) == 1, shown
        assert all(memory.size <= 1024 for memory in result.memories), shown
        assert all(max(*image.extent, image.levels, image.layers) <= 2 for image in result.images), shown


@pytest.mark.parametrize("vuid", [vuid for vuid, each in VIOLATIONS.items() if each.available(RICH) is None])
def test_a_broken_rule_stays_the_same(vuid):
    def broken(case):
        try:
            return {each.vuid for each in admit(case, RICH, run=False).broken}
        except Malformed:
            return None

    case, _ = VIOLATIONS[vuid].pair(RICH, Choices.seeded(vuid))
    check_readable(case)
    rules = broken(case)
    result = shrink(case, lambda candidate: broken(candidate) == rules)
    assert vuid in broken(result)
    assert all(memory.size <= 2**18 for memory in result.memories), "\n".join(describe(result))
    assert find_conditions(result, lambda candidate: None, 40) == []
