#include "stackscan/glibc/dynamic.h"

static uintptr_t distance(uintptr_t one, uintptr_t other)
{
    return one > other ? one - other : other - one;
}

/* The loader makes addresses absolute, except where the section is read-only. An address's size
 * does not tell which it is, since a module can be linked anywhere: gVisor's vDSO is linked at the
 * top of memory. But a table lies in the same module as the section that names it. */
static void *absolute(const struct link_map *map, uintptr_t address)
{
    uintptr_t section = (uintptr_t)map->l_ld, moved = map->l_addr + address;
    return (void *)(distance(moved, section) < distance(address, section) ? moved : address);
}

struct symbol_tables dynamic_symbol_tables(const struct link_map *map)
{
    struct symbol_tables tables = {0};
    for (const Elf64_Dyn *entry = map->l_ld; entry && entry->d_tag != DT_NULL; entry++) {
        void *table = absolute(map, entry->d_un.d_ptr);
        if (entry->d_tag == DT_SYMTAB) tables.symbols = table;
        if (entry->d_tag == DT_STRTAB) tables.names = table;
        if (entry->d_tag == DT_VERSYM) tables.versions = table;
        if (entry->d_tag == DT_GNU_HASH) tables.gnu_hash = table;
        if (entry->d_tag == DT_HASH) tables.old_hash = table;
    }
    return tables;
}

uintptr_t dynamic_number(const struct link_map *map, Elf64_Sxword tag)
{
    for (const Elf64_Dyn *entry = map->l_ld; entry && entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == tag) return entry->d_un.d_val;
    return 0;
}

void *dynamic_address(const struct link_map *map, Elf64_Sxword tag)
{
    uintptr_t address = dynamic_number(map, tag);
    return address ? absolute(map, address) : NULL;
}
