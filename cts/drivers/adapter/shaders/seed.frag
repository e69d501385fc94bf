#version 450
#extension GL_GOOGLE_include_directive : require
// Writes one sample of every pixel from a buffer that holds four words for each sample.
#include "common.glsl"

layout(binding = 0) readonly buffer Source { uvec4 source[]; };
layout(push_constant) uniform Push { layout(offset = 32) uint first; uint width, samples, sample_index, stencil_bit; };

#if !defined(DEPTH) && !defined(STENCIL)
layout(location = 0) out VECTOR color;
#endif

void main() {
    uvec2 pixel = uvec2(gl_FragCoord.xy);
    // Helper invocations lie outside the image, and read all the same.
    uint index = first + (pixel.y * width + pixel.x) * samples + sample_index;
    uvec4 words = source[min(index, uint(source.length()) - 1)];
    gl_SampleMask[0] = 1 << sample_index;
#if defined(DEPTH)
    gl_FragDepth = uintBitsToFloat(words.x);
#elif defined(STENCIL)
    // Core Vulkan cannot export a stencil value, so each draw sets one bit where it is wanted.
    if ((words.x & stencil_bit) != stencil_bit) discard;
#else
    color = FROM_WORDS(words);
#endif
}
