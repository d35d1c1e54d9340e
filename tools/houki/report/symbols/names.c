#include "tools/houki/report/symbols/names.h"

#include "tools/houki/report/memory.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

/* From the C++ runtime, whose header is not C. */
char *__cxa_demangle(const char *symbol, char *buffer, size_t *length, int *status);

bool name_is_mangled(const char *symbol)
{
    return strncmp(symbol, "_Z", 2) == 0;
}

/* Other dots stay: Go's names are full of them. */
static bool is_clone_suffix(const char *suffix)
{
    static const char *const words[] = {"constprop", "isra",       "part",   "cold",       "llvm",
                                        "lto_priv",  "localalias", "__uniq", "specialized"};
    size_t length = strcspn(suffix, ".");
    for (size_t i = 0; i < sizeof words / sizeof *words; i++)
        if (strlen(words[i]) == length && strncmp(suffix, words[i], length) == 0) return true;
    return isdigit((unsigned char)*suffix);
}

char *name_for_people(const char *symbol)
{
    static const char internal_alias[] = "__GI_";
    if (strncmp(symbol, internal_alias, strlen(internal_alias)) == 0)
        symbol += strlen(internal_alias);

    char *name = memory_checked(strndup(symbol, strcspn(symbol, "@")));
    char *dot = strchr(name, '.');
    while (dot && (dot == name || !is_clone_suffix(dot + 1))) dot = strchr(dot + 1, '.');
    if (dot) *dot = '\0';

    int status;
    char *demangled = name_is_mangled(name) ? __cxa_demangle(name, NULL, NULL, &status) : NULL;
    if (!demangled) return name;
    free(name);
    return demangled;
}
