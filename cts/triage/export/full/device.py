"""The statements that open an instance and a device, with only what the case needs."""

from collections.abc import Iterator

from cts.case.capabilities import Capabilities, QueueFamily
from cts.drivers.adapter.features import FEATURES, Version
from cts.drivers.tracing import events as e
from cts.spec.enums import FORMAT_FEATURE, IMAGE_TILING, QUEUE
from cts.spec.formats import FORMATS
from cts.triage.export.declarations import Slot
from cts.triage.export.subject import Needs
from cts.triage.export.syntax import call, string
from cts.triage.export.values import Writer


def version(which: Version) -> str:
    return "VERSION({}, {})".format(*which)


def require(condition: str, reason: str) -> str:
    return call("REQUIRE", [condition, string(reason.replace("%", "%%"))]) + ";"


def limits(needs: Needs, writer: Writer) -> Iterator[str]:
    for name, count in needs.limits.items():
        most = "multiview_limit()" if name == "maxMultiviewViewCount" else f"properties.limits.{name}"
        yield require(f"{most} >= {count}", f"needs a {name} of {count}")
    for need in needs.formats:
        flags = Slot("features", FORMAT_FEATURE.c_type.replace("FlagBits", "Flags"))
        arguments = [
            writer.value(FORMATS[need.format].value, Slot("format", "VkFormat")),
            IMAGE_TILING.c_name(need.tiling),
            writer.value(need.wanted, flags),
            writer.value(need.relevant & ~need.wanted, flags),
        ]
        yield call("need_format", arguments) + ";"


def family(name: str, index: int, caps: Capabilities, queues: int, protected: bool, writer: Writer) -> str:
    flags = writer.value(QUEUE.mask(_abilities(caps.families[index], protected)), Slot("", "VkQueueFlags"))
    found = f"const uint32_t {name} = {call('need_family', [str(index), flags, str(queues)])};"
    granularity = caps.families[index].granularity
    if not caps.layer or not caps.families[index].transfers or granularity == (1, 1, 1):
        return found
    # What the layer must say depends on it.
    sides = zip(("width", "height", "depth"), granularity, strict=True)
    same = " &&\n    ".join(
        f"families[{name}].minImageTransferGranularity.{side} == {size}" for side, size in sides
    )
    return f"{found}\n{require(same, f'needs a queue family with the transfer granularity {granularity}')}"


def _abilities(described: QueueFamily, protected: bool) -> tuple[str, ...]:
    relevant = {"GRAPHICS", "COMPUTE", "PROTECTED"} if protected else {"GRAPHICS", "COMPUTE"}
    if not {"GRAPHICS", "COMPUTE"} & set(described.flags):
        relevant |= {"VIDEO_DECODE", "VIDEO_ENCODE"}
    return (*(flag for flag in described.flags if flag in relevant), *["TRANSFER"] * described.transfers)


def device(event: e.OpenDevice, writer: Writer, layered: bool) -> Iterator[str]:
    features = [FEATURES[name] for name in event.features if name in FEATURES]
    if layered and (header := max((feature.header for feature in features), default=0)):
        yield require(f"VK_API_VERSION_PATCH(layer_version) >= {header}", "needs a newer layer")
    cores = {name: each.core for each in features for name in (each.extension, *each.also_enable) if name}
    for extension, core in cores.items():
        yield (f"if (version < {version(core)})\n    " if core else "") + f'need_extension("{extension}");'

    info = e.pointee(event.info)
    link, number = info["pNext"], 0
    while link:
        members = e.pointee(link)
        # create_device enables the portability subset wherever there is one.
        if "PortabilitySubset" not in link.type:
            name, number = f"{event.name}_features{number}", number + 1
            alone = writer.value(e.Members(members | {"pNext": None}), Slot(name, link.type))
            wanted = " and ".join(member for member, value in members.items() if value == 1)
            yield f"static {link.type} {name} = {alone};"
            yield call("need_features", [f"&{name}", f"sizeof {name}", string(wanted)]) + ";"
        link = members["pNext"]
    core_features = writer.value(info["pEnabledFeatures"], Slot("", "VkPhysicalDeviceFeatures", True))
    yield f"VkDevice {event.name} = create_device({core_features});"
