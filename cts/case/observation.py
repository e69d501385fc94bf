"""What became of a case on a driver."""

from typing import Literal

import msgspec

from cts.case.contents import Contents
from cts.case.walk import Path


class Message(msgspec.Struct, frozen=True):
    """An error or warning from the validation layer."""

    id: str
    text: str
    error: bool
    # The step that was being recorded, if one of the case's was.
    path: Path | None = None
    # The message came from the submission of the case's commands.
    at_submit: bool = False


class ImageContents(msgspec.Struct, frozen=True, array_like=True):
    # One for each of `case.subresources.parts(image)`: texels, or four shader words for each sample.
    # Empty if another image has taken over the memory.
    parts: list[Contents]
    # The bytes before and after the image in its allocation, unless no buffer can reach that memory.
    guards: list[Contents]


class Observed(msgspec.Struct, frozen=True, array_like=True, tag=0):
    """The case ran, or was only recorded, in which event there are messages alone."""

    memories: list[Contents] = []
    images: list[ImageContents] = []
    messages: list[Message] = []


class Unsupported(msgspec.Struct, frozen=True, array_like=True, tag=1):
    reason: str
    # The device could have run the case, but something went wrong, such as a refused allocation.
    lost: bool = False


NO_MEMORY = Unsupported("the device is out of memory", lost=True)


class Fatal(msgspec.Struct, frozen=True, array_like=True, tag=2):
    """The driver's process crashed or hung, or the device was lost."""

    kind: Literal["crash", "timeout", "device_lost"]
    # Such as "SIGSEGV".
    detail: str
    # What the adapter was doing: "set-up", "recording", "execution" or "read-back".
    stage: str = ""
    # The end of what the process wrote.
    output: str = ""


class Failed(msgspec.Struct, frozen=True, array_like=True, tag=3):
    """The adapter could not do its own part."""

    reason: str


Observation = Observed | Unsupported | Fatal | Failed
