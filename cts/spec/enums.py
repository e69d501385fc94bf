"""Enums and flags by short name: no prefix, no _BIT, and no vendor suffix unless names would clash."""

from cts.errors import UserError
from cts.spec.registry import load


class Enum:
    """The values of one C enum or flag-bits type.

    Wherever a name is taken, an integer passes through unchanged: that is how a case writes an invalid value.
    """

    def __init__(self, c_type: str) -> None:
        rows = load().enums[c_type]
        self.c_type = c_type
        self.values = {name: row.value for name, row in rows.items()}
        self.c_names = {name: row.c_name for name, row in rows.items()}
        #: The core version ("1.3") and extensions that each provide a value; empty if it comes with the type.
        self.requires = {name: row.requires for name, row in rows.items()}
        self._names = {value: name for name, value in self.values.items()}
        self._masks: dict[tuple[str | int, ...], int] = {}
        #: Every defined bit. It has a meaning only for flags.
        self.all = self.mask(tuple(self.values))

    def __repr__(self) -> str:
        return f"Enum({self.c_type!r})"

    def value(self, name: str | int) -> int:
        if isinstance(name, int):
            return name
        try:
            return self.values[name]
        except KeyError:
            raise UserError(f"{name!r} is not a {self.c_type}. Known: {', '.join(self.values)}.") from None

    def name(self, value: int) -> str:
        """The short name, or the number as text for a value newer than the registry."""
        return self._names.get(value, str(value))

    def c_name(self, name: str | int) -> str:
        """The name in C, or the number as text for an undefined value."""
        value = self.value(name)
        return self.c_names[self._names[value]] if value in self._names else str(value)

    def mask(self, names: tuple[str | int, ...]) -> int:
        mask = self._masks.get(names)
        if mask is None:
            mask = 0
            for name in names:
                mask |= self.value(name)
            self._masks[names] = mask
        return mask

    def names(self, mask: int) -> tuple[str, ...]:
        """The defined bits of a mask, lowest first. Undefined bits are left out."""
        return tuple(name for name, bit in self.values.items() if bit and mask & bit == bit)


IMAGE_LAYOUT = Enum("VkImageLayout")
IMAGE_ASPECT = Enum("VkImageAspectFlagBits")
IMAGE_USAGE = Enum("VkImageUsageFlagBits")
IMAGE_CREATE = Enum("VkImageCreateFlagBits")
IMAGE_TILING = Enum("VkImageTiling")
IMAGE_TYPE = Enum("VkImageType")
BUFFER_USAGE = Enum("VkBufferUsageFlagBits")
BUFFER_CREATE = Enum("VkBufferCreateFlagBits")
ADDRESS_COMMAND = Enum("VkAddressCommandFlagBitsKHR")
QUEUE = Enum("VkQueueFlagBits")
MEMORY_PROPERTY = Enum("VkMemoryPropertyFlagBits")
FORMAT_FEATURE = Enum("VkFormatFeatureFlagBits")
LOAD_OP = Enum("VkAttachmentLoadOp")
FILTER = Enum("VkFilter")
DYNAMIC_STATE = Enum("VkDynamicState")
QUERY_TYPE = Enum("VkQueryType")
RESULT = Enum("VkResult")
DRIVER_ID = Enum("VkDriverId")
DEVICE_TYPE = Enum("VkPhysicalDeviceType")
