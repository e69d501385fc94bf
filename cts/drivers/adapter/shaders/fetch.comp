#version 450
#extension GL_GOOGLE_include_directive : require
#extension GL_EXT_samplerless_texture_functions : require
// Reads every sample of one mip level into a buffer, as four words each.
#include "common.glsl"

layout(local_size_x = 64) in;
layout(binding = 1) writeonly buffer Target { uvec4 target[]; };
layout(binding = 2) uniform TYPED(TEXTURE) image;
layout(push_constant) uniform Push { uint first, count, width, height, samples, level; };

void main() {
    uint index = (gl_WorkGroupID.y * gl_NumWorkGroups.x + gl_WorkGroupID.x) * 64 + gl_LocalInvocationID.x;
    if (index >= count) return;
    uint pixel = index / samples;
    ivec3 at = ivec3(pixel % width, pixel / width % height, pixel / width / height);
    target[first + index] = TO_WORDS(texelFetch(image, at.AXES, int(samples > 1 ? index % samples : level)));
}
