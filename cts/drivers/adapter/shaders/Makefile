# Rebuilds the SPIR-V that ships in spv/. Needs glslangValidator (Debian: glslang-tools).

TYPES := float uint sint
all: spv/cover.spv spv/fed.spv spv/captured.spv spv/copy_0.spv spv/copy_1.spv \
     $(foreach t,$(TYPES) depth stencil,spv/seed_$t.spv) \
     $(foreach t,$(TYPES) none,spv/paint_$t.spv) \
     $(foreach t,$(TYPES),$(foreach d,1D 2D 3D MS,spv/fetch_$d_$t.spv)) \
     $(foreach t,$(TYPES),$(foreach h,fetch fetchMS sample input inputMS,spv/read_$h_$t.spv)) \
     $(foreach f,rgba8 rgba16f r32f rgba32f rgba8ui rgba16ui r32ui rgba32ui,spv/read_storage_$f.spv)

COMPILE = glslangValidator --quiet -V --target-env vulkan1.0 -g0 -o $@ $< -D$(shell echo $(or $*,plain) | tr a-z A-Z)

spv/cover.spv spv/fed.spv spv/captured.spv: spv/%.spv: %.vert ; $(COMPILE)
spv/copy_0.spv: copy.comp ; $(COMPILE) -DVARIANT=0
spv/copy_1.spv: copy.comp ; $(COMPILE) -DVARIANT=1
spv/seed_%.spv: seed.frag common.glsl ; $(COMPILE)
spv/paint_%.spv: paint.frag common.glsl ; $(COMPILE)
spv/fetch_1D_%.spv: fetch.comp common.glsl ; $(COMPILE) -DTEXTURE=texture1DArray -DAXES=xz
spv/fetch_2D_%.spv: fetch.comp common.glsl ; $(COMPILE) -DTEXTURE=texture2DArray -DAXES=xyz
spv/fetch_3D_%.spv: fetch.comp common.glsl ; $(COMPILE) -DTEXTURE=texture3D -DAXES=xyz
spv/fetch_MS_%.spv: fetch.comp common.glsl ; $(COMPILE) -DTEXTURE=texture2DMSArray -DAXES=xyz
spv/read_fetch_%.spv: read.comp common.glsl ; $(COMPILE) -DTEXTURE=texture2DArray
spv/read_fetchMS_%.spv: read.comp common.glsl ; $(COMPILE) -DTEXTURE=texture2DMSArray
spv/read_sample_%.spv: read.comp common.glsl ; $(COMPILE) -DSAMPLER
spv/read_storage_%.spv: read.comp common.glsl ; $(COMPILE) -DFORMAT=$* $(if $(filter %ui,$*),-DUINT)
spv/read_input_%.spv: read.frag common.glsl ; $(COMPILE)
spv/read_inputMS_%.spv: read.frag common.glsl ; $(COMPILE) -DSAMPLES
