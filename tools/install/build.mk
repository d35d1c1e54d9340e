# Installing, and the Debian package. The command and the library find each other by ../lib and ../bin.
.PHONY: install uninstall deb
NEEDS_install := pkg-config
NEEDS_deb := dpkg-dev

PREFIX ?= /usr/local
MAINTAINER ?= Houki developers <root@localhost>

TARGET = $(call quoted,$(DESTDIR)$(PREFIX))
ALL_LIBRARIES := houki houki-exact houki-distributed
ALL_HEADERS := preload/houki.h collectors/exact/houki_exact.h collectors/distributed/houki_distributed.h
LIBRARIES := $(wordlist 1,$(if $(MPI),3,2),$(ALL_LIBRARIES))
HEADERS := $(wordlist 1,$(words $(LIBRARIES)),$(ALL_HEADERS))
PAGES := $(wildcard docs/*.md docs/*.svg)
EXAMPLES := $(wildcard tools/examples/*.c)
BUILT := $(BUILD)/houki $(BUILD)/examples/leaky $(BUILD)/examples/growing \
    $(LIBRARIES:%=$(BUILD)/lib%.so)

INSTALLED := bin/houki $(foreach ending,so so.0 so.$(VERSION),$(ALL_LIBRARIES:%=lib/lib%.$(ending))) \
    $(ALL_LIBRARIES:%=lib/pkgconfig/%.pc) $(addprefix include/,$(notdir $(ALL_HEADERS))) \
    share/man/man1/houki.1 $(patsubst docs/man/%,share/man/man3/%,$(wildcard docs/man/*.3)) \
    share/bash-completion/completions/houki lib/houki/examples/leaky \
    lib/houki/examples/growing \
    $(addprefix share/doc/houki/,README.md copyright.jemalloc $(PAGES) $(EXAMPLES:tools/%=%))
OWN_FOLDERS := share/doc/houki/docs share/doc/houki/examples share/doc/houki \
    lib/houki/examples lib/houki

# The loader's cache knows only the system's folders, and only root can refresh it.
REFRESH_LOADER = $(if $(DESTDIR),,[ "$$(id -u)" != 0 ] || [ $(TARGET) != /usr/local ] || ldconfig)
RUN_PATH = $(if $(filter /usr /usr/,$(PREFIX)),, -Wl,-rpath,$${libdir})

define install_library
$(QUIET)install -D -m 644 $(BUILD)/lib$(1).so $(TARGET)/lib/lib$(1).so.$(VERSION)
$(QUIET)ln -sf lib$(1).so.$(VERSION) $(TARGET)/lib/lib$(1).so.0
$(QUIET)ln -sf lib$(1).so.0 $(TARGET)/lib/lib$(1).so
$(QUIET){ printf 'prefix=%s\n' $(call quoted,$(PREFIX)) | sed 's/[ #"'"'"']/\\&/g'; \
    sed 's/@VERSION@/$(VERSION)/; s/@RUN_PATH@/$(RUN_PATH)/; s/@MPI@/$(MPI)/' \
    tools/install/$(1).pc.in; } | \
    install -D -m 644 /dev/stdin $(TARGET)/lib/pkgconfig/$(1).pc

endef

install: $(BUILT)
	@case $(call quoted,$(PREFIX)) in /*) ;; *) echo 'PREFIX must be an absolute path' >&2; exit 2 ;; esac
	$(call show,INSTALL,$(DESTDIR)$(PREFIX)) install -D -m 755 $(BUILD)/houki $(TARGET)/bin/houki
	$(foreach library,$(LIBRARIES),$(call install_library,$(library)))
	$(QUIET)install -D -m 644 -t $(TARGET)/include $(HEADERS)
	$(QUIET)install -D -m 644 -t $(TARGET)/share/man/man1 docs/man/*.1
	$(QUIET)install -D -m 644 -t $(TARGET)/share/man/man3 docs/man/*.3
	$(QUIET)install -D -m 644 tools/install/completion.bash $(TARGET)/share/bash-completion/completions/houki
	$(QUIET)install -D -m 644 README.md $(TARGET)/share/doc/houki/README.md
	$(QUIET)install -D -m 644 -t $(TARGET)/share/doc/houki/docs $(PAGES)
	$(QUIET)install -D -m 644 -t $(TARGET)/share/doc/houki tools/install/copyright.jemalloc
	$(QUIET)install -D -m 644 -t $(TARGET)/share/doc/houki/examples $(EXAMPLES)
	$(QUIET)install -D -m 755 -t $(TARGET)/lib/houki/examples $(BUILD)/examples/leaky \
	    $(BUILD)/examples/growing
	$(QUIET)$(REFRESH_LOADER)

uninstall:
	$(call show,UNINSTALL,$(DESTDIR)$(PREFIX)) \
	    for file in $(INSTALLED); do rm -f $(TARGET)/$$file; done
	$(QUIET)for folder in $(OWN_FOLDERS); do rmdir $(TARGET)/$$folder 2>/dev/null || true; done
	$(QUIET)$(REFRESH_LOADER)

# The package does not depend on MPI, so it has no distributed library.
deb: $(filter-out $(DISTRIBUTED_LIBRARY),$(BUILT))
	$(QUIET)rm -rf $(BUILD)/deb
	@$(MAKE) -s install DESTDIR=$(BUILD)/deb/debian/houki PREFIX=/usr MPI=
	$(call show,DEB,$(BUILD)/houki_$(VERSION)_amd64.deb) \
	    tools/install/package $(BUILD)/deb $(VERSION) $(call quoted,$(MAINTAINER))
