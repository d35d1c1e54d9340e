#include "tools/houki/report/symbols/symbol_table.h"

#include "tools/houki/report/memory.h"
#include "tools/houki/report/symbols/dynamic_symbols.h"

#include <gelf.h>
#include <string.h>

static void add(struct symbol_table *table, const GElf_Sym *entry, const char *name, bool exported)
{
    int type = GELF_ST_TYPE(entry->st_info);
    bool is_code = type == STT_FUNC || type == STT_GNU_IFUNC;
    if (!is_code && type != STT_OBJECT) return;
    if (entry->st_shndx == SHN_UNDEF || entry->st_shndx == SHN_ABS || !name || !*name) return;
    intervals_add(&table->extents, entry->st_value, entry->st_value + entry->st_size, table->count);
    APPEND(table->symbols, table->count) =
        (struct symbol){name, entry->st_value, is_code, exported};
}

/* A debug file has no dynamic symbols. Without the binary, the global ones stand in for them. */
static void read_sections(struct symbol_table *table, Elf *elf, bool guesses_exports)
{
    GElf_Shdr header;
    GElf_Sym entry;
    for (Elf_Scn *section = NULL; elf && (section = elf_nextscn(elf, section));) {
        if (!gelf_getshdr(section, &header) ||
            (header.sh_type != SHT_SYMTAB && header.sh_type != SHT_DYNSYM))
            continue;
        Elf_Data *data = elf_getdata(section, NULL);
        for (int i = 0; data && gelf_getsym(data, i, &entry); i++)
            add(table, &entry, elf_strptr(elf, header.sh_link, entry.st_name),
                header.sh_type == SHT_DYNSYM ||
                    (guesses_exports && GELF_ST_BIND(entry.st_info) != STB_LOCAL));
    }
}

static void read_dynamic_segment(struct symbol_table *table, Elf *elf)
{
    struct dynamic_symbols found = dynamic_symbols_find(elf);
    for (size_t i = 0; i < found.count; i++)
        if (found.symbols[i].st_name < found.names_size)
            add(table, &found.symbols[i], found.names + found.symbols[i].st_name, true);
}

struct symbol_table symbol_table_read(const struct module_files *files)
{
    struct symbol_table table = {0};
    read_sections(&table, files->binary, false);
    if (files->binary && !table.count) read_dynamic_segment(&table, files->binary);
    read_sections(&table, files->packed_symbols, false);
    read_sections(&table, files->debug, !files->binary);
    intervals_sort(&table.extents);
    return table;
}

static bool is_plainer(const struct symbol *a, const struct symbol *b)
{
    if (a->exported != b->exported) return a->exported;
    size_t a_underscores = strspn(a->name, "_"), b_underscores = strspn(b->name, "_");
    if (a_underscores != b_underscores) return a_underscores < b_underscores;
    return strcspn(a->name, "@") < strcspn(b->name, "@");
}

static bool is_profiling_name_of(const struct symbol *a, const struct symbol *b)
{
    return strncmp(a->name, "PMPI_", 5) == 0 && strcmp(a->name + 1, b->name) == 0;
}

static bool is_preferred_by_valgrind(const struct symbol *a, const struct symbol *b)
{
    if (is_profiling_name_of(a, b) || is_profiling_name_of(b, a)) return *a->name == 'P';
    size_t a_length = strcspn(a->name, "@"), b_length = strcspn(b->name, "@");
    if (a_length != b_length) return a_length < b_length;
    bool a_has_version = a->name[a_length], b_has_version = b->name[b_length];
    return a_has_version != b_has_version ? a_has_version : strcmp(a->name, b->name) < 0;
}

static const struct symbol *best_at(const struct symbol_table *table, uint64_t address,
                                    bool is_code,
                                    bool (*is_better)(const struct symbol *, const struct symbol *))
{
    const struct symbol *best = NULL;
    for (const struct interval *extent = intervals_first(&table->extents, address); extent;
         extent = intervals_next(extent, address)) {
        const struct symbol *symbol = &table->symbols[extent->value];
        if (best && symbol->start != best->start) break;
        if (symbol->is_code == is_code && (!best || is_better(symbol, best))) best = symbol;
    }
    return best;
}

const struct symbol *symbol_table_find(const struct symbol_table *table, uint64_t address,
                                       bool is_code)
{
    return best_at(table, address, is_code, is_plainer);
}

const struct symbol *symbol_table_find_as_valgrind(const struct symbol_table *table,
                                                   uint64_t address)
{
    return best_at(table, address, true, is_preferred_by_valgrind);
}
