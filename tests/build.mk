# Every tests/**/*_test.c is a Check suite. Every file in tests/programs is a program for them to run.
.PHONY: test test-programs soak
SUITE_PACKAGES := pkg-config check libjansson-dev
NEEDS_test-programs = g++ $(SUITE_PACKAGES) $(NEEDS_bench-programs)
NEEDS_test = $(NEEDS_test-programs) $(NEEDS_demo) $(NEEDS_deb) $(COMPARED_PACKAGES) \
             chromium cmake meson libc6-dbg man-db lintian dwz xz-utils \
             python3-jsonschema python3-junitparser
NEEDS_soak = $(NEEDS_test) golang-go clang clang

TEST_DEFINES = -DTEST_BUILD='"$(abspath $(BUILD))"' -DTEST_SOURCE='"$(CURDIR)"'
# Asked for by the recipes' shell, because the packages may be missing until `make deps` has run.
TEST_CFLAGS = $$(pkg-config --cflags check jansson)
TEST_LIBS = $$(pkg-config --libs check jansson)

# The library with its invariants checked

# Only a source that states an invariant is compiled twice. `verified` swaps its object in a list.
ASSERTING := $(shell grep -l INVARIANT $(patsubst $(BUILD)/obj/%.o,%,$(CORE) $(PRELOAD) $(VERIFIER)))
verified = $(foreach source,$(1:$(BUILD)/obj/%.o=%), \
    $(call objects_of,$(if $(filter $(source),$(ASSERTING)),verified/)$(source)))

$(call objects_of,$(ASSERTING:%=verified/%)): $(BUILD)/obj/verified/%.o: % $(COMPILING)
	@mkdir -p $(@D)
	$(call show,CC,$< [verified]) $(COMPILE) $(LIBRARY_FLAGS) -DHOUKI_VERIFIED -c $< -o $@

# Suites

