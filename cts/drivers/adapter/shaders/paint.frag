#version 450
#extension GL_GOOGLE_include_directive : require
// The probe draw. Its colour is right only if both push constants and descriptors have survived.
#include "common.glsl"

layout(binding = 0) readonly buffer Key { uvec4 key; };
layout(push_constant) uniform Push { layout(offset = 32) uvec4 locked; };

#if !defined(NONE)
layout(location = 0) out VECTOR color;
#endif

void main() {
#if !defined(NONE)
    color = FROM_WORDS(locked ^ key);
#endif
}
