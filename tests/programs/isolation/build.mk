# Programs and libraries that meet Houki in the dynamic linker, or in libc's state.
ISOLATION := $(BUILD)/tests/programs/isolation
ISOLATION_SOURCE := tests/programs/isolation
ISOLATION_PROGRAMS := $(addprefix $(ISOLATION)/,cancelling deep_binding impostor own_libunwind)

$(ISOLATION_PROGRAMS): $(ISOLATION)/%: $(ISOLATION_SOURCE)/%.c $(SCENE_SOURCE)/scene.h \
    $(SCENE_SETTINGS)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(SCENE_COMPILE) $(TEST_DEFINES) -O2 -rdynamic -pthread $(filter %.c,$^) \
	    -Wl,--no-as-needed $(filter %.so,$^) $(SCENE_LIBS) -Wl,-rpath,'$$ORIGIN' -o $@

$(filter-out %/impostor,$(ISOLATION_PROGRAMS)): $(SCENE_SOURCE)/scene.c
$(ISOLATION)/impostor: $(ISOLATION)/traps.so
$(ISOLATION)/own_libunwind: private SCENE_LIBS := -lunwind-x86_64 -lunwind

# Every function that the library imports, and other names that Houki or its libraries have a use for.
TRAPPED := verify_heap verify_marks mmap munmap madvise mprotect dlsym sigprocmask pipe2
$(ISOLATION)/traps.so: $(ISOLATION_SOURCE)/traps_x86_64.S $(BUILD)/libhouki.so $(call settings,CC)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(CC) -shared -nostdlib -Wl,-soname,$(@F) $< -o $@ -DNAMES="$(TRAPPED) $$(readelf -W --dyn-syms \
	    $(BUILD)/libhouki.so | sed -n 's/.* FUNC .* UND \([^@]*\)@.*/\1/p' | xargs)"

$(ISOLATION)/%.so: $(ISOLATION_SOURCE)/%.c $(SCENE_SETTINGS)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(SCENE_COMPILE) -O2 -shared -fPIC $< -o $@

test-programs: $(ISOLATION_PROGRAMS) $(addprefix $(ISOLATION)/,wrapping_close.so wrapping_free.so)

$(BUILD)/tests/programs/watched_pages_x86_64: private override LDFLAGS += -rdynamic
