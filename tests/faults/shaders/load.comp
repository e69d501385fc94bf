#version 450
// Rebuild: glslangValidator -V load.comp -o load.comp.spv
layout(binding = 0, r32ui) readonly uniform uimage2DArray source;
layout(binding = 1) buffer Result { uvec4 texel; };
void main() { texel = imageLoad(source, ivec3(0)); }
