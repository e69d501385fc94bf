#version 450
// Rebuild: glslangValidator -V paint.frag -o paint.frag.spv
layout(push_constant) uniform Pushed { vec4 color; };
layout(location = 0) out vec4 target;
void main() { target = color; }
