#include "tools/houki/report/symbols/dynamic_symbols.h"

#include <gelf.h>
#include <stdbool.h>
#include <stdint.h>

/* From an address to the end of its segment; empty if the file does not have that. */
struct bytes {
    const void *start;
    size_t size;
};

static struct bytes bytes_at(Elf *elf, uint64_t address, size_t alignment)
{
    size_t size = 0;
    const char *file = elf_rawfile(elf, &size);
    GElf_Phdr segment;
    for (int i = 0; file && address && gelf_getphdr(elf, i, &segment); i++) {
        uint64_t inside = address - segment.p_vaddr;
        if (segment.p_type == PT_LOAD && inside < segment.p_filesz && segment.p_offset <= size &&
            segment.p_filesz <= size - segment.p_offset &&
            (segment.p_offset + inside) % alignment == 0)
            return (struct bytes){file + segment.p_offset + inside, segment.p_filesz - inside};
    }
    return (struct bytes){0};
}

static uint64_t dynamic_value(Elf *elf, Elf64_Sxword tag)
{
    struct bytes table = {0};
    GElf_Phdr segment;
    for (int i = 0; gelf_getphdr(elf, i, &segment); i++)
        if (segment.p_type == PT_DYNAMIC)
            table = bytes_at(elf, segment.p_vaddr, _Alignof(Elf64_Dyn));
    const Elf64_Dyn *entries = table.start;
    for (size_t i = 0; i < table.size / sizeof *entries && entries[i].d_tag; i++)
        if (entries[i].d_tag == tag) return entries[i].d_un.d_val;
    return 0;
}

/* Only a hash table tells how many symbols there are. In GNU's, the last one ends the chain that
 * starts latest. */
static size_t count_by_gnu_hash(struct bytes table)
{
    enum { BUCKET_COUNT, FIRST_SYMBOL, FILTER_SIZE, HEADER = 4 };
    const uint32_t *words = table.start;
    size_t size = table.size / sizeof *words, last = 0;
    if (size < HEADER) return 0;
    size_t buckets = HEADER + 2 * (size_t)words[FILTER_SIZE],
           chains = buckets + words[BUCKET_COUNT];
    for (size_t i = buckets; i < chains && i < size; i++)
        if (words[i] > last) last = words[i];
    for (; last >= words[FIRST_SYMBOL] && chains + last - words[FIRST_SYMBOL] < size; last++)
        if (words[chains + last - words[FIRST_SYMBOL]] & 1) return last + 1;
    return 0;
}

static size_t count_symbols(Elf *elf)
{
    struct bytes old = bytes_at(elf, dynamic_value(elf, DT_HASH), sizeof(uint32_t));
    if (old.size >= 2 * sizeof(uint32_t)) return ((const uint32_t *)old.start)[1];
    return count_by_gnu_hash(bytes_at(elf, dynamic_value(elf, DT_GNU_HASH), sizeof(uint32_t)));
}

struct dynamic_symbols dynamic_symbols_find(Elf *elf)
{
    if (gelf_getclass(elf) != ELFCLASS64) return (struct dynamic_symbols){0};
    struct bytes symbols = bytes_at(elf, dynamic_value(elf, DT_SYMTAB), _Alignof(Elf64_Sym));
    struct bytes names = bytes_at(elf, dynamic_value(elf, DT_STRTAB), 1);
    struct dynamic_symbols found = {symbols.start, count_symbols(elf), names.start,
                                    dynamic_value(elf, DT_STRSZ)};
    bool is_sound = found.count <= symbols.size / sizeof(Elf64_Sym) && found.names_size &&
                    found.names_size <= names.size && !found.names[found.names_size - 1];
    return is_sound ? found : (struct dynamic_symbols){0};
}
