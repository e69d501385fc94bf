#version 450
// The triangle of cover.vert, and four words of each vertex for transform feedback.

layout(location = 0, xfb_buffer = 0, xfb_stride = 16, xfb_offset = 0) flat out uvec4 words;

void main() {
    vec2 corner = vec2((gl_VertexIndex << 1) & 2, gl_VertexIndex & 2);
    gl_Position = vec4(corner * 2.0 - 1.0, 0.0, 1.0);
    words = 0xFEED0000u + 4u * uint(gl_VertexIndex) + uvec4(0, 1, 2, 3);
}
