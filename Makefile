# The library's rules are here; the others are in the build.mk files of tools and tests.
VERSION := 0.1.0
SONAME := libhouki.so.0
BUILD ?= build

CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wformat=2 -Wundef \
            -Wvla -Wwrite-strings -Wimplicit-fallthrough -Wredundant-decls $(WERROR)
LANGUAGE := -std=gnu11 -D_GNU_SOURCE -DHOUKI_VERSION='"$(VERSION)"' -I.
COMPILE = $(CC) $(LANGUAGE) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP
# By -Wp, because what CFLAGS defines in that way reaches the preprocessor after every plain -U.
UNFORTIFIED := -Wp,-U_FORTIFY_SOURCE

# A recipe's line that starts with $(call show,CC,file) prints those two words. V=1 prints the line.
SILENT := $(findstring s,$(firstword -$(MAKEFLAGS)))
QUIET := $(if $(filter 1,$(V)),,@)
show = $(QUIET)$(if $(QUIET),$(if $(SILENT),,echo $(1) $(call quoted,$(2));))
MAKEFLAGS += --no-print-directory

# In single quotes, for the shell.
quoted = '$(subst ','\'',$(1))'
sources_in = $(sort $(shell find $(1) -name '*.c' -o -name '*.S'))
objects_of = $(patsubst %,$(BUILD)/obj/%.o,$(1))
# A flag for one of the library's sources must also reach the object that the tests make of it.
both_objects_of = $(call objects_of,$(1) $(addprefix verified/,$(1)))

.PHONY: all deps clean format lint lint-scripts soak-lint
all: $(BUILD)/libhouki.so $(BUILD)/$(SONAME)

# `make deps GOAL` installs the Debian packages that any build needs, and those in NEEDS_GOAL.
# One whose name differs between releases is written new|old.
BUILD_PACKAGES := gcc libc6-dev make binutils libunwind-dev libjemalloc-dev
NEEDS_all := pkg-config

# Settings

# Each of these variables has a file that holds the value which it was last built with, and that is
# a prerequisite of what uses the variable. INPUTS is $^ without those files.
SETTINGS := CC CXX CFLAGS CPPFLAGS LDFLAGS WERROR MPI
settings = $(addprefix $(BUILD)/settings/,$(1))
COMPILING := $(call settings,CC CPPFLAGS CFLAGS WERROR)
LINKING := $(call settings,LDFLAGS)
INPUTS = $(filter-out $(addprefix %/settings/,$(SETTINGS)),$^)

# Installing takes the build as it is, unless it is told otherwise: sudo drops the environment, and
# the tests install while other suites use the build.
ifeq ($(filter-out deps install deb,$(or $(MAKECMDGOALS),all)),)
$(foreach path,$(wildcard $(call settings,$(SETTINGS))), \
    $(if $(filter undefined default file,$(origin $(notdir $(path)))), \
        $(eval $(notdir $(path)) := $$(file <$(path)))))
endif

# The library

# $(call if_accepted,FLAGS,OTHERWISE) asks the compiler. A variable that is set by `once` does so
# when a recipe first needs it, which is after `make deps` has installed the compiler.
if_accepted = $(if $(shell $(CC) -Werror $(1) -E -x c /dev/null -o /dev/null 2>/dev/null && echo y),$(1),$(2))
once = $(eval $(1) := $(2))$($(1))

# Whatever the library calls from a signal handler or a stopped world must be bound before then
# (-z now), and thread-local variables must not allocate on first use (initial-exec).
LIBRARY_FLAGS = -fPIC -fvisibility=hidden -ftls-model=initial-exec -fno-plt -fno-stack-protector \
                -fcf-protection=none -fno-strict-aliasing -fasynchronous-unwind-tables \
                -ffunction-sections $(UNFORTIFIED) -mpopcnt -fno-builtin-malloc $(LARGE_DATA_APART)
