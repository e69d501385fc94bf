"""Every command under test and every probe, gathered from the modules of their families."""

# ruff: noqa: F403, F405

import re
from typing import get_args

from cts.case.attachment_clears import *
from cts.case.buffers import *
from cts.case.data import *
from cts.case.hazards import *
from cts.case.image_clears import *
from cts.case.image_transfers import *
from cts.case.probes import *
from cts.case.reads import *
from cts.case.regions import *
from cts.case.resources import Range as Range
from cts.case.step import Command as Command
from cts.case.step import Node as Node
from cts.case.step import Spoil as Spoil

AnyCommand = BufferCommand | ImageClearCommand | ClearAttachments | ImageTransferCommand
BUFFER_COMMANDS: tuple[type[Command], ...] = get_args(BufferCommand)
COMMANDS: tuple[type[Command], ...] = get_args(AnyCommand)
# Each command's name in Vulkan, by its name in snake case, which test IDs hold.
COMMAND_NAMES = {
    re.sub(r"\B(?=[A-Z])", "_", command.__name__).lower(): str(command.__struct_config__.tag)
    for command in COMMANDS
}
