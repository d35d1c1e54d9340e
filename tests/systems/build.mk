# Houki on other systems, and from other tools. `make test-systems` runs every part, even after one
# has failed. ONLY picks suites, cases or builds by a part of their name.
SYSTEM_TESTS := test-builds test-debian13 test-gvisor test-linux61
.PHONY: test-systems test-hazards $(SYSTEM_TESTS) test-debian13-built-there test-debian13-built-here
NEEDS_test-systems = $(foreach goal,$(SYSTEM_TESTS),$(NEEDS_$(goal)))

# What is downloaded lies outside the build, so that it outlasts `make clean`.
SYSTEMS ?= /var/cache/houki-tests

# One after the other, since each part uses every core and some tests measure time.
in_turn = failed=; \
    for goal in $(1); do echo "== $$goal"; $(MAKE) $$goal || failed="$$failed $$goal"; done; \
    [ -z "$$failed" ] || { echo "failed:$$failed" >&2; exit 1; }

test-systems:
	+@$(call in_turn,$(SYSTEM_TESTS))

# Debian 13: glibc 2.41 and gcc 14

NEEDS_test-debian13-built-there := mmdebstrap debian-archive-keyring
NEEDS_test-debian13-built-here = $(NEEDS_test-debian13-built-there) $(NEEDS_test-programs)
NEEDS_test-debian13 = $(NEEDS_test-debian13-built-here)
ON_DEBIAN13 = tests/systems/debian13 $(SYSTEMS)/debian13 $(BUILD)

test-debian13:
	+@$(call in_turn,test-debian13-built-there test-debian13-built-here)

test-debian13-built-there:
	@$(ON_DEBIAN13) make deps test BUILD=$(BUILD)/debian13 WERROR=-Werror ONLY=$(call quoted,$(ONLY))

# As when a package outlives the system that it was built for. A suite may install this build, so
# what the build links with must be there too.
test-debian13-built-here:
	@$(MAKE) $(IN_PASSING) test-programs
	@$(ON_DEBIAN13) make deps OTHER_GOALS='test $(if $(MPI),test-distributed)'
	@$(ON_DEBIAN13) tests/support/run-suites $(CHOSEN_SUITES)

# Kernels that lack some of what Houki uses. Here ONLY is a regular expression.

HAZARDS = /usr/bin/python3 -B tests/systems/hazards.py $(BUILD)
HAZARD_PROGRAMS := $(BUILD)/libhouki.so $(BUILD)/tests/libhouki-verified.so $(BUILD)/tests/houki \
    $(BUILD)/houki $(BUILD)/examples/leaky \
    $(filter $(addprefix $(BUILD)/tests/programs/,roots_% stops_% threads_% process_% moving_%), \
        $(C_PROGRAMS))

NEEDS_test-hazards := python3

# On this kernel, for comparison.
test-hazards:
	@$(MAKE) $(IN_PASSING) $(HAZARD_PROGRAMS)
	@$(HAZARDS) --only $(call quoted,$(ONLY))

NEEDS_test-gvisor := python3 runsc
test-gvisor:
	@$(MAKE) $(IN_PASSING) $(HAZARD_PROGRAMS)
	@tests/systems/gvisor $(HAZARDS) --only $(call quoted,$(ONLY))

# Linux 6.1 has neither PAGEMAP_SCAN nor asynchronous userfaultfd. Emulation is slow, so by default
# it runs what depends on those most: finding roots, and tracking writes. ONLY=. runs every case.
LINUX61_SUBSET := ^(leaky|roots_|threads_writing)
NEEDS_test-linux61 := python3 qemu-system-x86 busybox-static cpio
test-linux61:
	@$(MAKE) $(IN_PASSING) $(HAZARD_PROGRAMS)
	@tests/systems/linux61 $(SYSTEMS)/linux61 $(BUILD) $(HAZARDS) --seconds 300 \
	    --only $(call quoted,$(or $(ONLY),$(LINUX61_SUBSET)))

# Other compilers, linkers, flags and headers

NEEDS_test-builds = python3 clang $(NEEDS_test-debian13-built-there)
test-builds:
	+@MAKE="$(MAKE) $(subst ",,$(IN_PASSING))" \
	    tests/systems/builds $(BUILD)/builds $(call quoted,$(ONLY)) $(ON_DEBIAN13)
