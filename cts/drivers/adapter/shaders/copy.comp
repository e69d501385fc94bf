#version 450
// The probe dispatch: copies words from one buffer to another. It comes in two variants, each of
// which does nothing in the other's place, so that a stale pipeline shows.

layout(local_size_x = 64) in;
layout(binding = 0) readonly buffer Source { uint source[]; };
layout(binding = 1) writeonly buffer Target { uint target[]; };
layout(push_constant) uniform Push { uint source_first, target_first, count, variant; };

void main() {
    uint index = (gl_WorkGroupID.y * gl_NumWorkGroups.x + gl_WorkGroupID.x) * 64 + gl_LocalInvocationID.x;
    if (index < count && variant == VARIANT) target[target_first + index] = source[source_first + index];
}
