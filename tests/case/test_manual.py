"""docs/case-format.md says what the code does."""

from pathlib import Path

from cts.case.data import defaults
from cts.case.facts import FACTS
from cts.case.files import loads
from tests.case.arbitrary import struct_types
from tests.case.samples import FILL

PAGE = (Path(__file__).parents[2] / "docs" / "case-format.md").read_text()


def test_the_example_loads():
    assert loads(PAGE.split("```json")[1].split("```")[0], "the example") == FILL


def test_every_field_is_named():
    for kind in struct_types():
        for name in kind.__struct_fields__:
            assert (f"`{name}`" if name in defaults(kind) else f"**`{name}`**") in PAGE


def test_every_fact_is_listed():
    assert all(f"| `{name}` | {meaning} |" in PAGE for name, meaning in FACTS.items())
