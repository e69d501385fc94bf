"""The valid-usage IDs of the commands under test and of their structures."""

from cts.spec.commands import CORE_OWNERS, SIBLING_OWNERS
from cts.spec.registry import load

_SPECIFICATION = "https://docs.vulkan.org/spec/latest/"

VUIDS: dict[str, tuple[str, ...]] = {
    owner: tuple(f"VUID-{owner}-{tail}" for tail in tails) for owner, tails in load().vuids.items()
}
#: Those of the seven commands and their structures.
CORE: tuple[str, ...] = tuple(vuid for owner in CORE_OWNERS for vuid in VUIDS[owner])
#: Those that the other commands add.
SIBLINGS: tuple[str, ...] = tuple(vuid for owner in SIBLING_OWNERS for vuid in VUIDS[owner])


def link(vuid_or_command: str) -> str:
    """Where the published specification has a VUID, command or structure; its front page for any other."""
    owner = vuid_or_command.removeprefix("VUID-").split("-")[0]
    page = load().pages.get(owner)
    return f"{_SPECIFICATION}{page}#{vuid_or_command}" if page else f"{_SPECIFICATION}index.html"
