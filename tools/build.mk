# The houki command, the demonstration and the benchmarks.
.PHONY: demo picture bench-programs
all: $(BUILD)/houki $(BUILD)/examples/leaky $(BUILD)/examples/growing $(BUILD)/examples/lisp

# The command

# libiberty demangles names, liblzma unpacks MiniDebugInfo, and zlib packs pprof's profiles.
BUILD_PACKAGES += libdw-dev libiberty-dev libjansson-dev liblzma-dev zlib1g-dev

COMMAND := $(call objects_of,$(call sources_in,tools/houki))
$(call objects_of,tools/houki/report/formats/page.c): $(wildcard tools/houki/report/page/*)

$(COMMAND): $(BUILD)/obj/%.o: % $(COMPILING)
	@mkdir -p $(@D)
	$(call show,CC,$<) $(COMPILE) -c $< -o $@

$(BUILD)/houki: $(COMMAND) $(call objects_of,stackscan/linux/cgroup.c stackscan/linux/proc.c) \
                $(LINKING)
	$(call show,LD,$@) $(CC) $(CFLAGS) $(LDFLAGS) $(INPUTS) -ldw -lelf -ljansson -lm \
	    -liberty -llzma -lz -o $@

# The demonstration

# An example is installed and quoted, so its reports must not name the folder that it was built in.
$(BUILD)/examples/%: tools/examples/%.c $(COMPILING) $(LINKING)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(COMPILE) -fdebug-prefix-map="$$PWD"=. $(LDFLAGS) $< -o $@

NEEDS_demo := time
demo: all
	@tools/examples/demo $(BUILD)

NEEDS_picture := python3
picture: all
	$(call show,DRAW,docs/memory.svg) python3 -B tools/figures/memory_picture.py \
	    --build $(BUILD) --output docs/memory.svg

# The exact heap's example

LISP := $(call objects_of,$(call sources_in,tools/examples/lisp))

$(LISP): $(BUILD)/obj/%.o: % $(COMPILING)
	@mkdir -p $(@D)
	$(call show,CC,$<) $(COMPILE) -Icollectors/exact -c $< -o $@

$(BUILD)/examples/lisp: $(LISP) $(EXACT) $(LINKING)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(CC) $(CFLAGS) $(LDFLAGS) -pthread $(INPUTS) -o $@

# The benchmarks

$(BUILD)/bench/%: tools/figures/workloads/%.c $(COMPILING) $(LINKING)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(COMPILE) $(LDFLAGS) -pthread $< -o $@

$(BUILD)/bench/families: CPPFLAGS += -Ipreload

$(BUILD)/bench/shapes: tools/figures/workloads/shapes.cc $(call settings,CXX CPPFLAGS CFLAGS LDFLAGS WERROR)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(CXX) -std=gnu++17 $(CXX_WARNINGS) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -fno-builtin \
	    -pthread $< -o $@

$(BUILD)/bench/leaky-write.so: tools/figures/workloads/leaky-write.c $(COMPILING) $(LINKING)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(COMPILE) $(LDFLAGS) -fPIC -shared $< -o $@

$(BUILD)/bench/bdwgc-shim.so: tools/figures/workloads/bdwgc-shim.c $(COMPILING) $(LINKING)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(COMPILE) $(LDFLAGS) -fPIC -shared $< -lgc -o $@

bench-programs: $(BUILD)/bench/bdwgc-shim.so $(BUILD)/bench/leaky-write.so \
    $(addprefix $(BUILD)/bench/,trees latency phases threads handoff growth crowd lost families \
        footprint holding shapes)

# The real programs and the other allocators.
COMPARED_PACKAGES := lua5.4 sqlite3 jq gawk perl python3 libjemalloc2 libmimalloc3|libmimalloc2.0 \
                     libtcmalloc-minimal4t64|libtcmalloc-minimal4
NEEDS_bench-programs := g++ libgc-dev
NEEDS_bench = $(NEEDS_bench-programs) $(COMPARED_PACKAGES) $(MPI_PACKAGES) redis-tools

ROUNDS ?= 5
bench: all bench-programs
	@MPIEXEC='$(MPIEXEC)' python3 -B tools/figures/run.py --build $(BUILD) --manual docs \
	    --rounds $(ROUNDS) $(TABLES)

# What tests/tools runs

SECURE_PROGRAMS := $(addprefix $(BUILD)/tests/tools/programs/,secure secure-static secure-static-pie)

# The end of each name is the flag that it is linked with.
$(SECURE_PROGRAMS): tests/tools/programs/secure.c $(COMPILING) $(LINKING)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(COMPILE) $(LDFLAGS) -fPIE $(patsubst secure%,%,$(@F)) $< -o $@

KNOWN_PROGRAMS := $(addprefix $(BUILD)/tests/tools/programs/,$(addsuffix /known,first edited stripped))
%/edited/known: KNOWN_FLAGS := -DEDITED -O0
%/stripped/known: KNOWN_FLAGS := -s
$(KNOWN_PROGRAMS): tests/tools/programs/known.c $(call settings,CC WERROR)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(SCENE_COMPILE) -O2 $(KNOWN_FLAGS) $< -o $@

# The end of each name says how it is built.
WRAPPERS := $(addprefix $(BUILD)/tests/tools/programs/wrappers-,O0 O2 tail bare stripped)
WRAPPER_FLAGS_O0 := -O0 -g
WRAPPER_FLAGS_O2 := -O2 -g -fno-plt
WRAPPER_FLAGS_tail := -O2 -g -foptimize-sibling-calls
WRAPPER_FLAGS_bare := -O2
WRAPPER_FLAGS_stripped := -O2 -s
$(WRAPPERS): $(BUILD)/tests/tools/programs/wrappers-%: tests/tools/programs/wrappers.c \
    $(call settings,CC WERROR)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(CC) $(LANGUAGE) $(WARNINGS) -fno-builtin -fno-optimize-sibling-calls \
	    $(WRAPPER_FLAGS_$*) -Wl,--build-id -pthread $< -o $@

$(BUILD)/tests/tools/programs/templates: tests/tools/programs/templates.cc $(call settings,CXX WERROR)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(CXX) -std=gnu++17 $(CXX_WARNINGS) -g -O0 $< -o $@

$(BUILD)/tests/tools/houki/short_names_test: \
    $(call objects_of,tools/houki/report/short_names.c tools/houki/report/memory.c)
$(BUILD)/tests/tools/houki/spread_test: TEST_LIBS += -lm
$(BUILD)/tests/tools/houki/spread_test: $(call objects_of,tools/houki/bench/spread.c tools/houki/report/memory.c)
$(BUILD)/tests/tools/houki/names_test: TEST_LIBS += -liberty
$(BUILD)/tests/tools/houki/names_test: $(call objects_of,$(addprefix tools/houki/report/,memory.c \
    symbols/names.c symbols/demangling.c))
$(BUILD)/tests/tools/houki/dynamic_symbols_test: TEST_LIBS += -lelf
$(BUILD)/tests/tools/houki/dynamic_symbols_test: \
    $(call objects_of,tools/houki/report/symbols/dynamic_symbols.c)

include tests/tools/paths/build.mk

test-programs: $(SECURE_PROGRAMS) $(KNOWN_PROGRAMS) $(WRAPPERS) \
               $(BUILD)/tests/tools/programs/templates $(BUILD)/examples/leaky bench-programs
