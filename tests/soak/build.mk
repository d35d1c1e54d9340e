# Real programs under Houki. `make soak-programs SOAK=nginx` runs one part; SOAK=--help lists them.
.PHONY: soak-deps soak-programs
SOAK_BUILD := $(BUILD)/tests/soak

# Installing a server would start it and enable it at boot, so these are only unpacked.
SOAK_SERVERS := $(SOAK_BUILD)/usr/bin/memcached $(SOAK_BUILD)/usr/sbin/nginx
SOAK_SERVER_LIBRARIES := libevent-2.1-7 libsasl2-2 libssl3 libpcre2-8-0 libcrypt1 zlib1g
SOAK_PACKAGES := python3 libpython3.11-testsuite $(SOAK_SERVER_LIBRARIES)

soak-deps:
	@$(MAKE) deps PACKAGES='$(PACKAGES) $(SOAK_PACKAGES)'
	@$(MAKE) $(SOAK_SERVERS)

$(SOAK_SERVERS):
	@mkdir -p $(@D)
	scratch=$$(mktemp -d) && trap 'rm -rf "$$scratch"' EXIT && \
	    (cd "$$scratch" && apt-get download $(@F) && dpkg-deb --extract *.deb root) && \
	    cp "$$scratch/root/$(@:$(SOAK_BUILD)/%=%)" $@

# `make -j soak-deps soak` must not start before the packages are there.
ifneq ($(filter soak-deps,$(MAKECMDGOALS)),)
.NOTPARALLEL:
endif

$(SOAK_BUILD)/leak_shim.so: tests/soak/leak_shim.c
	@mkdir -p $(@D)
	$(COMPILE) $(PROGRAM_FLAGS) $(LDFLAGS) -fPIC -shared $< -o $@

test-programs: $(SOAK_BUILD)/leak_shim.so

soak-programs:
	@$(MAKE) -s $(IN_PARALLEL) all $(SOAK_BUILD)/leak_shim.so
	@/usr/bin/python3 -B tests/soak/main.py --build $(BUILD) $(SOAK)

# A prerequisite ends before the suites begin. `make soak ONLY=roots` asks for suites alone.
soak: $(if $(ONLY),,soak-programs)
