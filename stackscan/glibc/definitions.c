#include "stackscan/glibc/definitions.h"

#include "stackscan/glibc/dynamic.h"

#include <gnu/lib-names.h>
#include <stdatomic.h>
#include <stdbool.h>

/* strcmp may still be the program's: see imports.h. */
static bool is_same_name(const char *one, const char *other)
{
    while (*one && *one == *other) one++, other++;
    return *one == *other;
}

/* Symbols with the same bucket are neighbours. Each has a hash, whose lowest bit ends the run. */
struct gnu_hash {
    uint32_t bucket_count;
    const uint32_t *buckets, *hashes;
};

/* Four words of header, a Bloom filter, the buckets, and hashes from the first hashed symbol on. */
static struct gnu_hash gnu_hash_of(const struct symbol_tables *tables)
{
    const uint32_t *header = tables->gnu_hash, *buckets = header + 4 + 2 * (size_t)header[2];
    return (struct gnu_hash){header[0], buckets, buckets + header[0] - header[1]};
}

static uint32_t next_in_bucket(const struct gnu_hash *table, uint32_t index)
{
    return table->hashes[index] & 1 ? 0 : index + 1;
}

static bool defines(const struct symbol_tables *tables, uint32_t index, const char *name)
{
    const Elf64_Sym *symbol = &tables->symbols[index];
    return symbol->st_shndx != SHN_UNDEF && is_same_name(tables->names + symbol->st_name, name);
}

static uint32_t find_by_gnu_hash(const struct symbol_tables *tables, const char *name,
                                 uint32_t previous)
{
    struct gnu_hash table = gnu_hash_of(tables);
    if (!table.bucket_count) return 0;
    uint32_t hash = 5381;
    for (const char *at = name; *at; at++) hash = hash * 33 + (unsigned char)*at;
    uint32_t index =
        previous ? next_in_bucket(&table, previous) : table.buckets[hash % table.bucket_count];
    while (index && ((table.hashes[index] | 1) != (hash | 1) || !defines(tables, index, name)))
        index = next_in_bucket(&table, index);
    return index;
}

/* A name has a symbol for each version. The index of the one after `previous`, or 0. */
static uint32_t find_version(const struct symbol_tables *tables, const char *name,
                             uint32_t previous)
{
    if (!tables->symbols || !tables->names) return 0;
    if (tables->gnu_hash) return find_by_gnu_hash(tables, name, previous);
    for (uint32_t index = previous + 1; tables->old_hash && index < tables->old_hash[1]; index++)
        if (defines(tables, index, name)) return index;
    return 0;
}

static void *address_of(const struct link_map *map, const Elf64_Sym *symbol)
{
    void *address = (void *)(map->l_addr + symbol->st_value);
    return ELF64_ST_TYPE(symbol->st_info) == STT_GNU_IFUNC ? ((void *(*)(void))address)() : address;
}

void *definition_in(const struct link_map *map, const char *name)
{
    enum { HIDDEN_VERSION = 0x8000 };
    if (!map) return NULL;
    struct symbol_tables tables = dynamic_symbol_tables(map);
    for (uint32_t index = 0; (index = find_version(&tables, name, index));)
        if (!tables.versions || !(tables.versions[index] & HIDDEN_VERSION))
            return address_of(map, &tables.symbols[index]);
    return NULL;
}

void definition_replace(const struct link_map *map, const char *name, void *address)
{
    struct symbol_tables tables = dynamic_symbol_tables(map);
    for (uint32_t index = 0; (index = find_version(&tables, name, index));)
        if (ELF64_ST_TYPE(tables.symbols[index].st_info) == STT_FUNC)
            tables.symbols[index].st_value = (uintptr_t)address - map->l_addr;
}

void definition_withdraw(const struct link_map *map, const char *name)
{
    struct symbol_tables tables = dynamic_symbol_tables(map);
    for (uint32_t index = 0; (index = find_version(&tables, name, index));)
        tables.symbols[index].st_info = ELF64_ST_INFO(STB_LOCAL, STT_FUNC);
}

const struct link_map *definitions_after(const struct link_map *map)
{
    static const struct link_map *_Atomic last_at_start;
    if (!last_at_start) {
        const struct link_map *last = map;
        while (last->l_next) last = last->l_next;
        atomic_compare_exchange_strong(&last_at_start, &(const struct link_map *){NULL}, last);
    }
    return map == last_at_start ? NULL : map->l_next;
}

const struct link_map *definitions_own_module(void)
{
    const struct link_map *map = _r_debug.r_map;
    while (map && map->l_ld != _DYNAMIC) map = map->l_next;
    return map;
}

static bool is_libc(const struct link_map *map)
{
    const char *names = dynamic_address(map, DT_STRTAB);
    return names && is_same_name(names + dynamic_number(map, DT_SONAME), LIBC_SO);
}

const struct link_map *definitions_libc(void)
{
    static const struct link_map *_Atomic libc;
    if (libc || !definitions_own_module()) return libc;
    const struct link_map *map = _r_debug.r_map;
    while (map && !is_libc(map)) map = map->l_next;
    libc = map;
    return map;
}

static void *first_from(const struct link_map *map, const struct link_map *end, const char *name)
{
    void *address = NULL;
    for (; map != end && !address; map = map->l_next) address = definition_in(map, name);
    return address;
}

void *definition_earlier(const char *name)
{
    return first_from(_r_debug.r_map, definitions_own_module(), name);
}

void *definition_next(const char *name)
{
    const struct link_map *own = definitions_own_module();
    void *address = own ? first_from(own->l_next, NULL, name) : NULL;
    return address ? address : definition_earlier(name);
}

void definitions_visit_own(void (*visit)(const char *name, void *address))
{
    const struct link_map *own = definitions_own_module();
    struct symbol_tables tables = own ? dynamic_symbol_tables(own) : (struct symbol_tables){0};
    if (!tables.gnu_hash) return;
    struct gnu_hash table = gnu_hash_of(&tables);
    for (uint32_t bucket = 0; bucket < table.bucket_count; bucket++)
        for (uint32_t index = table.buckets[bucket]; index; index = next_in_bucket(&table, index)) {
            const Elf64_Sym *symbol = &tables.symbols[index];
            if (symbol->st_shndx != SHN_UNDEF)
                visit(tables.names + symbol->st_name, address_of(own, symbol));
        }
}
