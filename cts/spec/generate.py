"""Writes registry.json from a folder that holds the Khronos registry's vk.xml and validusage.json.

    python -m cts.spec.generate --registry /usr/share/vulkan/registry

Only names, numbers and IDs are taken, none of the specification's text.
"""

import argparse
import json
import re
import sys
from collections import Counter
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import msgspec

from cts.errors import UserError
from cts.spec.commands import VUID_OWNERS
from cts.spec.registry import FORMAT_VERSION, PATH, Component, EnumRow, FormatRow, Plane, Registry

#: Each C type, with the prefix that its values lose.
ENUMS = {
    "VkImageLayout": "VK_IMAGE_LAYOUT_",
    "VkImageAspectFlagBits": "VK_IMAGE_ASPECT_",
    "VkImageUsageFlagBits": "VK_IMAGE_USAGE_",
    "VkImageCreateFlagBits": "VK_IMAGE_CREATE_",
    "VkImageTiling": "VK_IMAGE_TILING_",
    "VkImageType": "VK_IMAGE_TYPE_",
    "VkBufferUsageFlagBits": "VK_BUFFER_USAGE_",
    "VkBufferCreateFlagBits": "VK_BUFFER_CREATE_",
    "VkAddressCommandFlagBitsKHR": "VK_ADDRESS_COMMAND_",
    "VkQueueFlagBits": "VK_QUEUE_",
    "VkMemoryPropertyFlagBits": "VK_MEMORY_PROPERTY_",
    "VkFormatFeatureFlagBits": "VK_FORMAT_FEATURE_",
    "VkAttachmentLoadOp": "VK_ATTACHMENT_LOAD_OP_",
    "VkFilter": "VK_FILTER_",
    "VkDynamicState": "VK_DYNAMIC_STATE_",
    "VkQueryType": "VK_QUERY_TYPE_",
    "VkResult": "VK_",
    "VkDriverId": "VK_DRIVER_ID_",
    "VkPhysicalDeviceType": "VK_PHYSICAL_DEVICE_TYPE_",
}


def providers(vk: Any, entry: Any) -> tuple[str, ...]:
    """The core version and the extensions that each provide an enum value, under any of its aliases."""
    found = list(entry.definingRequirements)
    if not found:
        return ()
    for alias in entry.aliases:
        found += vk.aliasFieldRequirements.get(alias, {})
        found += vk.aliasFlagRequirements.get(alias, {})
    names = {re.sub(r"^VK_(?:\w+_)?VERSION_(\d+)_(\d+)$", r"\1.\2", name) for name in found}
    return () if "1.0" in names else tuple(sorted(names))


def enum_rows(vk: Any, c_type: str) -> dict[str, EnumRow]:
    entries = vk.enums[c_type].fields if c_type in vk.enums else vk.bitmasks[c_type].flags
    entries = sorted(entries, key=lambda entry: entry.value)
    suffix = f"(_(?:{'|'.join(vk.vendorTags)}))?"
    full = [re.sub(f"_BIT{suffix}$", r"\1", e.name.removeprefix(ENUMS[c_type])) for e in entries]
    # In a driver's ID, such as INTEL_OPEN_SOURCE_MESA, a vendor's tag is part of the name.
    bare = full if c_type == "VkDriverId" else [re.sub(f"{suffix}$", "", name) for name in full]
    uses = Counter(bare)
    return {
        short if uses[short] == 1 else long: EnumRow(entry.name, entry.value, providers(vk, entry))
        for entry, short, long in zip(entries, bare, full, strict=True)
    }


def format_rows(vk: Any) -> dict[str, FormatRow]:
    rows = {}
    for entry in sorted(vk.enums["VkFormat"].fields, key=lambda entry: entry.value):
        if entry.name == "VK_FORMAT_UNDEFINED":
            continue
        source = vk.formats[entry.name]
        width, height, depth = (int(side) for side in source.blockExtent or (1, 1, 1))
        rows[entry.name.removeprefix("VK_FORMAT_")] = FormatRow(
            value=entry.value,
            requires=providers(vk, entry),
            compatibility=source.className,
            block_size=source.blockSize,
            block_extent=(width, height, depth),
            packed=source.packed or 0,
            compressed=bool(source.compressed),
            ycbcr=bool(source.chroma),
            components=tuple(
                Component(part.type, part.numericFormat, int(part.bits))
                for part in source.components
                if not source.compressed
            ),
            planes=tuple(
                Plane(plane.compatible.removeprefix("VK_FORMAT_"), plane.widthDivisor, plane.heightDivisor)
                for plane in source.planes
            ),
        )
    return rows


def read(folder: Path) -> Registry:
    for name in ("vk.xml", "validusage.json"):
        if not (folder / name).is_file():
            raise UserError(f"The registry folder {folder} holds no {name}.")
    try:
        from vulkan_object import get_vulkan_object
    except ImportError as error:
        raise UserError("The generator needs vulkan-object: install the 'dev' extra.") from error
    try:
        usage = json.loads((folder / "validusage.json").read_bytes())
        usage_version = usage["version info"]["api version"]
        vk = get_vulkan_object(str(folder / "vk.xml"))
        if usage_version != vk.headerVersionComplete:
            raise UserError(
                f"vk.xml is version {vk.headerVersionComplete}, but validusage.json is {usage_version}."
            )
        rules = {
            owner: [rule for group in usage["validation"][owner].values() for rule in group]
            for owner in VUID_OWNERS
        }
        return Registry(
            format=FORMAT_VERSION,
            version=usage_version,
            enums={c_type: enum_rows(vk, c_type) for c_type in ENUMS},
            formats=format_rows(vk),
            vuids={
                owner: tuple(rule["vuid"].removeprefix(f"VUID-{owner}-") for rule in found)
                for owner, found in rules.items()
            },
            pages={owner: found[0]["page"] for owner, found in rules.items()},
        )
    except KeyError as error:
        raise UserError(f"The registry in {folder} lacks {error}; it may be too old.") from error
    except (ValueError, ParseError) as error:
        raise UserError(f"The registry in {folder} cannot be parsed: {error}") from error


def render(value: object, indent: str = "") -> str:
    """JSON with one line for each key of each object, and arrays kept on their line."""
    if not isinstance(value, dict):
        return json.dumps(value, separators=(",", ":"))
    lines = (f"{indent} {json.dumps(key)}: {render(item, indent + ' ')}" for key, item in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m cts.spec.generate", description="Rebuild registry.json.")
    parser.add_argument("--registry", type=Path, required=True, help="folder of vk.xml and validusage.json")
    parser.add_argument("--output", type=Path, default=PATH, help="default: the file that the suite loads")
    options = parser.parse_args(arguments)
    try:
        registry = read(options.registry)
        options.output.write_text(render(msgspec.to_builtins(registry)) + "\n", "utf-8", newline="\n")
    except (UserError, OSError) as error:
        print(error, file=sys.stderr)
        return 2
    print(f"Wrote {options.output} from registry {registry.version}.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
