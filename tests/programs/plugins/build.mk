# The plug-ins that process_loading loads. It finds the first by its RUNPATH, and only the first's
# own RUNPATH leads to the second.
LOADED := $(BUILD)/tests/programs/plugins

$(BUILD)/tests/programs/process_loading: private override LDFLAGS += \
    -Wl,--enable-new-dtags,-rpath,'$$ORIGIN/plugins'

$(LOADED)/keeper.so $(LOADED)/inner/nested.so: \
    $(addprefix tests/programs/plugins/,keeper.c keeper.h) $(call settings,CC CFLAGS WERROR)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(CC) $(LANGUAGE) $(WARNINGS) $(CFLAGS) $(PROGRAM_FLAGS) -shared -fPIC \
	    -Wl,--enable-new-dtags,-rpath,'$$ORIGIN/inner' $< -o $@

$(BUILD)/tests/programs/process_loading: | $(LOADED)/keeper.so $(LOADED)/inner/nested.so

# What tests/preload/life/surroundings_test.c runs a program under.
NEEDS_test += gdb strace
