#version 450
#extension GL_GOOGLE_include_directive : require
#extension GL_EXT_samplerless_texture_functions : require
// The probe read: stores the four words that it gets for each texel. The bindings match readers.py.
#include "common.glsl"

layout(local_size_x = 64) in;
layout(binding = 0, rgba32ui) writeonly uniform uimage2DArray target;
#if defined(TEXTURE)
layout(binding = 1) uniform TYPED(TEXTURE) image;
#elif defined(SAMPLER)
layout(binding = 2) uniform TYPED(sampler2DArray) image;
#else
layout(binding = 3, FORMAT) readonly uniform TYPED(image2DArray) image;
#endif
layout(push_constant) uniform Push { uint x, y, width, height, count, samples, level_width, level_height; };

void main() {
    uint index = (gl_WorkGroupID.y * gl_NumWorkGroups.x + gl_WorkGroupID.x) * 64 + gl_LocalInvocationID.x;
    if (index >= count) return;
    ivec3 at = ivec3(x + index % width, y + index / width % height, index / width / height);
#if defined(TEXTURE)
    VECTOR value = texelFetch(image, at, int(uint(at.x + at.y) % samples));
#elif defined(SAMPLER)
    VECTOR value = textureLod(image, vec3((vec2(at.xy) + 0.5) / vec2(level_width, level_height), at.z), 0.0);
#else
    VECTOR value = imageLoad(image, at);
#endif
    imageStore(target, at, TO_WORDS(value));
}
