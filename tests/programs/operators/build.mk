# Programs and libraries that use or replace C++'s operators new and delete.
OPERATORS := $(BUILD)/tests/programs/operators
OPERATORS_SOURCE := tests/programs/operators
OPERATORS_BUILT := $(addprefix $(OPERATORS)/,host replacing_host user.so own.so replacing.so \
                       static.so direct.so with_jemalloc.so)
operators_objects = $(patsubst %,$(OPERATORS)/%.o,$(1))

$(OPERATORS)/%.o: $(OPERATORS_SOURCE)/%.cc $(call settings,CXX WERROR)
	@mkdir -p $(@D)
	$(call show,CXX,$<) $(CXX) -std=gnu++17 -fsized-deallocation $(CXX_WARNINGS) -g -O2 -fno-builtin \
	    -fPIC -c $< -o $@

$(OPERATORS)/host.o: $(OPERATORS_SOURCE)/host.c $(SCENE_SETTINGS)
	@mkdir -p $(@D)
	$(call show,CC,$<) $(SCENE_COMPILE) -O2 -fPIC -c $< -o $@

$(OPERATORS)/host: $(call operators_objects,host)
$(OPERATORS)/replacing_host: $(call operators_objects,host user own)
$(OPERATORS)/user.so $(OPERATORS)/static.so: $(call operators_objects,user)
$(OPERATORS)/own.so: $(call operators_objects,own)
$(OPERATORS)/replacing.so: $(call operators_objects,user own)
$(OPERATORS)/direct.so $(OPERATORS)/with_jemalloc.so: $(call operators_objects,direct)
$(OPERATORS)/static.so: private OPERATORS_FLAGS := -static-libstdc++
$(OPERATORS)/direct.so: private OPERATORS_FLAGS := -Wl,-z,now
$(OPERATORS)/with_jemalloc.so: private OPERATORS_FLAGS := -ljemalloc

$(OPERATORS_BUILT):
	$(call show,LD,$@) $(CXX) $(if $(filter %.so,$@),-shared,-rdynamic) -Wl,--as-needed $^ \
	    $(OPERATORS_FLAGS) -o $@

test-programs: $(OPERATORS_BUILT)
