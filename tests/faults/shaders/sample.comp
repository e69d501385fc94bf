#version 450
// Rebuild: glslangValidator -V sample.comp -o sample.comp.spv
layout(binding = 0) uniform sampler2DArray source;
layout(binding = 1) buffer Result { vec4 texel; };
void main() { texel = texelFetch(source, ivec3(0), 0); }
