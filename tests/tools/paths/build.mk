# The programs whose paths are checked. The end of each name says how it is built.
PATHS := $(BUILD)/tests/tools/paths
PATHS_FLAGS_O0 := -O0 -gdwarf-4
PATHS_FLAGS_O2 := -O2 -gdwarf-5
PATHS_FLAGS_bare := -O2
PATHS_FLAGS_stripped := -O2 -s
PATHS_FLAGS = -I. -fno-builtin -Wl,--build-id,-z,now $(PATHS_FLAGS_$*)
PATHS_HEADERS := $(wildcard tests/tools/paths/*.h)

SHAPES := $(addprefix $(PATHS)/shapes-,O0 O2 bare stripped)
$(SHAPES): $(PATHS)/shapes-%: tests/tools/paths/shapes.c tests/tools/paths/opaque.c \
    $(PATHS_HEADERS) $(call settings,CC WERROR)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(CC) $(LANGUAGE) $(WARNINGS) $(PATHS_FLAGS) $(filter %.c,$^) -o $@

CONTAINERS := $(addprefix $(PATHS)/containers-,O0 O2)
$(CONTAINERS): $(PATHS)/containers-%: tests/tools/paths/containers.cc $(PATHS_HEADERS) \
    $(call settings,CXX WERROR)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(CXX) -std=gnu++17 $(CXX_WARNINGS) $(PATHS_FLAGS) $< -o $@

$(PATHS)/paths_test $(PATHS)/routes_test: | $(SHAPES) $(CONTAINERS)
