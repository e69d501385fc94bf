"""The valid-usage IDs of the commands under test and of their structures."""

from cts.spec.commands import CORE_OWNERS, REGION_STRUCTURES, RENUMBERED, SIBLING_OWNERS
from cts.spec.registry import load

_SPECIFICATION = "https://docs.vulkan.org/spec/latest/"

VUIDS: dict[str, tuple[str, ...]] = {
    # A few IDs name their owner by its alias, and are kept in full.
    owner: tuple(tail if tail.startswith("VUID-") else f"VUID-{owner}-{tail}" for tail in tails)
    for owner, tails in load().vuids.items()
}
OWNERS = {vuid: owner for owner, vuids in VUIDS.items() for vuid in vuids}
#: Those of the main commands and their structures.
CORE: tuple[str, ...] = tuple(vuid for owner in CORE_OWNERS for vuid in VUIDS[owner])
#: Those that the other commands add.
SIBLINGS: tuple[str, ...] = tuple(vuid for owner in SIBLING_OWNERS for vuid in VUIDS[owner])


def owners_of(command: str) -> tuple[str, str, str]:
    """Of an image copy, blit or resolve: the command, what holds its parameters, and its regions' type."""
    first = command.removesuffix("2")
    if first == command:
        return command, command, REGION_STRUCTURES[first]
    return command, f"Vk{first.removeprefix('vkCmd')}Info2", f"{REGION_STRUCTURES[first]}2"


def vuid_of(command: str, tail: str) -> str:
    """The ID that a rule of an image copy, blit or resolve has in this form of the command."""
    tail = RENUMBERED.get((command, tail), tail)
    for owner in (*owners_of(command), "VkImageSubresourceLayers"):
        for vuid in (f"VUID-{owner}-{tail}", f"VUID-{owner}KHR-{tail}"):
            if vuid in OWNERS:
                return vuid
    raise KeyError(f"{command} has no rule {tail}")


def link(vuid_or_command: str) -> str:
    """Where the published specification has a VUID, command or structure; its front page for any other."""
    owner = OWNERS.get(vuid_or_command) or vuid_or_command.removeprefix("VUID-").split("-")[0]
    page = load().pages.get(owner)
    return f"{_SPECIFICATION}{page}#{vuid_or_command}" if page else f"{_SPECIFICATION}index.html"
