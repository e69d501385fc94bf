"""Which codes a clear value may become in each field of a texel. docs/numeric-rules.md gives the reasons."""

from cts.reference.numeric.allowed import RULES, Allowed, Rule
from cts.reference.numeric.clears import Words, permitted
from cts.reference.numeric.intervals import Intervals, contains, describe
from cts.reference.numeric.mistakes import MISTAKES, explain
from cts.reference.numeric.shaders import contains_after_reloads, unchanged

__all__ = [
    "MISTAKES",
    "RULES",
    "Allowed",
    "Intervals",
    "Rule",
    "Words",
    "contains",
    "contains_after_reloads",
    "describe",
    "explain",
    "permitted",
    "unchanged",
]
