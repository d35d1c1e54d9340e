# The houki command, the demonstration and the benchmarks.
.PHONY: demo bench bench-programs
all: $(BUILD)/houki
PACKAGES += lua5.4 sqlite3 jq gawk perl python3 libgc-dev time libdw-dev libjansson-dev chromium

# The command

COMMAND := $(call objects_of,$(call sources_in,tools/houki tools/report))
$(call objects_of,tools/report/formats/page.c): $(wildcard tools/report/page/*)

$(COMMAND): $(BUILD)/obj/%.o: %
	@mkdir -p $(@D)
	$(COMPILE) -c $< -o $@

$(BUILD)/houki: $(COMMAND)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ -ldw -lelf -ljansson -l:libsupc++.a -o $@

# The demonstration

$(BUILD)/examples/%: tools/examples/%.c
	@mkdir -p $(@D)
	$(COMPILE) $(LDFLAGS) $< -o $@

demo: all $(BUILD)/examples/leaky
	@tools/examples/demo $(BUILD)

# The benchmarks

$(BUILD)/bench/%: tools/bench/workloads/%.c
	@mkdir -p $(@D)
	$(COMPILE) $(LDFLAGS) $< -o $@

$(BUILD)/bench/bdwgc-shim.so: tools/bench/workloads/bdwgc-shim.c
	@mkdir -p $(@D)
	$(COMPILE) $(LDFLAGS) -fPIC -shared $< -lgc -o $@

bench-programs: $(addprefix $(BUILD)/bench/,trees latency phases bdwgc-shim.so)

bench: $(BUILD)/libhouki.so bench-programs
	@WORKLOADS='$(WORKLOADS)' VARIANTS='$(VARIANTS)' ROUNDS='$(ROUNDS)' tools/bench/run $(BUILD)

# What tests/tools runs

SECURE_PROGRAMS := $(addprefix $(BUILD)/tests/tools/programs/,secure secure-static secure-static-pie)

# The end of each name is the flag that it is linked with.
$(SECURE_PROGRAMS): tests/tools/programs/secure.c
	@mkdir -p $(@D)
	$(COMPILE) $(LDFLAGS) -fPIE $(patsubst secure%,%,$(@F)) $< -o $@

test-programs: $(SECURE_PROGRAMS) $(BUILD)/examples/leaky bench-programs
