"""Says what a finding needs, by varying one thing at a time in a reduced case.

"Any" means that everything tried showed the finding. A candidate that cannot run proves nothing.
"""

from collections.abc import Callable

from cts.case.program import Case
from cts.triage.conditions import numbers, settings, values
from cts.triage.conditions.trials import Trials

__all__ = ["find_conditions"]

# Those that take few calls come first, in case the calls run out.
_QUESTIONS = (
    settings.sequence,
    settings.lists,
    settings.blocks,
    settings.options,
    settings.render_areas,
    numbers.buffer_numbers,
    numbers.image_numbers,
    values.formats,
    values.words,
    settings.alternatives,
)


def find_conditions(case: Case, outcome: Callable[[Case], bool | None], calls: int = 150) -> list[str]:
    """What is needed comes first, then what is not.

    `outcome` says whether a candidate shows the finding, or None if it is invalid or unsupported.
    """
    trials = Trials(case, outcome, calls)
    phrases = dict.fromkeys(
        phrase for question in _QUESTIONS if not trials.spent for phrase in question(trials)
    )
    return sorted(phrases, key=lambda phrase: not phrase.startswith("needs"))
