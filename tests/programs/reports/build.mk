# Programs with known leaks, each without and with optimisation, and the plug-ins that they load.
SCENES := $(BUILD)/tests/programs/reports
SCENE_SOURCE := tests/programs/reports
SCENE_COMPILE = $(CC) $(LANGUAGE) $(WARNINGS) -g -fno-builtin -fno-optimize-sibling-calls \
                -fomit-frame-pointer
SCENE_SETTINGS := $(call settings,CC WERROR)
TEST_DEFINES += -DPLUGINS='"$(abspath $(SCENES))/"'

define scene_rule
$$(SCENES)/%-$(1): $$(SCENE_SOURCE)/%.c $$(SCENE_SOURCE)/scene.c $$(SCENE_SOURCE)/scene.h \
    $$(SCENE_SETTINGS)
	@mkdir -p $$(@D)
	$$(call show,LD,$$@) $$(SCENE_COMPILE) $$(TEST_DEFINES) -$(1) -rdynamic -pthread \
	    $$(filter %.c,$$^) -o $$@
endef
$(foreach level,O0 O2,$(eval $(call scene_rule,$(level))))

$(SCENES)/second.so: PLUGIN_FLAGS := -DFUNCTION=lose_in_second -DSIZE=22
$(SCENES)/first.so $(SCENES)/second.so: $(SCENE_SOURCE)/plugin.c $(SCENE_SETTINGS)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(SCENE_COMPILE) $(PLUGIN_FLAGS) -O2 -shared -fPIC $< -o $@

$(SCENES)/exchanging.so: $(SCENE_SOURCE)/exchanging.c $(SCENE_SETTINGS)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(SCENE_COMPILE) -O2 -shared -fPIC $< -o $@

$(SCENES)/throwing.so: $(SCENE_SOURCE)/throwing.cc $(call settings,CXX WERROR)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(CXX) $(CXX_WARNINGS) -g -O2 -shared -fPIC $< -o $@

$(SCENES)/described: $(SCENE_SOURCE)/described.cc $(call settings,CXX WERROR)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(CXX) $(CXX_WARNINGS) -g -O2 $< -o $@

# Two releases of a program, its library and its plug-in, each with and without build ids.
RELEASES := $(addprefix $(SCENES)/releases/,sha1-old sha1-new none-old none-new)
RELEASE_COMPILE = $(SCENE_COMPILE) -O2 -Wl,--build-id=$(firstword $(subst -, ,$*)) \
                  -DPRIVATE=$(lastword $(subst -, ,$*))_private
$(RELEASES:%=%/app): $(SCENES)/releases/%/app: $(SCENE_SOURCE)/deployed.c $(SCENE_SETTINGS)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(RELEASE_COMPILE) -DLIBRARY_PART -shared -fPIC $< -o $(@D)/libpart.so
	$(QUIET)cp $(@D)/libpart.so $(@D)/plugin.so
	$(QUIET)$(RELEASE_COMPILE) $< -L$(@D) -lpart -o $@

test-programs: $(SCENES)/described $(RELEASES:%=%/app)

$(SCENES)/libfontconfig-test.so $(SCENES)/unknown.so: $(SCENE_SOURCE)/offsets.c $(SCENE_SETTINGS)
	@mkdir -p $(@D)
	$(call show,LD,$@) $(SCENE_COMPILE) -O2 -shared -fPIC $< -o $@

$(SCENES)/needs_known.so: $(SCENE_SOURCE)/plugin.c $(SCENES)/libfontconfig-test.so $(SCENE_SETTINGS)
	$(call show,LD,$@) $(SCENE_COMPILE) -shared -fPIC -Wl,--no-as-needed $(abspath $(INPUTS)) -o $@

test-programs: $(addprefix $(SCENES)/,eluding-O2 known-O2 rings-O2 unknown.so needs_known.so)
test-programs: $(addprefix $(SCENES)/,suppressed-O0 suppressed-O2 holding-O2 inspected-O2)

# The library looks for the command beside itself.
$(BUILD)/tests/houki:
	@mkdir -p $(@D)
	$(QUIET)ln -sf ../houki $@

test-programs: $(BUILD)/tests/houki $(addprefix $(SCENES)/,shapes-O0 shapes-O2 endings-O2 \
               service-O2 hiding-O0 hiding-O2 wrapping-O2 exchanging.so first.so second.so \
               throwing.so)

include tests/programs/plugins/build.mk
