#version 450
// Rebuild: glslangValidator -V fetch.vert -o fetch.vert.spv
layout(location = 0) in vec4 position;
void main() { gl_Position = position; }
