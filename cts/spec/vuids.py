"""The valid-usage IDs of the commands under test and of their structures."""

from cts.spec.registry import CORE_OWNERS, SIBLING_OWNERS, load

_SPECIFICATION = "https://docs.vulkan.org/spec/latest/"

VUIDS: dict[str, tuple[str, ...]] = {
    owner: tuple(f"VUID-{owner}-{tail}" for tail in tails) for owner, tails in load().vuids.items()
}
#: Those of the seven commands and their structures.
CORE: tuple[str, ...] = tuple(vuid for owner in CORE_OWNERS for vuid in VUIDS[owner])
#: Those that vkCmdCopyBuffer2, vkCmdUpdateMemoryKHR and vkCmdCopyMemoryKHR add.
SIBLINGS: tuple[str, ...] = tuple(vuid for owner in SIBLING_OWNERS for vuid in VUIDS[owner])

#: The IDs that rules had in earlier releases, each with a pattern for those that it has become.
FORMER = {
    "VUID-VkClearDepthStencilValue-depth-02506": r".*-depth-00022",
    "VUID-vkCmdClearAttachments-pAttachments-07270": r".*-aspectMask-(07884|07885)",
    "VUID-vkCmdClearAttachments-aspectMask-07886": r".*-aspectMask-07884",
    "VUID-vkCmdClearAttachments-aspectMask-07887": r".*-aspectMask-07885",
    "VUID-vkCmdClearColorImage-imageLayout-00005": r".*-imageLayout-01394",
    "VUID-vkCmdFillBuffer-commandBuffer-00030": r".*-apiVersion-07894",
    "VUID-VkClearAttachment-aspectMask-requiredbitmask": r"VUID-VkClearAttachment-aspectMask-parameter",
    "VUID-VkImageSubresourceRange-aspectMask-requiredbitmask": r"VUID-VkImageSub.*-aspectMask-parameter",
}
#: Rules that forbade more than today's do. A layer of their time is right to report them.
RETIRED = frozenset(
    {"VUID-vkCmdClearDepthStencilImage-image-00009", "VUID-vkCmdClearAttachments-pAttachments-07270"}
)


def link(vuid_or_command: str) -> str:
    """Where the published specification has a VUID, command or structure; its front page for any other."""
    owner = vuid_or_command.removeprefix("VUID-").split("-")[0]
    page = load().pages.get(owner)
    return f"{_SPECIFICATION}{page}#{vuid_or_command}" if page else f"{_SPECIFICATION}index.html"
