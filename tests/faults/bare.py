"""Bare Vulkan calls through cffi, with dicts for structures. Independent of the suite's own adapter."""

import sys

import cffi
import vulkan as vk
from vulkan import ffi

_STRUCTURE_TYPES = {
    "vk" + name.removeprefix("VK_STRUCTURE_TYPE_").replace("_", "").lower(): value
    for name, value in vars(vk).items()
    if name.startswith("VK_STRUCTURE_TYPE_")
}
_alive = []  # a child is short-lived, so nothing is ever released

# These are newer than the binding.
newer = cffi.FFI()
newer.cdef("""
    typedef struct { uint64_t address, size; } Range;
    typedef struct { int sType; void *pNext; Range src; int srcFlags; Range dst; int dstFlags; } Region;
    typedef struct { int sType; void *pNext; uint32_t count; Region *regions; } CopyInfo;
    typedef struct { int sType; void *pNext; uint32_t enabled; } Feature;
    typedef struct { int sType; void *pNext; uint64_t usage; } Usage;
    typedef struct { int sType; void *pNext; uint32_t count; uint32_t *locations; } Locations;
    typedef void (*CmdFillMemoryKHR)(void *, Range *, uint32_t, uint32_t);
    typedef void (*CmdUpdateMemoryKHR)(void *, Range *, uint32_t, uint64_t, char *);
    typedef void (*CmdCopyMemoryKHR)(void *, CopyInfo *);
    typedef void (*CmdSetRenderingAttachmentLocationsKHR)(void *, Locations *);
""")


class VulkanError(Exception):
    pass


def keep(value):
    _alive.append(value)
    return value


def struct(name, **fields):
    """A pointer to a structure, for pNext chains and outputs."""
    return _convert(ffi.typeof(f"Vk{name}*"), fields)


def _convert(ctype, value):
    if value is None:
        return ffi.NULL
    if ctype.kind == "pointer":
        if isinstance(value, str | bytes):
            return keep(ffi.new("char[]", value.encode() if isinstance(value, str) else value))
        if isinstance(value, dict | list):
            items = [value] if isinstance(value, dict) else value
            return keep(
                ffi.new(ffi.getctype(ctype.item, "[]"), [_convert(ctype.item, item) for item in items])
            )
    if not isinstance(value, dict):
        return value
    types = {name: field.type for name, field in ctype.fields}
    fields = {name: _convert(types[name], item) for name, item in value.items()}
    if "sType" in types:
        fields["sType"] = _STRUCTURE_TYPES[ctype.cname.removeprefix("struct ").lower()]
    for before, name in zip(types, list(types)[1:], strict=False):
        if isinstance(value.get(name), list) and before.endswith("Count"):
            fields.setdefault(before, len(value[name]))
    return fields


class Functions:
    """`functions.CreateBuffer(device, {...}, None)`: a last argument that is left out is the result."""

    def __init__(self, lookup, owner):
        self.address = lambda name: lookup(owner, f"vk{name}".encode())

    def newer(self, name):
        return newer.cast(name, self.address(name))

    def __getattr__(self, name):
        ctype = ffi.typeof(f"PFN_vk{name}")
        function = ffi.cast(ctype, self.address(name))
        assert function, f"vk{name} is absent"

        def call(*arguments):
            converted = [_convert(*pair) for pair in zip(ctype.args, arguments, strict=False)]
            outputs = [keep(ffi.new(wanted)) for wanted in ctype.args[len(arguments) :]]
            result = function(*converted, *outputs)
            if ctype.result.kind == "enum" and result:
                raise VulkanError(result)
            return outputs[0][0] if outputs else result

        setattr(self, name, call)
        return call

    def list(self, name, *arguments):
        """The two-call idiom."""
        count = ffi.new("uint32_t*")
        getattr(self, name)(*arguments, count, None)
        items = keep(ffi.new(ffi.getctype(ffi.typeof(f"PFN_vk{name}").args[-1].item, "[]"), count[0]))
        getattr(self, name)(*arguments, count, items)
        return list(items)


class Instance:
    def __init__(self, version=(1, 3), layer=False, portable=False):
        self.reports = []
        extensions = ["VK_EXT_debug_utils"] + ["VK_KHR_portability_enumeration"] * portable
        info = {
            "flags": int(portable),
            "pApplicationInfo": {"apiVersion": vk.VK_MAKE_VERSION(*version, 0)},
            "ppEnabledLayerNames": ["VK_LAYER_KHRONOS_validation"] * layer,
            "ppEnabledExtensionNames": extensions,
        }
        self.handle = Functions(vk.lib.vkGetInstanceProcAddr, ffi.NULL).CreateInstance(info, None)
        self.vk = Functions(vk.lib.vkGetInstanceProcAddr, self.handle)
        callback = keep(ffi.callback("PFN_vkDebugUtilsMessengerCallbackEXT", self._report))
        errors = {"messageSeverity": 0x1000, "messageType": 2, "pfnUserCallback": callback}
        self.messenger = self.vk.CreateDebugUtilsMessengerEXT(self.handle, errors, None)
        self.gpus = self.vk.list("EnumeratePhysicalDevices", self.handle)

    def _report(self, severity, types, data, user):
        self.reports.append(ffi.string(data.pMessageIdName).decode())
        print(ffi.string(data.pMessage).decode(), file=sys.stderr)
        return True

    def extensions(self):
        found = self.vk.list("EnumerateDeviceExtensionProperties", self.gpus[0], None)
        return [ffi.string(extension.extensionName).decode() for extension in found]
