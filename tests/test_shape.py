"""A command has few homes, and the machinery works from what it says about itself."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import cts
from cts.case.commands import COMMAND_NAMES, COMMANDS, ClearColorImage, FillBuffer, Range
from cts.case.describe import describe
from cts.case.facts import facts
from cts.case.program import Case
from cts.case.resources import Buffer, Image, Memory
from cts.case.step import BufferAccess, Command, ImageAccess, Use
from cts.case.walk import walk
from cts.drivers.plan import BufferRange, Subresources, plan
from cts.reference.families import COMMAND_MODELS

ROOT = Path(cts.__file__).parent
SOURCES = {path.relative_to(ROOT): path.read_text() for path in ROOT.rglob("*.py")}
MACHINERY = {"verdict", "triage", "reporting", "plugin", "cli"}
MOST_FILES = 7
PLAIN = [word for word in COMMAND_NAMES if word != "clear_attachments"]


def files_that_name(word):
    """As a class, a Vulkan function, or in snake case. A longer name is another command's."""
    camel = word.title().replace("_", "")
    pattern = re.compile(rf"{camel}(?!\d|To[A-Z]|Info)|{word}(?!_?\d|_to_)")
    return sorted(path for path, text in SOURCES.items() if pattern.search(text))


@pytest.mark.parametrize("word", PLAIN)
def test_a_plain_command_is_named_in_few_files_and_never_by_the_machinery(word):
    files = files_that_name(word)
    assert [path for path in files if path.parts[0] in MACHINERY] == []
    assert 3 <= len([path for path in files if path.parts[0] not in ("strategies", "suite")]) <= MOST_FILES, (
        files
    )


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_lives_in_the_module_of_its_family(command):
    family = command.__module__.removeprefix("cts.case.")
    assert COMMAND_MODELS[command].check.__module__.startswith(f"cts.reference.{family}")
    assert command.__name__ in SOURCES[Path("drivers", f"{family}.py")]


def test_only_the_drivers_process_loads_vulkan():
    code = "import sys, cts.plugin.worker, cts.cli.replay, cts.cli.export; sys.exit('vulkan' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


class ReadLayer(Command, frozen=True, tag="vkCmdReadLayer"):
    """A command that the source has never heard of, from an image to a buffer."""

    layer: int

    def image_accesses(self, case):
        where = Range(("COLOR",), base_layer=self.layer)
        return [ImageAccess(Use.COPY_READ, 0, {(): where}, "TRANSFER_SRC_OPTIMAL")]

    def buffer_accesses(self, case):
        return [BufferAccess(Use.COPY_WRITE, 0, 16, 64, (), (), 4)]

    def arguments(self, case):
        return f"layer={self.layer}"


def test_a_new_command_gets_barriers_text_and_facts_from_its_own_answers():
    clear = ClearColorImage(0, (0, 0, 0, 0), (Range(("COLOR",), layer_count=2),))
    image = Image("R8G8B8A8_UNORM", (4, 4, 1), layers=2)
    case = Case((clear, FillBuffer(0, 0, 32, 0), ReadLayer(1)), (Memory(128),), (Buffer(128),), (image,))
    assert {(*each.before, each.after, each.on) for each in plan(case, 0).barriers[(2,)]} == {
        (Use.CLEAR, Use.COPY_WRITE, BufferRange(0, 16, 16)),
        (Use.CLEAR, Use.COPY_READ, Subresources(0, 0, 1, 1, "TRANSFER_DST_OPTIMAL", "TRANSFER_SRC_OPTIMAL")),
    }
    assert describe(case)[-1] == "vkCmdReadLayer(layer=1)"
    found = facts(case, walk(case)[-1], names={"command", "offset", "size", "buffer_size"})
    assert found == {"command": {"vkCmdReadLayer"}, "offset": {16}, "size": {64}, "buffer_size": {128}}
