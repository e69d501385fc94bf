"""The pipelines of the probes that read images, which have descriptors of their own."""

from functools import cached_property

from cts.drivers.adapter.api import NULL, Handle, K
from cts.drivers.adapter.pipelines import Pipelines
from cts.spec.enums import IMAGE_LAYOUT

# The binding of what a shader writes, and of each way to read, as in shaders/read.comp and read.frag.
_BINDINGS = {
    "target": K.VK_DESCRIPTOR_TYPE_STORAGE_IMAGE,
    "fetch": K.VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE,
    "sample": K.VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER,
    "storage": K.VK_DESCRIPTOR_TYPE_STORAGE_IMAGE,
    "input": K.VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT,
}


class Readers(Pipelines):
    bindings = tuple(_BINDINGS.values())

    @cached_property
    def _sampler(self) -> Handle:
        """Its zeroes say: the nearest texel."""
        return self.device.create("Sampler", self.device.vk.struct("VkSamplerCreateInfo"))

    def descriptor(self, role: str, view: Handle, layout: str) -> dict[int, dict[str, Handle]]:
        info = self.device.vk.struct(
            "VkDescriptorImageInfo",
            sampler=self._sampler if role == "sample" else NULL,
            imageView=view,
            imageLayout=IMAGE_LAYOUT.value(layout),
        )
        return {list(_BINDINGS).index(role): {"pImageInfo": info}}
