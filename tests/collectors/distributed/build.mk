# The suite launches the cases of one program on real ranks. It alone needs MPI.
.PHONY: test-distributed distributed-programs
NEEDS_test-distributed = $(SUITE_PACKAGES) $(MPI_PACKAGES)
NEEDS_distributed-programs = $(NEEDS_test-distributed)
DISTRIBUTED_SUITE := $(BUILD)/tests/collectors/distributed/ranks_test
RANKS_PROGRAM := $(BUILD)/tests/collectors/distributed/ranks
RANKS_OBJECTS := $(call objects_of,$(wildcard tests/collectors/distributed/program/*.c))

$(RANKS_OBJECTS): $(BUILD)/obj/%.o: % $(COMPILING) $(call settings,MPI)
	@mkdir -p $(@D)
	$(call show,CC,$<) $(COMPILE) $(MPI_CFLAGS) -c $< -o $@

$(RANKS_PROGRAM): $(RANKS_OBJECTS) $(DISTRIBUTED_LIBRARY) $(LINKING)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(CC) $(CFLAGS) $(LDFLAGS) -rdynamic -Wl,-z,now $(RANKS_OBJECTS) \
	    $(LINK_DISTRIBUTED) -o $@

distributed-programs: all $(MPI_PROGRAMS) $(RANKS_PROGRAM) $(DISTRIBUTED_SUITE)

# MPI is looked for afresh, because `make deps` may just have installed it.
test-distributed:
	@$(MAKE) $(IN_PASSING) run-distributed-suite

.PHONY: run-distributed-suite needs-mpi
run-distributed-suite: $(if $(MPI),distributed-programs,needs-mpi)
	@MPIEXEC='$(MPIEXEC)' tests/support/run-suites $(DISTRIBUTED_SUITE)

needs-mpi:
	@echo 'MPI is not installed: run make deps test-distributed' >&2; exit 2
