# The exact heap's library. It shares only the stack-length trigger with libhouki.so.
EXACT_SONAME := libhouki-exact.so.0
all: $(BUILD)/libhouki-exact.so $(BUILD)/$(EXACT_SONAME)

EXACT := $(call objects_of,$(EXACT_SOURCES)) $(call objects_of,collectors/cycle/valleys.c)

$(call objects_of,$(EXACT_SOURCES)): $(BUILD)/obj/%.o: % $(COMPILING)
	@mkdir -p $(@D)
	$(call show,CC,$<) $(COMPILE) -fPIC -fvisibility=hidden -fno-semantic-interposition \
	    -fno-strict-aliasing -c $< -o $@

$(BUILD)/libhouki-exact.so: $(EXACT) $(LINKING)
	$(call show,LD,$@) $(CC) $(CFLAGS) $(LDFLAGS) -shared \
	    -Wl,-z,now,-z,defs,-soname,$(EXACT_SONAME) $(INPUTS) -o $@

$(BUILD)/$(EXACT_SONAME): | $(BUILD)/libhouki-exact.so
	$(QUIET)ln -sf libhouki-exact.so $@
