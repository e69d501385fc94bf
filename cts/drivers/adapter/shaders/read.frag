#version 450
#extension GL_GOOGLE_include_directive : require
// The probe that reads an input attachment, and writes the four words that it gets.
#include "common.glsl"

#if defined(SAMPLES)
layout(binding = 4, input_attachment_index = 0) uniform TYPED(subpassInputMS) image;
layout(push_constant) uniform Push { layout(offset = 32) uint samples; };
#else
layout(binding = 4, input_attachment_index = 0) uniform TYPED(subpassInput) image;
#endif
layout(location = 0) out uvec4 words;

void main() {
#if defined(SAMPLES)
    words = TO_WORDS(subpassLoad(image, int((uint(gl_FragCoord.x) + uint(gl_FragCoord.y)) % samples)));
#else
    words = TO_WORDS(subpassLoad(image));
#endif
}
