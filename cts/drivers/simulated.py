"""Mesa's hardware drivers over drm-shim, which stands in for the kernel driver and executes nothing."""

import os

import msgspec

# The name of the cache's part.
PART = "simulated"
NOT_COMPARED = "a simulated GPU executes nothing, so results were not compared"


class SimulatedGpu(msgspec.Struct, frozen=True):
    # The start of the name of Mesa's manifest.
    driver: str
    shim: str
    # Tells the shim which GPU to be.
    environment: dict[str, str] = {}

    @property
    def shim_library(self) -> str:
        return f"lib{self.shim}_noop_drm_shim.so"


GPUS = {
    "radv-polaris10": SimulatedGpu("radeon", "amdgpu", {"AMDGPU_GPU_ID": "polaris10"}),
    "radv-navi21": SimulatedGpu("radeon", "amdgpu", {"AMDGPU_GPU_ID": "navi21"}),
    "radv-gfx1201": SimulatedGpu("radeon", "amdgpu", {"AMDGPU_GPU_ID": "gfx1201"}),
    "nvk-ga104": SimulatedGpu("nouveau", "nouveau", {"NOUVEAU_CHIPSET": "174"}),
    "turnip-a660": SimulatedGpu("freedreno", "freedreno", {"FD_GPU_ID": "660"}),
    "turnip-a750": SimulatedGpu("freedreno", "freedreno", {"FD_GPU_ID": "750"}),
    "honeykrisp-m1": SimulatedGpu("asahi", "asahi"),
}


def shim_is_preloaded() -> bool:
    """Whether the user has put a shim under every driver, as Mesa's documentation describes."""
    return "noop_drm_shim" in os.environ.get("LD_PRELOAD", "")
