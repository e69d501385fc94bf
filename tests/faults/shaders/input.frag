#version 450
// Rebuild: glslangValidator -V input.frag -o input.frag.spv
layout(input_attachment_index = 0, binding = 0) uniform subpassInput source;
layout(location = 0) out vec4 target;
void main() { target = subpassLoad(source); }
