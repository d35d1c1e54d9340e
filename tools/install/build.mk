# Installing, and the Debian package. The command and the library find each other by ../lib and ../bin.
.PHONY: install uninstall deb
PACKAGES += dpkg-dev man-db

PREFIX ?= /usr/local
MAINTAINER ?= Houki developers <root@localhost>

# In single quotes, for the shell.
quoted = '$(subst ','\'',$(1))'
TARGET = $(call quoted,$(DESTDIR)$(PREFIX))
LIBRARY_FILE := libhouki.so.$(VERSION)
MANUAL := $(notdir $(wildcard docs/*.md))

INSTALLED := bin/houki lib/$(LIBRARY_FILE) lib/$(SONAME) lib/libhouki.so include/houki.h \
    lib/pkgconfig/houki.pc share/man/man1/houki.1 share/man/man3/houki.3 \
    share/bash-completion/completions/houki share/doc/houki/README.md \
    $(addprefix share/doc/houki/docs/,$(MANUAL))

# The loader's cache knows only the system's folders, and only root can refresh it.
REFRESH_LOADER = $(if $(DESTDIR),,[ "$$(id -u)" != 0 ] || [ $(TARGET) != /usr/local ] || ldconfig)
RUN_PATH = $(if $(filter /usr /usr/,$(PREFIX)),, -Wl,-rpath,$${libdir})

install: $(BUILD)/libhouki.so $(BUILD)/houki
	@case $(call quoted,$(PREFIX)) in /*) ;; *) echo 'PREFIX must be an absolute path' >&2; exit 2 ;; esac
	install -D -m 755 $(BUILD)/houki $(TARGET)/bin/houki
	install -D -m 644 $(BUILD)/libhouki.so $(TARGET)/lib/$(LIBRARY_FILE)
	ln -sf $(LIBRARY_FILE) $(TARGET)/lib/$(SONAME)
	ln -sf $(SONAME) $(TARGET)/lib/libhouki.so
	install -D -m 644 preload/houki.h $(TARGET)/include/houki.h
	install -D -m 644 docs/man/houki.1 $(TARGET)/share/man/man1/houki.1
	install -D -m 644 docs/man/houki.3 $(TARGET)/share/man/man3/houki.3
	install -D -m 644 tools/install/completion.bash $(TARGET)/share/bash-completion/completions/houki
	install -D -m 644 README.md $(TARGET)/share/doc/houki/README.md
	install -D -m 644 -t $(TARGET)/share/doc/houki/docs $(addprefix docs/,$(MANUAL))
	{ printf 'prefix=%s\n' $(call quoted,$(PREFIX)) | sed 's/[ #"'"'"']/\\&/g'; \
	    sed 's/@VERSION@/$(VERSION)/; s/@RUN_PATH@/$(RUN_PATH)/' tools/install/houki.pc.in; } | \
	    install -D -m 644 /dev/stdin $(TARGET)/lib/pkgconfig/houki.pc
	$(REFRESH_LOADER)

uninstall:
	for file in $(INSTALLED); do rm -f $(TARGET)/$$file; done
	for folder in houki/docs houki; do rmdir $(TARGET)/share/doc/$$folder 2>/dev/null || true; done
	$(REFRESH_LOADER)

deb: $(BUILD)/libhouki.so $(BUILD)/houki
	rm -rf $(BUILD)/deb
	@$(MAKE) -s install DESTDIR=$(BUILD)/deb/debian/houki PREFIX=/usr
	tools/install/package $(BUILD)/deb $(VERSION) $(call quoted,$(MAINTAINER))
