#include "tools/houki/bench/contenders.h"

#include "tools/houki/common.h"
#include "tools/houki/message.h"
#include "tools/houki/probe.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/settings.h"

#include <ctype.h>
#include <dlfcn.h>
#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const struct peer {
    const char *name, *package, *files[4];
} peers[] = {
    {"jemalloc", "libjemalloc2", {"libjemalloc.so.2"}},
    {"mimalloc",
     "libmimalloc3 or libmimalloc2.0",
     {"libmimalloc.so.3", "libmimalloc.so.2", "libmimalloc.so.1"}},
    {"tcmalloc",
     "libtcmalloc-minimal4t64 or libtcmalloc-minimal4",
     {"libtcmalloc_minimal.so.4", "libtcmalloc.so.4"}},
};

enum { PEER_COUNT = sizeof peers / sizeof *peers };

void words_add(struct words *words, const char *word)
{
    APPEND(words->items, words->count) = word;
}

bool words_add_list(struct words *words, const char *list)
{
    size_t before = words->count;
    char *rest = text_format("%s", list);
    for (char *at = rest; *at; at++) *at = (char)tolower((unsigned char)*at);
    for (const char *word; (word = strsep(&rest, ", \t"));)
        if (*word) words_add(words, word);
    return words->count > before;
}

static bool is_name_taken(const struct trial *trial, const char *name)
{
    for (size_t i = 0; i < trial->contender_count; i++)
        if (!strcmp(trial->contenders[i].name, name)) return true;
    return false;
}

static void add(struct trial *trial, struct contender contender)
{
    if (!is_name_taken(trial, contender.name))
        APPEND(trial->contenders, trial->contender_count) = contender;
}

static const char *find_in(const char *folder, const struct peer *peer)
{
    for (const char *const *file = peer->files; *file; file++) {
        const char *path = realpath(text_format("%s/%s", folder, *file), NULL);
        if (path && library_can_be_preloaded(path)) return path;
    }
    return NULL;
}

/* In the folders that the loader searches. Loading it to find out would start it. */
static const char *find_installed(const struct peer *peer)
{
    void *self = dlopen(NULL, RTLD_NOW);
    Dl_serinfo size = {.dls_size = sizeof size};
    dlinfo(self, RTLD_DI_SERINFOSIZE, &size);
    Dl_serinfo *folders = memcpy(memory_array(size.dls_size + sizeof size, 1), &size, sizeof size);
    dlinfo(self, RTLD_DI_SERINFO, folders);
    const char *path = NULL;
    const Dl_serpath *each = folders->dls_serpath;
    for (unsigned i = 0; i < folders->dls_cnt && !path; i++) path = find_in(each[i].dls_name, peer);
    free(folders);
    return path ? path : find_in("/usr/local/lib", peer);
}

static void add_peer(struct trial *trial, const char *name, bool is_required)
{
    const struct peer *peer = peers;
    while (peer < peers + PEER_COUNT && strcmp(peer->name, name) != 0) peer++;
    if (peer == peers + PEER_COUNT)
        message_exit(STATUS_REFUSED,
                     "--allocators %s is not valid: expected jemalloc, mimalloc, tcmalloc or none",
                     name);
    const char *path = find_installed(peer);
    if (path)
        add(trial, (struct contender){.name = name, .library = path});
    else if (is_required)
        message_exit(STATUS_REFUSED, "%s is not installed; Debian has it in %s", name,
                     peer->package);
}

static bool is_shared_object(const char *path)
{
    Elf64_Ehdr header = {0};
    int file = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    bool is_read = file >= 0 && read(file, &header, sizeof header) == sizeof header;
    if (file >= 0) close(file);
    return is_read && !memcmp(header.e_ident, ELFMAG, SELFMAG) && header.e_type == ET_DYN &&
           header.e_machine == EM_X86_64;
}

static void add_library(struct trial *trial, const char *given)
{
    const char *equals = access(given, F_OK) ? strchr(given, '=') : NULL;
    const char *written = equals ? equals + 1 : given, *path = realpath(written, NULL);
    if (!path)
        message_exit(STATUS_REFUSED, "--library: cannot read %s: %s", written, strerror(errno));
    if (!is_shared_object(path))
        message_exit(STATUS_REFUSED, "--library: %s is not a shared library for x86-64", written);
    if (!library_can_be_preloaded(path))
        message_exit(
            STATUS_REFUSED,
            "--library: the loader cannot be given %s: it splits paths at spaces and colons", path);
    const char *name = equals && equals > given ? text_format("%.*s", (int)(equals - given), given)
                                                : path_last_part(written);
    if (is_name_taken(trial, name))
        message_exit(STATUS_REFUSED, "--library: the name %s is taken; give another with NAME=PATH",
                     name);
    add(trial, (struct contender){.name = name, .library = path});
}

static void add_houki(struct trial *trial, const char *mode, const char *collector)
{
    environment_set("HOUKI_MODE", mode);
    environment_set("HOUKI_COLLECTOR", collector);
    probe_check(&trial->houki, settings_value("HOUKI_ONLY") ?: "houki");
    bool has_collector =
        strcmp(mode, "report") != 0 && strcmp(mode, "check") != 0 && strcmp(mode, "off") != 0;
    const char *name =
        has_collector ? text_format("houki %s/%s", mode, collector) : text_format("houki %s", mode);
    add(trial, (struct contender){.name = name, .mode = mode, .collector = collector});
}

static void default_to(struct words *words, const char *variable, const char *otherwise)
{
    if (!words->count && !words_add_list(words, settings_value(variable) ?: ""))
        words_add(words, otherwise);
}

void contenders_choose(struct trial *trial, struct entrants entrants)
{
    add(trial, (struct contender){.name = "glibc"});
    for (size_t i = 0; !entrants.allocators.count && i < PEER_COUNT; i++)
        add_peer(trial, peers[i].name, false);
    for (size_t i = 0; i < entrants.allocators.count; i++)
        if (strcmp(entrants.allocators.items[i], "none") != 0)
            add_peer(trial, entrants.allocators.items[i], true);
    for (size_t i = 0; i < entrants.libraries.count; i++)
        add_library(trial, entrants.libraries.items[i]);

    unsetenv("HOUKI_STATS");
    default_to(&entrants.modes, "HOUKI_MODE", "collect");
    default_to(&entrants.collectors, "HOUKI_COLLECTOR", "lazy");
    for (size_t i = 0; i < entrants.modes.count; i++)
        for (size_t j = 0; j < entrants.collectors.count; j++)
            add_houki(trial, entrants.modes.items[i], entrants.collectors.items[j]);
    unsetenv("HOUKI_MODE");
    unsetenv("HOUKI_COLLECTOR");
}

void contender_apply(const struct trial *trial, const struct contender *contender)
{
    if (!contender->mode) {
        library_preload_instead(&trial->houki,
                                contender->library ? library_entry_for(contender->library) : NULL);
        return;
    }
    environment_set("HOUKI_MODE", contender->mode);
    environment_set("HOUKI_COLLECTOR", contender->collector);
    library_preload(&trial->houki);
}
