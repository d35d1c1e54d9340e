# Real programs under Houki. `make soak-programs SOAK=nginx` runs one part; SOAK=--help lists them.
# SOAK=corpus runs every row of corpus.tsv, and SOAK="corpus.ruby --setup often.lazy" one, one way.
.PHONY: soak-deps soak-programs
SOAK_BUILD := $(BUILD)/tests/soak

# Installing a server would start it and enable it at boot, so these are only unpacked.
SOAK_SERVERS := $(SOAK_BUILD)/usr/bin/memcached $(SOAK_BUILD)/usr/sbin/nginx
SOAK_SERVER_LIBRARIES := libevent-2.1-7 libsasl2-2 libssl3 libpcre2-8-0 libcrypt1 zlib1g
SOAK_PACKAGES := python3 libpython3.11-testsuite $(SOAK_SERVER_LIBRARIES) \
                 valgrind openmpi-bin libglib2.0-0
NEEDS_soak-programs := python3

# The corpus names its own packages. Those with a + would bring a service, and are only unpacked.
CORPUS_PACKAGES = $(sort $(shell grep '^[a-z]' tests/soak/corpus.tsv | cut -f2))
CORPUS_INSTALLED = $(filter-out +%,$(CORPUS_PACKAGES))
CORPUS_UNPACKED = $(patsubst +%,$(SOAK_BUILD)/unpacked/%.done,$(filter +%,$(CORPUS_PACKAGES)))

soak-deps:
	@$(MAKE) deps \
	    PACKAGES='$(BUILD_PACKAGES) $(NEEDS_soak) $(SOAK_PACKAGES) $(CORPUS_INSTALLED)'
	@$(MAKE) $(SOAK_SERVERS) $(CORPUS_UNPACKED) $(SOAK_BUILD)/unpacked/libglib2.0-dev.done

# The Makefile would include anything in the build that is named like conf.d.
$(SOAK_BUILD)/unpacked/%.done:
	@mkdir -p $(@D)
	$(call show,UNPACK,$*) scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && \
	    (cd "$$scratch" && apt-get download $* && dpkg-deb --fsys-tarfile *.deb >files.tar) && \
	    tar --extract --file "$$scratch/files.tar" --directory $(@D) --exclude '*.d'
	@touch $@

$(SOAK_SERVERS):
	@mkdir -p $(@D)
	$(call show,UNPACK,$(@F)) scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && \
	    (cd "$$scratch" && apt-get download $(@F) && dpkg-deb --extract *.deb root) && \
	    cp "$$scratch/root/$(@:$(SOAK_BUILD)/%=%)" $@

# `make -j soak-deps soak` must not start before the packages are there.
ifneq ($(filter soak-deps,$(MAKECMDGOALS)),)
.NOTPARALLEL:
endif

$(SOAK_BUILD)/leak_shim.so: tests/soak/leak_shim.c $(COMPILING) $(LINKING)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(COMPILE) $(PROGRAM_FLAGS) $(LDFLAGS) -fPIC -shared $< -o $@

test-programs: $(SOAK_BUILD)/leak_shim.so

soak-programs:
	@$(MAKE) $(IN_PASSING) all $(SOAK_BUILD)/leak_shim.so
	@/usr/bin/python3 -B tests/soak/main.py --build $(BUILD) $(SOAK)

# A prerequisite ends before the suites begin. `make soak ONLY=roots` asks for suites alone.
soak: $(if $(ONLY),,soak-programs)
