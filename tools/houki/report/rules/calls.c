#include "tools/houki/report/rules/calls.h"

#include "tools/houki/report/memory.h"
#include "tools/houki/report/symbols/symbol_table.h"

#include <gelf.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

/* A section's bytes from some address on. */
struct bytes {
    const unsigned char *at;
    uint64_t address;
    size_t left;
};

static int by_symbol(const void *left, const void *right)
{
    return strcmp(((const struct routine *)left)->symbol, ((const struct routine *)right)->symbol);
}

/* After a dot comes the suffix of a clone, but Rust's older names also spell `::` with dots. */
static struct routine *routine_named(struct code *code, const char *symbol)
{
    const char *end = strrchr(symbol, '$') ?: symbol;
    if (strstr(end, "17h")) end = strstr(end, "17h");
    struct routine *routine = memory_array(1, sizeof *routine);
    *routine = (struct routine){memory_checked(strndup(symbol, end + strcspn(end, ".@") - symbol)),
                                .is_imported = true};
    struct routine **kept = memory_checked(tsearch(routine, &code->routines, by_symbol));
    if (*kept != routine) {
        free(routine->symbol);
        free(routine);
    }
    return *kept;
}

static struct routine *starting_at(const struct intervals *intervals, uint64_t address)
{
    const struct interval *found = intervals_first(intervals, address);
    return found && found->start == address ? (struct routine *)found->value : NULL;
}

struct routine *code_routine_at(const struct code *code, uint64_t offset)
{
    const struct interval *found = intervals_first(&code->extents, offset);
    return found ? (struct routine *)found->value : NULL;
}

/* Of a function's aliases, one stands for all. */
static void read_functions(struct code *code, const struct symbol_table *table)
{
    for (size_t i = 0; i < table->extents.count; i++) {
        const struct interval *extent = &table->extents.items[i];
        if (symbol_table_find(table, extent->start, true) != &table->symbols[extent->value])
            continue;
        struct routine *routine = routine_named(code, table->symbols[extent->value].name);
        routine->is_imported = false;
        intervals_add(&code->extents, extent->start, extent->end, (size_t)routine);
    }
    intervals_sort(&code->extents);
}

static struct routine *bound_by(struct code *code, GElf_Rela relocation, Elf_Scn *symbols)
{
    GElf_Shdr header;
    GElf_Sym symbol;
    unsigned type = GELF_R_TYPE(relocation.r_info);
    if (type == R_X86_64_RELATIVE) return starting_at(&code->extents, relocation.r_addend);
    if ((type != R_X86_64_JUMP_SLOT && type != R_X86_64_GLOB_DAT) ||
        !gelf_getshdr(symbols, &header) ||
        !gelf_getsym(elf_getdata(symbols, NULL), (int)GELF_R_SYM(relocation.r_info), &symbol))
        return NULL;
    if (symbol.st_shndx != SHN_UNDEF) return starting_at(&code->extents, symbol.st_value);
    const char *name = elf_strptr(code->binary, header.sh_link, symbol.st_name);
    return name ? routine_named(code, name) : NULL;
}

/* A slot elsewhere is a variable, which may lead to any function. */
static bool is_in_offset_table(Elf *elf, uint64_t address)
{
    GElf_Shdr header;
    size_t names;
    for (Elf_Scn *section = NULL; (section = elf_nextscn(elf, section));)
        if (gelf_getshdr(section, &header) && address - header.sh_addr < header.sh_size &&
            header.sh_type == SHT_PROGBITS && !elf_getshdrstrndx(elf, &names))
            return !strncmp(elf_strptr(elf, names, header.sh_name) ?: "", ".got", strlen(".got"));
    return false;
}

static void read_slots(struct code *code)
{
    GElf_Shdr header;
    GElf_Rela entry;
    for (Elf_Scn *section = NULL; (section = elf_nextscn(code->binary, section));) {
        if (!gelf_getshdr(section, &header) || header.sh_type != SHT_RELA) continue;
        for (int i = 0; gelf_getrela(elf_getdata(section, NULL), i, &entry); i++) {
            struct routine *routine =
                bound_by(code, entry, elf_getscn(code->binary, header.sh_link));
            if (routine && is_in_offset_table(code->binary, entry.r_offset))
                intervals_add(&code->slots, entry.r_offset, entry.r_offset + 1, (size_t)routine);
        }
    }
    intervals_sort(&code->slots);
}

static struct bytes bytes_at(const struct code *code, uint64_t address)
{
    GElf_Shdr header;
    for (Elf_Scn *section = NULL; (section = elf_nextscn(code->binary, section));) {
        if (!gelf_getshdr(section, &header) || !(header.sh_flags & SHF_EXECINSTR)) continue;
        const Elf_Data *data = elf_getdata(section, NULL);
        uint64_t inside = address - header.sh_addr;
        if (data && data->d_buf && inside < data->d_size)
            return (struct bytes){(unsigned char *)data->d_buf + inside, address,
                                  data->d_size - inside};
    }
    return (struct bytes){0};
}