# Each page that start-up touches costs a fault. These keep large arrays from spreading the small
# variables over many, and leave out code at the two ends of the library.
LARGE_DATA_APART = $(call once,LARGE_DATA_APART,$(call if_accepted,-mcmodel=medium -mlarge-data-threshold=700))
FEW_PAGES := -nostartfiles -Wl,-z,noseparate-code
# gold never separates code, and knows no such flag. With -z now and thread-local variables, it dies
# of an internal error whenever it has to pad the part that is read-only after relocation.
IS_GOLD = $(findstring GNU gold,$(shell $(CC) $(CFLAGS) $(LDFLAGS) -Wl,--version -o /dev/null 2>&1))
LAYOUT = $(if $(IS_GOLD),-nostartfiles -z norelro,$(FEW_PAGES))
LIBRARY_LINK = $(CC) $(CFLAGS) $(LDFLAGS) -shared -static-libgcc -Wl,--gc-sections,-z,now,-z,defs \
               $(LAYOUT) -Wl,--hash-style=gnu \
               -Wl,-soname,$(SONAME),-z,nodelete,-Bsymbolic-functions,--version-script=preload/exports.map

VERIFIER := $(call objects_of,collectors/heap/verify.c)
NO_VERIFIER := $(call objects_of,collectors/heap/verify_nothing.c)
# What a rule links, if it has NO_VERIFIER among its prerequisites: only gold needs that.
UNVERIFIED_INPUTS = $(filter-out $(if $(IS_GOLD),,$(NO_VERIFIER)),$(INPUTS))
EXACT_SOURCES := $(call sources_in,collectors/exact) stackscan/roots/own_roots.c
DISTRIBUTED_SOURCES := $(call sources_in,collectors/distributed)
CORE := $(filter-out $(VERIFIER) $(NO_VERIFIER),$(call objects_of, \
    $(filter-out $(EXACT_SOURCES) $(DISTRIBUTED_SOURCES),$(call sources_in,collectors stackscan))))
PRELOAD := $(call objects_of,$(call sources_in,preload))

$(CORE) $(PRELOAD) $(VERIFIER) $(NO_VERIFIER): $(BUILD)/obj/%.o: % $(COMPILING)
	@mkdir -p $(@D)
	$(call show,CC,$<) $(COMPILE) $(LIBRARY_FLAGS) -c $< -o $@

# A fast path that starts a cache line lies in fewer of them.
$(call objects_of,preload/malloc.c preload/operators.c): LIBRARY_FLAGS += -falign-functions=64

# This code runs with the program's own values in the vector registers.
$(call both_objects_of,$(addprefix stackscan/resume/,resume.c waits.c transfers.c transfer_kinds.c \
    handlers.c thread_hooks.c shared_sites.c) stackscan/glibc/cancellation.c \
    $(addprefix stackscan/linux/,lock.c region.c) \
    $(addprefix collectors/dirty/,call_effects.c dispatch.c protection.c)): \
    LIBRARY_FLAGS += -mgeneral-regs-only $(NO_LIBC_COPIES)
# libc's memcpy and memset use those registers, so the compiler must not add calls of them.
NO_LIBC_COPIES = $(call once,NO_LIBC_COPIES,$(call if_accepted,-fno-tree-loop-distribute-patterns, \
    -fno-builtin -include stackscan/x86_64/plain_copies.h))

# A private jemalloc: only these entry points stay visible, and it has no constructor.
JEMALLOC_ENTRIES := mallocx xallocx dallocx sallocx nallocx mallctl
$(BUILD)/obj/jemalloc.o: preload/fallback/jemalloc.renames $(call settings,CC)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(LD) -r $(JEMALLOC_ENTRIES:%=-u %) \
	    $$($(CC) -print-file-name=libjemalloc_pic.a) -o $@.whole
	$(QUIET)objcopy $(JEMALLOC_ENTRIES:%=-G %) -R .init_array -R .rela.init_array --redefine-syms=$< \
	    --rename-section .text.unlikely=.text.rare $@.whole $@

# What runs in every process goes first, so that it shares its pages.
STARTING := $(call objects_of, \
    $(addprefix preload/,life/lifecycle.c settings/settings.c settings/modes.c settings/process.c \
        life/forking.c life/inspection.c life/ending.c life/own_signals.c settings/destination.c life/standing_down.c \
        linking/foreign.c linking/next.c linking/known_libraries.c output/report_thread.c) \
    $(addprefix collectors/,cycle/collection.c cycle/trigger.c cycle/statistics.c heap/heap.c \
        heap/size_class.c heap/footprint.c heap/cache_table.c mark/marker.c mark/filter.c \
        mark/filter_x86_64.c) \
    $(addprefix stackscan/,stop/world.c stop/threads.c glibc/definitions.c glibc/dynamic.c glibc/imports.c \
        linux/region.c linux/proc.c))

