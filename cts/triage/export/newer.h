#ifndef VK_KHR_maintenance5
#define VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_5_FEATURES_KHR ((VkStructureType)1000470000)
typedef struct { VkStructureType sType; void *pNext; VkBool32 maintenance5; } VkPhysicalDeviceMaintenance5FeaturesKHR;
#define VK_STRUCTURE_TYPE_BUFFER_USAGE_FLAGS_2_CREATE_INFO_KHR ((VkStructureType)1000470006)
typedef VkFlags64 VkBufferUsageFlags2KHR;
typedef struct { VkStructureType sType; const void *pNext; VkBufferUsageFlags2KHR usage; } VkBufferUsageFlags2CreateInfoKHR;
#endif

#ifndef VK_KHR_maintenance8
#define VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_8_FEATURES_KHR ((VkStructureType)1000574000)
typedef struct { VkStructureType sType; void *pNext; VkBool32 maintenance8; } VkPhysicalDeviceMaintenance8FeaturesKHR;
#endif

#ifndef VK_VERSION_1_4
#define VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DYNAMIC_RENDERING_LOCAL_READ_FEATURES ((VkStructureType)1000232000)
#define VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_LOCATION_INFO ((VkStructureType)1000232001)
typedef struct {
    VkStructureType sType;
    void *pNext;
    VkBool32 dynamicRenderingLocalRead;
} VkPhysicalDeviceDynamicRenderingLocalReadFeatures;
typedef struct {
    VkStructureType sType;
    const void *pNext;
    uint32_t colorAttachmentCount;
    const uint32_t *pColorAttachmentLocations;
} VkRenderingAttachmentLocationInfo;
typedef void (VKAPI_PTR *PFN_vkCmdSetRenderingAttachmentLocations)(VkCommandBuffer commandBuffer,
    const VkRenderingAttachmentLocationInfo *pLocationInfo);
#endif

#ifndef VK_KHR_device_address_commands
#define VK_STRUCTURE_TYPE_DEVICE_MEMORY_COPY_KHR ((VkStructureType)1000318000)
#define VK_STRUCTURE_TYPE_COPY_DEVICE_MEMORY_INFO_KHR ((VkStructureType)1000318001)
#define VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DEVICE_ADDRESS_COMMANDS_FEATURES_KHR ((VkStructureType)1000318006)
typedef VkFlags VkAddressCommandFlagsKHR;
#define VK_ADDRESS_COMMAND_PROTECTED_BIT_KHR 1
#define VK_ADDRESS_COMMAND_FULLY_BOUND_BIT_KHR 2
#define VK_ADDRESS_COMMAND_STORAGE_BUFFER_USAGE_BIT_KHR 4
#define VK_ADDRESS_COMMAND_UNKNOWN_STORAGE_BUFFER_USAGE_BIT_KHR 8
#define VK_ADDRESS_COMMAND_TRANSFORM_FEEDBACK_BUFFER_USAGE_BIT_KHR 16
#define VK_ADDRESS_COMMAND_UNKNOWN_TRANSFORM_FEEDBACK_BUFFER_USAGE_BIT_KHR 32
typedef struct {
    VkStructureType sType;
    void *pNext;
    VkBool32 deviceAddressCommands;
} VkPhysicalDeviceDeviceAddressCommandsFeaturesKHR;
typedef struct { VkDeviceAddress address; VkDeviceSize size; } VkDeviceAddressRangeKHR;
typedef struct {
    VkStructureType sType;
    const void *pNext;
    VkDeviceAddressRangeKHR srcRange;
    VkAddressCommandFlagsKHR srcFlags;
    VkDeviceAddressRangeKHR dstRange;
    VkAddressCommandFlagsKHR dstFlags;
} VkDeviceMemoryCopyKHR;
typedef struct {
    VkStructureType sType;
    const void *pNext;
    uint32_t regionCount;
    const VkDeviceMemoryCopyKHR *pRegions;
} VkCopyDeviceMemoryInfoKHR;
typedef void (VKAPI_PTR *PFN_vkCmdFillMemoryKHR)(VkCommandBuffer commandBuffer,
    const VkDeviceAddressRangeKHR *pDstRange, VkAddressCommandFlagsKHR dstFlags, uint32_t data);
typedef void (VKAPI_PTR *PFN_vkCmdUpdateMemoryKHR)(VkCommandBuffer commandBuffer,
    const VkDeviceAddressRangeKHR *pDstRange, VkAddressCommandFlagsKHR dstFlags, VkDeviceSize dataSize, const void *pData);
typedef void (VKAPI_PTR *PFN_vkCmdCopyMemoryKHR)(VkCommandBuffer commandBuffer,
    const VkCopyDeviceMemoryInfoKHR *pCopyMemoryInfo);
#endif

#ifndef VK_QCOM_tile_shading
#define VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TILE_SHADING_FEATURES_QCOM ((VkStructureType)1000309000)
#define VK_STRUCTURE_TYPE_RENDER_PASS_TILE_SHADING_CREATE_INFO_QCOM ((VkStructureType)1000309002)
#define VK_STRUCTURE_TYPE_PER_TILE_BEGIN_INFO_QCOM ((VkStructureType)1000309003)
#define VK_STRUCTURE_TYPE_PER_TILE_END_INFO_QCOM ((VkStructureType)1000309004)
typedef struct {
    VkStructureType sType;
    void *pNext;
    VkBool32 tileShading, tileShadingFragmentStage, tileShadingColorAttachments, tileShadingDepthAttachments,
        tileShadingStencilAttachments, tileShadingInputAttachments, tileShadingSampledAttachments,
        tileShadingPerTileDraw, tileShadingPerTileDispatch, tileShadingDispatchTile, tileShadingApron,
        tileShadingAnisotropicApron, tileShadingAtomicOps, tileShadingImageProcessing;
} VkPhysicalDeviceTileShadingFeaturesQCOM;
typedef struct {
    VkStructureType sType;
    const void *pNext;
    VkFlags flags;
    VkExtent2D tileApronSize;
} VkRenderPassTileShadingCreateInfoQCOM;
typedef struct { VkStructureType sType; const void *pNext; } VkPerTileBeginInfoQCOM;
typedef struct { VkStructureType sType; const void *pNext; } VkPerTileEndInfoQCOM;
typedef void (VKAPI_PTR *PFN_vkCmdBeginPerTileExecutionQCOM)(VkCommandBuffer commandBuffer,
    const VkPerTileBeginInfoQCOM *pPerTileBeginInfo);
typedef void (VKAPI_PTR *PFN_vkCmdEndPerTileExecutionQCOM)(VkCommandBuffer commandBuffer,
    const VkPerTileEndInfoQCOM *pPerTileEndInfo);
#endif
