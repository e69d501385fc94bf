"""The pipelines of the probes that read images, which have descriptors of their own."""

from cts.drivers.adapter.api import Handle, K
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

    def _binding_members(self, kind: int) -> dict[str, Handle]:
        if kind == _BINDINGS["input"]:
            return {"stageFlags": K.VK_SHADER_STAGE_FRAGMENT_BIT}
        members, vk = super()._binding_members(kind), self.device.vk
        if kind == _BINDINGS["sample"]:
            # Its zeroes say: the nearest texel. Mesa 22.3 crashes on an unwritten one that is not immutable.
            sampler = self.device.create("Sampler", vk.struct("VkSamplerCreateInfo"))
            members["pImmutableSamplers"] = vk.array("VkSampler", [sampler])
        return members

    def descriptor(self, role: str, view: Handle, layout: str) -> dict[int, dict[str, Handle]]:
        info = self.device.vk.struct(
            "VkDescriptorImageInfo",
            imageView=view,
            imageLayout=IMAGE_LAYOUT.value(layout),
        )
        return {list(_BINDINGS).index(role): {"pImageInfo": info}}
