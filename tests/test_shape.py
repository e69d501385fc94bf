"""A command has few homes, and the machinery works from what it says about itself."""

import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest
from msgspec.structs import replace

import cts
from cts.case.commands import COMMAND_NAMES, COMMANDS, ClearColorImage, FillBuffer, Range
from cts.case.contents import Run
from cts.case.describe import describe
from cts.case.facts import facts
from cts.case.program import Case
from cts.case.resources import Buffer, Image, Memory
from cts.case.step import BufferAccess, Command, ImageAccess, Use
from cts.drivers.plan import BufferRange, Subresources, plan
from cts.reference.families import COMMAND_MODELS, MODELS
from cts.reference.model import StepModel
from cts.reference.state import Bytes
from cts.triage.shrink import shrink
from tests.verdict.fake import Result

ROOT = Path(cts.__file__).parent
SOURCES = {path.relative_to(ROOT): path.read_text() for path in ROOT.rglob("*.py")}
MACHINERY = {"verdict", "triage", "reporting", "plugin", "cli"}
MOST_HOMES = 11
FAMILIES = {command.__module__.removeprefix("cts.case.") for command in COMMANDS}
WORDS = dict(zip(COMMANDS, COMMAND_NAMES, strict=True))
PLAIN = [word for word in COMMAND_NAMES if word != "clear_attachments"]


def files_that_name(word):
    """As a class, a function or in snake case, comments included. A longer name is another command's."""
    camel = word.title().replace("_", "")
    pattern = re.compile(rf"{camel}(?!\d|To[A-Z]|Info)|{word}(?!_?\d|_to_)")
    return sorted(path for path, text in SOURCES.items() if pattern.search(text))


def home(path):
    """Its family's package, where the family has one, or else the file."""
    return path.parts[:2] if path.parts[1:] and path.parts[1] in FAMILIES else path.parts


@pytest.mark.parametrize("word", PLAIN)
def test_a_plain_command_is_named_in_few_places_and_never_by_the_machinery(word):
    files = files_that_name(word)
    assert [path for path in files if path.parts[0] in MACHINERY] == []
    assert 5 <= len(set(map(home, files))) <= MOST_HOMES, files


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_lives_in_the_module_of_its_family(command):
    family = command.__module__.removeprefix("cts.case.")
    assert COMMAND_MODELS[command].check.__module__.startswith(f"cts.reference.{family}")
    assert hasattr(importlib.import_module(f"cts.strategies.{family}"), WORDS[command])
    assert Path("suite", f"test_{family}.py") in SOURCES
    assert command.__name__ in SOURCES[Path("drivers", f"{family}.py")]


def test_only_the_drivers_process_loads_vulkan():
    code = "import sys, cts.plugin.worker, cts.cli.replay, cts.cli.export; sys.exit('vulkan' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


class ReadLayer(Command, frozen=True, tag="vkCmdReadLayer"):
    """A command that the source has never heard of, from an image to a buffer."""

    image: int
    range: Range
    buffer: int
    offset: int
    use: Use = Use.COPY_READ

    references = {"image": "images", "buffer": "buffers"}

    def image_accesses(self, case):
        return [ImageAccess(self.use, self.image, {("range",): self.range}, "GENERAL")]

    def buffer_accesses(self, case):
        return [BufferAccess(Use.COPY_WRITE, self.buffer, self.offset, 64, ("offset",), (), 4)]

    def arguments(self, case):
        return f"range={self.range}"


class CopyLayer(Command, frozen=True, tag="vkCmdCopyLayer"):
    def image_accesses(self, case):
        return [ImageAccess(use, 0, {(): LAYER}, "GENERAL") for use in (Use.COPY_READ, Use.COPY_WRITE)]


IMAGE = Image("R8G8B8A8_UNORM", (4, 4, 1), layers=2)
LAYER = Range(("COLOR",), base_layer=1)
CLEAR, READ = ClearColorImage(0, (0, 0, 0, 0), (LAYER,), "GENERAL"), ReadLayer(0, LAYER, 0, 16)


def case_of(*steps):
    return Case(steps, (Memory(1024),), (Buffer(1024),), (IMAGE, IMAGE))


def test_a_new_command_gets_the_weakest_barriers_from_its_own_answers():
    reads = READ, replace(READ, offset=128), replace(READ, offset=256, use=Use.SHADER_READ)
    barriers = plan(case_of(CLEAR, FillBuffer(0, 0, 32, 0), *reads, CLEAR, CopyLayer()), 0).barriers
    layer = Subresources(0, 0, 1, 1, "GENERAL", "GENERAL")
    waits = {at: {(each.before, each.after, each.on) for each in barriers[at,]} for (at,) in barriers if at}
    assert waits == {
        2: {
            (frozenset([Use.CLEAR]), Use.COPY_WRITE, BufferRange(0, 16, 16)),
            (frozenset([Use.CLEAR]), Use.COPY_READ, layer),
        },
        4: {(frozenset([Use.CLEAR]), Use.SHADER_READ, layer)},
        5: {(frozenset([Use.COPY_READ, Use.SHADER_READ]), Use.CLEAR, layer)},
        6: {(frozenset([Use.CLEAR]), Use.ANY, layer)},
    }


def test_a_new_command_is_described_blamed_and_reduced_from_its_own_answers(monkeypatch):
    def apply(step, site, state):
        state.write(step.buffer, step.offset, 64, Bytes(Run(0, b"\0")), site)

    monkeypatch.setitem(MODELS, ReadLayer, StepModel(check=lambda *_: None, apply=apply))
    case = case_of(CLEAR, replace(READ, image=1, offset=512))
    (problem,) = Result(case_of(CLEAR)).problems(case)
    assert (problem.command, problem.symptoms) == ("vkCmdReadLayer", ("nothing_written",))
    assert facts(case, problem.site, names={"offset", "size"}) == {"offset": {512}, "size": {64}}
    small = shrink(case, lambda each: any(step.name == "vkCmdReadLayer" for step in each.commands))
    assert (small.commands, len(small.images)) == ((ReadLayer(0, Range(("COLOR",)), 0, 0),), 1)
    assert describe(small)[-1] == "vkCmdReadLayer(range={aspectMask=COLOR})"
