// Shared by every shader. The bindings and push constants match pipelines.py.

#define PASTE(a, b) a##b

#if defined(UINT)
#define VECTOR uvec4
#define FROM_WORDS(words) (words)
#define TO_WORDS(value) (value)
#define TYPED(name) PASTE(u, name)
#elif defined(SINT)
#define VECTOR ivec4
#define FROM_WORDS(words) ivec4(words)
#define TO_WORDS(value) uvec4(value)
#define TYPED(name) PASTE(i, name)
#else
#define VECTOR vec4
#define FROM_WORDS(words) uintBitsToFloat(words)
#define TO_WORDS(value) floatBitsToUint(value)
#define TYPED(name) name
#endif
