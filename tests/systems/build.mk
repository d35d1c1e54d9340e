# Houki on other systems, and from other tools. `make test-systems` runs every part, even after one
# has failed. ONLY picks suites, cases or builds by a part of their name.
SYSTEM_TESTS := test-debian13
.PHONY: test-systems $(SYSTEM_TESTS) test-debian13-built-there test-debian13-built-here
NEEDS_test-systems = $(foreach goal,$(SYSTEM_TESTS),$(NEEDS_$(goal)))

# What is downloaded lies outside the build, so that it outlasts `make clean`.
SYSTEMS ?= /var/cache/houki-tests

# One after the other, since each part uses every core and some tests measure time.
in_turn = failed=; for goal in $(1); do echo "== $$goal"; $(MAKE) $$goal || failed="$$failed $$goal"; \
    done; [ -z "$$failed" ] || { echo "failed:$$failed" >&2; exit 1; }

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