$(BUILD)/libhouki.so: $(STARTING) $(PRELOAD) $(CORE) $(BUILD)/obj/jemalloc.o preload/exports.map \
    $(NO_VERIFIER) $(LINKING)
	$(call show,LD,$@) $(LIBRARY_LINK) $(filter %.o,$(UNVERIFIED_INPUTS)) -o $@

# A program that is linked with the library asks for this name.
$(BUILD)/$(SONAME): | $(BUILD)/libhouki.so
	$(QUIET)ln -sf libhouki.so $@

include collectors/exact/build.mk
include collectors/distributed/build.mk
include tools/build.mk
include tools/install/build.mk
include tests/build.mk

# Only a recipe writes a setting's file, so `make -n` changes nothing, and neither does a goal that
# has no use for the setting. The value is taken here, before a target can add its own flags to it.
define setting_rule
WANTED_$(1) := $$(strip $$($(1)))
ifneq ($$(WANTED_$(1)),$$(file <$(call settings,$(1))))
$(call settings,$(1)): changed
endif
endef
$(foreach name,$(SETTINGS),$(eval $(call setting_rule,$(name))))

.PHONY: changed
$(call settings,$(SETTINGS)):
	@mkdir -p $(@D)
	@printf %s $(call quoted,$(WANTED_$(@F))) >$@

# Upkeep

# By itself, `make deps` prepares for the tests and the linters.
OTHER_GOALS := $(or $(filter-out deps,$(MAKECMDGOALS)),test lint)
PACKAGES = $(sort $(BUILD_PACKAGES) $(foreach goal,$(OTHER_GOALS),$(NEEDS_$(goal))) \
    $(if $(filter $(BUILD)/tests/% $(BUILD)/bench/%,$(OTHER_GOALS)),$(NEEDS_test-programs)))

deps:
	@tools/install/dependencies $(foreach package,$(PACKAGES),$(call quoted,$(package)))

# `make -j deps test` must not compile before the packages are there.
ifneq ($(filter deps,$(MAKECMDGOALS)),)
.NOTPARALLEL:
endif

CODE = $(shell find preload collectors stackscan tools tests -name '*.[ch]' -o -name '*.cc')

NEEDS_format := clang-format
format:
	$(QUIET)clang-format -i $(CODE)

# clang-tidy reads every header that the code includes.
NEEDS_lint = clang-format clang-tidy $(NEEDS_lint-scripts) $(NEEDS_test-programs) $(MPI_PACKAGES)
lint: lint-scripts
	@python3 tools/lint/includes.py
	@clang-format --dry-run --Werror $(CODE)
	@printf '%s\n' $(filter %.c,$(CODE)) | \
	    xargs -P "$$(nproc)" -I{} clang-tidy --quiet {} -- $(LANGUAGE) -Ipreload -DHOUKI_VERIFIED \
	    $(MPI_CFLAGS) $(TEST_DEFINES)
	@printf '%s\n' $(filter %.cc,$(CODE)) | \
	    xargs -P "$$(nproc)" -I{} clang-tidy --quiet {} -- -std=gnu++17 -fsized-deallocation -I. -Ipreload

NEEDS_lint-scripts := python3 flake8 mypy shellcheck node-typescript
lint-scripts:
	@python3 tools/lint/scripts.py

NEEDS_soak-lint := $(NEEDS_lint-scripts)
soak-lint: lint-scripts

clean:
	rm -rf $(BUILD)

DEPENDENCY_FILES := $(shell find $(BUILD) -type f -name '*.d' 2>/dev/null)
-include $(DEPENDENCY_FILES)

# -MP lets a header vanish. This does the same for a source that has moved.
ONCE_COMPILED := $(filter %.c %.cc %.S,$(foreach name,$(DEPENDENCY_FILES),$(file <$(name))))
$(sort $(filter-out $(wildcard $(ONCE_COMPILED)),$(ONCE_COMPILED))):