static struct bytes after(struct bytes bytes, size_t count)
{
    return (struct bytes){bytes.at + count, bytes.address + count, bytes.left - count};
}

static bool take(struct bytes *bytes, const char *start)
{
    size_t length = strlen(start);
    if (bytes->left < length || memcmp(bytes->at, start, length) != 0) return false;
    *bytes = after(*bytes, length);
    return true;
}

/* The address that a displacement at the end of an instruction stands for, or 0. */
static uint64_t take_address(struct bytes *bytes)
{
    int32_t displacement;
    if (bytes->left < sizeof displacement) return 0;
    memcpy(&displacement, bytes->at, sizeof displacement);
    *bytes = after(*bytes, sizeof displacement);
    return bytes->address + displacement;
}

/* An entry of the PLT is a jump through a slot, perhaps after `endbr64` and `bnd`. */
static struct routine *routine_behind(const struct code *code, uint64_t address)
{
    if (code_routine_at(code, address)) return starting_at(&code->extents, address);
    struct bytes stub = bytes_at(code, address);
    take(&stub, "\xf3\x0f\x1e\xfa");
    take(&stub, "\xf2");
    return take(&stub, "\xff\x25") ? starting_at(&code->slots, take_address(&stub)) : NULL;
}

static bool take_conditional_jump(struct bytes *bytes)
{
    if (bytes->left < 2 || bytes->at[0] != 0x0F || bytes->at[1] >> 4 != 8) return false;
    *bytes = after(*bytes, 2);
    return true;
}

/* A jump counts as well, as it may be a tail call. */
static struct routine *take_call(const struct code *code, struct bytes *bytes)
{
    struct bytes rest = *bytes;
    struct routine *target = NULL;
    if (take(&rest, "\xe8") || take(&rest, "\xe9") || take_conditional_jump(&rest))
        target = routine_behind(code, take_address(&rest));
    else if (take(&rest, "\xff\x15") || take(&rest, "\xff\x25"))
        target = starting_at(&code->slots, take_address(&rest));
    if (target) *bytes = rest;
    return target;
}

/* So short that chance does make one now and then, so its bytes are not taken. */
static struct routine *short_jump_at(const struct code *code, struct bytes bytes)
{
    if (bytes.left < 2 || bytes.at[0] != 0xEB) return NULL;
    return starting_at(&code->extents, bytes.address + 2 + (int8_t)bytes.at[1]);
}

/* `run` counts the 0xFF bytes just before. A negative number ends in up to three of them, and the
 * `nop` or `push` after it would otherwise make a call through memory. */
static bool is_call_through_pointer(struct bytes bytes, size_t run)
{
    if (bytes.left < 2 || bytes.at[0] != 0xFF || (bytes.at[1] & 0x38) != 0x10) return false;
    return bytes.at[1] >= 0xC0 || !run || run >= 3;
}

static void read_calls(struct code *code, const struct interval *extent)
{
    struct routine *routine = (struct routine *)extent->value;
    struct bytes bytes = bytes_at(code, extent->start);
    if (bytes.left > extent->end - extent->start) bytes.left = extent->end - extent->start;
    for (size_t run = 0; bytes.left;) {
        uint64_t start = bytes.address;
        struct routine *target = take_call(code, &bytes) ?: short_jump_at(code, bytes);
        bool is_taken = bytes.address != start;
        uint64_t site = is_taken ? bytes.address - 1 : start + 1;
        if (target || is_call_through_pointer(bytes, run))
            APPEND(routine->calls, routine->call_count) = (struct call){site, target};
        if (target && target != routine) APPEND(target->callers, target->caller_count) = site;
        run = !is_taken && *bytes.at == 0xFF ? run + 1 : 0;
        if (!is_taken) bytes = after(bytes, 1);
    }
}

static struct code *read_code(struct address address)
{
    struct module_files files = files_open(address.module, address.build_id, 0);
    struct code *code = memory_array(1, sizeof *code);
    code->address.module = memory_copy(address.module);
    code->address.build_id = memory_copy(address.build_id);
    code->units = units_read(&files);
    code->binary = files.binary;
    if (!code->binary) return code;
    struct symbol_table table = symbol_table_read(&files);
    read_functions(code, &table);
    read_slots(code);
    for (size_t i = 0; code->units.count && i < code->extents.count; i++)
        read_calls(code, &code->extents.items[i]);
    return code;
}

struct code *code_of(struct address address)
{
    static struct code **all;
    static size_t count;
    for (size_t i = 0; i < count; i++)
        if (!strcmp(all[i]->address.module, address.module) &&
            !strcmp(all[i]->address.build_id, address.build_id))
            return all[i];
    all = memory_grow(all, count, sizeof(struct code *));
    return all[count++] = read_code(address);
}
