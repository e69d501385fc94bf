#version 450
// The result shows the pipeline, the descriptor, the push constant and the first word.
// Rebuild: glslangValidator -V mix.comp -o mix.comp.spv
layout(constant_id = 0) const uint variant = 0;
layout(push_constant) uniform Pushed { uint pushed; };
layout(binding = 0) buffer Words { uint words[]; };
void main() { words[words.length() - 1] = words[0] + pushed + variant; }
