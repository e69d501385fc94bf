#version 450
// The probe draw's triangle, from a vertex buffer.

layout(location = 0) in vec4 position;

void main() {
    gl_Position = position;
}
