#include "tools/houki/report/symbols/names.h"

#include "tools/houki/report/memory.h"
#include "tools/houki/report/symbols/demangling.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static bool starts_with(const char *name, const char *start)
{
    return strncmp(name, start, strlen(start)) == 0;
}

bool name_is_mangled(const char *symbol)
{
    return starts_with(symbol, "_Z") ||
           (starts_with(symbol, "_R") && symbol[2] && strchr("CINMXY", symbol[2]));
}

static bool starts_with_word(const char *suffix, const char *const *words)
{
    size_t length = strcspn(suffix, ".");
    for (; *words; words++)
        if (strlen(*words) == length && strncmp(suffix, *words, length) == 0) return true;
    return false;
}

/* Other dots stay: Go's names are full of them. */
static bool is_clone_suffix(const char *suffix)
{
    static const char *const words[] = {"constprop", "isra",       "part",   "cold",        "llvm",
                                        "lto_priv",  "localalias", "__uniq", "specialized", NULL};
    return starts_with_word(suffix, words) || isdigit((unsigned char)*suffix);
}

/* Of the clones that the target_clones attribute makes, each processor runs another. */
static bool is_target_suffix(const char *suffix)
{
    static const char *const words[] = {"default", "avx",  "avx2",  "avx512f", "fma",    "popcnt",
                                        "sse2",    "sse3", "ssse3", "sse4_1",  "sse4_2", NULL};
    return starts_with_word(suffix, words) || starts_with(suffix, "arch_");
}

static void cut_suffix(char *name, bool (*is_suffix)(const char *suffix))
{
    char *dot = strchr(name, '.');
    while (dot && (dot == name || !is_suffix(dot + 1))) dot = strchr(dot + 1, '.');
    if (dot) *dot = '\0';
}

static char *without_version(const char *symbol)
{
    return memory_checked(strndup(symbol, strcspn(symbol, "@")));
}

char *name_as_cxx(const char *symbol)
{
    static const char internal_alias[] = "__GI_";
    if (starts_with(symbol, internal_alias)) symbol += strlen(internal_alias);
    char *name = without_version(symbol);
    cut_suffix(name, is_clone_suffix);
    char *demangled = demangle_cxx(name);
    if (!demangled) return name;
    free(name);
    return demangled;
}

/* gfortran writes __MODULE_MOD_NAME, with both names in lower case. */
static char *name_as_fortran(const char *symbol)
{
    static const char letters[] = "abcdefghijklmnopqrstuvwxyz0123456789_", between[] = "MOD_";
    if (!starts_with(symbol, "__") || !islower((unsigned char)symbol[2])) return NULL;
    const char *module = symbol + 2, *end = module + strspn(module, letters);
    if (end[-1] != '_' || !starts_with(end, between)) return NULL;
    const char *name = end + strlen(between);
    return memory_format("%.*s::%.*s", (int)(end - 1 - module), module, (int)strcspn(name, "."),
                         name);
}

char *name_for_people(const char *symbol)
{
    char *bare = without_version(symbol), *name = demangle_rust(bare);
    if (!name) name = name_as_fortran(bare);
    if (!name) {
        cut_suffix(bare, is_target_suffix);
        name = name_as_cxx(bare);
    }
    free(bare);
    return name;
}