SUITE_SOURCES := $(sort $(shell find tests -name '*_test.c'))
SUITES := $(SUITE_SOURCES:%.c=$(BUILD)/%)
TEST_SUPPORT := $(call objects_of,$(wildcard tests/support/*.c))

$(call objects_of,$(SUITE_SOURCES)) $(TEST_SUPPORT): $(BUILD)/obj/%.o: % $(COMPILING)
	@mkdir -p $(@D)
	$(call show,CC,$<) $(COMPILE) $(TEST_DEFINES) $(TEST_CFLAGS) -c $< -o $@

# For unit tests: all of the library but the parts that would replace the suite's own libc.
REPLACES_LIBC := $(call objects_of,$(addprefix preload/,malloc.c operators.c usage.c \
                     life/lifecycle.c life/forking.c)) \
                 $(BUILD)/obj/preload/wrappers/%
$(BUILD)/tests/libunits.a: $(call verified,$(CORE) $(VERIFIER) $(filter-out $(REPLACES_LIBC),$(PRELOAD))) \
                           $(BUILD)/obj/jemalloc.o
	@mkdir -p $(@D)
	$(QUIET)rm -f $@
	$(call show,AR,$@) $(AR) qcs $@ $^

# The verifier's functions are weak, and a weak reference takes nothing out of an archive.
$(SUITES): $(BUILD)/%: $(BUILD)/obj/%.c.o $(TEST_SUPPORT) $(BUILD)/tests/libunits.a $(LINKING)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(CC) $(CFLAGS) $(LDFLAGS) -Wl,-u,verify_heap,-z,now $(INPUTS) \
	    $(TEST_LIBS) -o $@

$(filter $(BUILD)/tests/collectors/exact/%,$(SUITES)): $(BUILD)/libhouki-exact.so
$(BUILD)/tests/collectors/exact/%: TEST_LIBS += -Wl,-rpath,$(abspath $(BUILD))

# This build checks the whole heap around each collection, and aborts on damage.
$(BUILD)/tests/libhouki-verified.so: $(call verified,$(PRELOAD) $(CORE) $(VERIFIER)) \
                                     $(BUILD)/obj/jemalloc.o preload/exports.map $(LINKING)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(LIBRARY_LINK) $(filter %.o,$^) -o $@

# This one rescans no written page, to show that the tests would notice.
$(BUILD)/tests/libhouki-blind.so: $(PRELOAD) $(CORE) $(BUILD)/obj/jemalloc.o \
                                  tests/collectors/blind.c $(NO_VERIFIER) $(LINKING)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(LIBRARY_LINK) $(LANGUAGE) -fPIC -Wl,--wrap=marker_rescan \
	    $(UNVERIFIED_INPUTS) -o $@

test-programs: $(BUILD)/tests/libhouki-blind.so

# Programs

# The compiler must not reason about malloc and free: the calls are what is being tested.
PROGRAM_FLAGS := -fno-builtin $(UNFORTIFIED) -pthread
PROGRAM_KIT := $(call objects_of,$(wildcard tests/programs/kit/*.c))
C_PROGRAMS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/programs/*.c))
CXX_PROGRAMS := $(patsubst %.cc,$(BUILD)/%,$(wildcard tests/programs/*.cc))
CXX_WARNINGS = $(filter-out -Wstrict-prototypes -Wmissing-prototypes,$(WARNINGS)) \
               -Wno-missing-field-initializers

$(call objects_of,$(wildcard tests/programs/*.c)) $(PROGRAM_KIT): $(BUILD)/obj/%.o: % $(COMPILING)
	@mkdir -p $(@D)
	$(call show,CC,$<) $(COMPILE) $(PROGRAM_FLAGS) -c $< -o $@

$(call objects_of,$(wildcard tests/programs/*.cc)): $(BUILD)/obj/%.o: % \
    $(call settings,CXX CPPFLAGS CFLAGS WERROR)
	@mkdir -p $(@D)
	$(call show,CXX,$<) $(CXX) -std=gnu++17 -I. $(CXX_WARNINGS) $(CPPFLAGS) $(CFLAGS) $(PROGRAM_FLAGS) -MMD -MP \
	    -c $< -o $@

# Bound at load time: the lazy binder would leave copies of every register on the stack.
$(C_PROGRAMS): $(BUILD)/%: $(BUILD)/obj/%.c.o $(PROGRAM_KIT) $(LINKING)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(CC) $(CFLAGS) $(LDFLAGS) -pthread -Wl,-z,now $(INPUTS) -o $@

$(CXX_PROGRAMS): $(BUILD)/%: $(BUILD)/obj/%.cc.o $(PROGRAM_KIT) $(LINKING)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(CXX) $(CFLAGS) $(LDFLAGS) -pthread -Wl,-z,now $(INPUTS) -o $@

include tests/programs/reports/build.mk
include tests/programs/isolation/build.mk
include tests/programs/operators/build.mk
include tests/soak/build.mk
include tests/collectors/distributed/build.mk
include tests/systems/build.mk

# Running

test-programs: all $(SUITES) $(C_PROGRAMS) $(CXX_PROGRAMS) $(BUILD)/tests/libhouki-verified.so

# How a goal that runs something builds it first: on every core, and silently unless V=1.
IN_PASSING = $(if $(QUIET),-s) $(if $(filter -j%,$(MAKEFLAGS)),,-j"$$(nproc)")

# These start first, so that no core is idle at the end.
LONG_SUITES := %/manual_test %/install_test %/lisp_test
SUITES_IN_ORDER = $(filter $(LONG_SUITES),$(SUITES)) $(filter-out $(LONG_SUITES),$(SUITES))

# `make test ONLY=roots` runs the suites with that in their path.
CHOSEN_SUITES = $(strip $(foreach suite,$(filter-out $(DISTRIBUTED_SUITE),$(SUITES_IN_ORDER)), \
    $(if $(findstring $(or $(ONLY),_test),$(suite:$(BUILD)/%=%)),$(suite))))

test:
	@$(MAKE) $(IN_PASSING) test-programs
	@tests/support/run-suites $(CHOSEN_SUITES)

# The test cases tagged "soak", which are too slow to run on every change.
soak:
	@$(MAKE) $(IN_PASSING) test-programs
	@CK_INCLUDE_TAGS=soak tests/support/run-suites $(CHOSEN_SUITES)
