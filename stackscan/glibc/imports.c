#include "stackscan/glibc/imports.h"

#include "stackscan/glibc/definitions.h"
#include "stackscan/glibc/dynamic.h"
#include "stackscan/linux/system.h"

#include <sys/mman.h>

extern const Elf64_Ehdr __ehdr_start __attribute__((visibility("hidden")));

/* The loader has made the pages that hold the bindings read-only. */
static bool protect_bindings(const struct link_map *own, int protection)
{
    const Elf64_Phdr *segment = (const void *)((const char *)&__ehdr_start + __ehdr_start.e_phoff);
    for (size_t count = __ehdr_start.e_phnum; count--; segment++) {
        if (segment->p_type != PT_GNU_RELRO) continue;
        uintptr_t start = round_down(own->l_addr + segment->p_vaddr, MACHINE_PAGE);
        uintptr_t end = round_down(own->l_addr + segment->p_vaddr + segment->p_memsz, MACHINE_PAGE);
        return !system_call(SYS_mprotect, start, end - start, protection);
    }
    return true;
}

struct binder {
    const struct link_map *own, *libc;
    struct symbol_tables tables;
    bool is_writable;
};

/* A library's code lies below its dynamic section. This spares nearly every look-up. */
static bool is_code_of(const struct link_map *map, const void *address)
{
    return (uintptr_t)address >= map->l_addr && (uintptr_t)address < (uintptr_t)map->l_ld;
}

static void bind(struct binder *binder, const Elf64_Rela *relocation)
{
    const Elf64_Sym *symbol = &binder->tables.symbols[ELF64_R_SYM(relocation->r_info)];
    void **slot = (void **)(binder->own->l_addr + relocation->r_offset);
    if (ELF64_ST_TYPE(symbol->st_info) != STT_FUNC || is_code_of(binder->libc, *slot)) return;
    void *wanted = definition_in(binder->libc, binder->tables.names + symbol->st_name);
    if (!wanted || wanted == *slot) return;
    if (!binder->is_writable)
        binder->is_writable = protect_bindings(binder->own, PROT_READ | PROT_WRITE);
    if (binder->is_writable) *slot = wanted;
}

static void bind_table(struct binder *binder, int table_tag, int size_tag, size_t first)
{
    const Elf64_Rela *table = dynamic_address(binder->own, table_tag);
    size_t count = dynamic_number(binder->own, size_tag) / sizeof *table;
    for (size_t i = first; i < count; i++) bind(binder, &table[i]);
}

void imports_bind_to_libc(void)
{
    const struct link_map *own = definitions_own_module(), *libc = definitions_libc();
    if (!libc) return;
    struct binder binder = {own, libc, dynamic_symbol_tables(own), false};
    size_t without_symbols = dynamic_number(own, DT_RELACOUNT); /* these come first */
    bind_table(&binder, DT_RELA, DT_RELASZ, without_symbols);
    bind_table(&binder, DT_JMPREL, DT_PLTRELSZ, 0);
    if (binder.is_writable) protect_bindings(own, PROT_READ);
}
