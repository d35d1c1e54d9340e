#include "stackscan/definitions.h"

#include <stdbool.h>
#include <string.h>

struct tables {
    Elf64_Sym *symbols;
    const char *names;
    const Elf64_Half *versions;
    const uint32_t *gnu_hash, *old_hash;
};

/* The loader makes these addresses absolute, except where they are read-only. */
static struct tables tables_of(const struct link_map *map)
{
    struct tables tables = {0};
    for (const Elf64_Dyn *entry = map->l_ld; entry && entry->d_tag != DT_NULL; entry++) {
        void *table =
            (char *)entry->d_un.d_ptr + (entry->d_un.d_ptr < map->l_addr ? map->l_addr : 0);
        if (entry->d_tag == DT_SYMTAB) tables.symbols = table;
        if (entry->d_tag == DT_STRTAB) tables.names = table;
        if (entry->d_tag == DT_VERSYM) tables.versions = table;
        if (entry->d_tag == DT_GNU_HASH) tables.gnu_hash = table;
        if (entry->d_tag == DT_HASH) tables.old_hash = table;
    }
    return tables;
}

static bool defines(const struct tables *tables, uint32_t index, const char *name)
{
    enum { HIDDEN_VERSION = 0x8000 };
    const Elf64_Sym *symbol = &tables->symbols[index];
    return symbol->st_shndx != SHN_UNDEF && !strcmp(tables->names + symbol->st_name, name) &&
           !(tables->versions && tables->versions[index] & HIDDEN_VERSION);
}

/* Four words of header, a Bloom filter, the buckets, and a hash for each symbol from the first. */
static uint32_t index_by_gnu_hash(const struct tables *tables, const char *name)
{
    uint32_t hash = 5381, count = tables->gnu_hash[0], first = tables->gnu_hash[1];
    for (const char *at = name; *at; at++) hash = hash * 33 + (unsigned char)*at;
    const uint32_t *buckets = tables->gnu_hash + 4 + 2 * (size_t)tables->gnu_hash[2];
    for (uint32_t index = count ? buckets[hash % count] : 0; index; index++) {
        uint32_t other = buckets[count + index - first];
        if ((other | 1) == (hash | 1) && defines(tables, index, name)) return index;
        if (other & 1) break;
    }
    return 0;
}

Elf64_Sym *definition_in(const struct link_map *map, const char *name)
{
    struct tables tables = tables_of(map);
    if (!tables.symbols || !tables.names) return NULL;
    uint32_t index = 0;
    if (tables.gnu_hash)
        index = index_by_gnu_hash(&tables, name);
    else if (tables.old_hash)
        for (index = tables.old_hash[1] - 1; index && !defines(&tables, index, name);) index--;
    return index ? &tables.symbols[index] : NULL;
}

static void *first_from(const struct link_map *map, const struct link_map *end, const char *name)
{
    for (; map != end; map = map->l_next) {
        const Elf64_Sym *symbol = definition_in(map, name);
        if (!symbol) continue;
        void *address = (void *)(map->l_addr + symbol->st_value);
        return ELF64_ST_TYPE(symbol->st_info) == STT_GNU_IFUNC ? ((void *(*)(void))address)()
                                                               : address;
    }
    return NULL;
}

static const struct link_map *own_module(void)
{
    const struct link_map *map = _r_debug.r_map;
    while (map && map->l_ld != _DYNAMIC) map = map->l_next;
    return map;
}

void *definition_earlier(const char *name)
{
    return first_from(_r_debug.r_map, own_module(), name);
}

void *definition_next(const char *name)
{
    void *address = own_module() ? first_from(own_module()->l_next, NULL, name) : NULL;
    return address ? address : definition_earlier(name);
}
