# The library for references across MPI ranks. It is built where MPI is installed.
MPI ?= $(firstword $(foreach name,mpich mpi-c, \
    $(shell pkg-config --exists $(name) 2>/dev/null && echo $(name))))
MPI_CFLAGS = $(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(MPI))) \
             -Icollectors/exact -Icollectors/distributed
MPI_LIBS = -Wl,--as-needed $(shell pkg-config --libs $(MPI))
MPIEXEC ?= $(if $(filter mpich,$(MPI)),mpiexec.mpich -launcher fork -hosts 127.0.0.1,mpiexec)

MPI_PACKAGES := pkg-config mpich libmpich-dev

DISTRIBUTED := $(call objects_of,$(DISTRIBUTED_SOURCES))
DISTRIBUTED_LIBRARY := $(BUILD)/libhouki-distributed.so
LINK_DISTRIBUTED = -L$(BUILD) -lhouki-distributed -lhouki-exact -Wl,-rpath,$(abspath $(BUILD)) $(MPI_LIBS)

$(DISTRIBUTED): $(BUILD)/obj/%.o: % $(COMPILING) $(call settings,MPI)
	@mkdir -p $(@D)
	$(call show,CC,$<) $(COMPILE) $(MPI_CFLAGS) -fPIC -fvisibility=hidden -c $< -o $@

$(DISTRIBUTED_LIBRARY): $(DISTRIBUTED) $(BUILD)/libhouki-exact.so $(LINKING) \
    | $(BUILD)/$(EXACT_SONAME)
	$(call show,LD,$@) $(CC) $(CFLAGS) $(LDFLAGS) -shared -Wl,-z,now,-z,defs,-soname,$(@F).0 \
	    $(INPUTS) $(MPI_LIBS) -o $@
	$(QUIET)ln -sf $(@F) $@.0

# A dependency file may name a source that has moved, hence the wildcard.
MPI_PROGRAMS := $(BUILD)/examples/graph $(BUILD)/bench/references
$(BUILD)/examples/graph: tools/examples/graph.c
$(BUILD)/bench/references: tools/figures/workloads/references.c
$(MPI_PROGRAMS): $(DISTRIBUTED_LIBRARY) $(COMPILING) $(LINKING) $(call settings,MPI)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(COMPILE) $(MPI_CFLAGS) $(LDFLAGS) $(wildcard $(filter %.c,$^)) \
	    $(LINK_DISTRIBUTED) -o $@

ifneq ($(MPI),)
all: $(MPI_PROGRAMS)
endif
