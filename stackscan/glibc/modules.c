#include "stackscan/glibc/modules.h"

#include "stackscan/glibc/definitions.h"
#include "stackscan/glibc/dynamic.h"
#include "stackscan/linux/proc.h"
#include "stackscan/linux/system.h"

#include <dlfcn.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>

/* NULL unless the header is this module's. */
static const Elf64_Phdr *segments_after(uintptr_t address, const struct link_map *map,
                                        size_t *count)
{
    const Elf64_Ehdr *header = (const Elf64_Ehdr *)address;
    if (!system_can_read(header) || memcmp(header->e_ident, ELFMAG, SELFMAG) != 0) return NULL;
    const Elf64_Phdr *segments = (const Elf64_Phdr *)(address + header->e_phoff);
    for (size_t i = 0; i < header->e_phnum; i++) {
        if (segments[i].p_type != PT_DYNAMIC) continue;
        if (map->l_addr + segments[i].p_vaddr != (uintptr_t)map->l_ld) break;
        *count = header->e_phnum;
        return segments;
    }
    return NULL;
}

/* Shared objects are linked at zero, so their header is at their load address. The vDSO may not be.
 */
static const Elf64_Phdr *segments_of(const struct link_map *map, size_t *count)
{
    if (map == _r_debug.r_map) {
        *count = getauxval(AT_PHNUM);
        return (const Elf64_Phdr *)getauxval(AT_PHDR);
    }
    *count = 0;
    const Elf64_Phdr *segments = segments_after(map->l_addr, map, count);
    return segments ? segments : segments_after(getauxval(AT_SYSINFO_EHDR), map, count);
}

struct module module_at_by_list(uintptr_t address)
{
    for (const struct link_map *map = _r_debug.r_map; map; map = map->l_next) {
        struct module module = {map, UINTPTR_MAX, 0, NULL};
        size_t count;
        for (const Elf64_Phdr *segment = segments_of(map, &count); count--; segment++) {
            uintptr_t start = map->l_addr + segment->p_vaddr, end = start + segment->p_memsz;
            if (segment->p_type == PT_GNU_EH_FRAME) module.unwind_index = (const uint8_t *)start;
            if (segment->p_type != PT_LOAD) continue;
            if (start < module.start) module.start = round_down(start, MACHINE_PAGE);
            if (end > module.end) module.end = end;
        }
        if (address >= module.start && address < module.end) return module;
    }
    return (struct module){0};
}

#if __GLIBC_PREREQ(2, 35)
/* Importing it would keep the library from loading on glibc 2.34. It is in libc or in the loader,
 * depending on the release. */
static typeof(&_dl_find_object) object_finder(void)
{
    static void *_Atomic finder;
    static _Atomic bool has_looked;
    if (has_looked) return finder;
    void *found = definition_in(definitions_libc(), "_dl_find_object");
    finder =
        found ? found : definition_in(module_at_by_list(_r_debug.r_brk).map, "_dl_find_object");
    has_looked = true;
    return finder;
}
#endif

struct module module_at(uintptr_t address)
{
#if __GLIBC_PREREQ(2, 35)
    typeof(&_dl_find_object) find = object_finder();
    struct dl_find_object found;
    if (!find) return module_at_by_list(address);
    if (find((void *)address, &found)) return (struct module){0};
    return (struct module){found.dlfo_link_map, (uintptr_t)found.dlfo_map_start,
                           (uintptr_t)found.dlfo_map_end, found.dlfo_eh_frame};
#else
    return module_at_by_list(address);
#endif
}

bool module_is_libc(uintptr_t address)
{
    const struct link_map *map = module_at(address).map;
    return map && map == definitions_libc();
}

bool module_is_named(const struct link_map *map, const char *start)
{
    const char *slash = strrchr(map->l_name, '/');
    return proc_after(slash ? slash + 1 : map->l_name, start);
}

static const Elf64_Phdr *segment_at(const struct link_map *map, Elf64_Word type,
                                    const void *address)
{
    size_t count;
    for (const Elf64_Phdr *segment = segments_of(map, &count); count--; segment++)
        if (segment->p_type == type &&
            (uintptr_t)address - map->l_addr - segment->p_vaddr < segment->p_memsz)
            return segment;
    return NULL;
}

static bool edit_pages(uintptr_t start, uintptr_t end, int protection, void (*edit)(void))
{
    start = round_down(start, MACHINE_PAGE);
    if (system_call(SYS_mprotect, start, end - start, protection | PROT_WRITE)) return false;
    edit();
    system_call(SYS_mprotect, start, end - start, protection);
    return true;
}

/* Some systems let no page be both code and writable. Linkers put the names and the relocations
 * after the symbols, and code only after those, so the symbols' pages may hold no code. */
static bool edit_apart_from_code(const struct link_map *map, void (*edit)(void))
{
    struct symbol_tables tables = dynamic_symbol_tables(map);
    uintptr_t start = (uintptr_t)tables.symbols,
              end = round_up((uintptr_t)tables.names, MACHINE_PAGE);
    uintptr_t data_end = (uintptr_t)dynamic_address(map, DT_RELA) + dynamic_number(map, DT_RELASZ);
    return start < (uintptr_t)tables.names && end <= data_end &&
           edit_pages(start, end, PROT_READ, edit);
}

/* Otherwise the whole segment changes its protection, so that it stays one mapping. */
void module_edit_symbols(const struct link_map *map, void (*edit)(void))
{
    const Elf64_Phdr *segment =
        map ? segment_at(map, PT_LOAD, dynamic_address(map, DT_SYMTAB)) : NULL;
    if (!segment) return;
    if (map == definitions_own_module() && segment->p_flags & PF_X &&
        edit_apart_from_code(map, edit))
        return;
    uintptr_t start = map->l_addr + segment->p_vaddr;
    int protection = PROT_READ | (segment->p_flags & PF_W ? PROT_WRITE : 0) |
                     (segment->p_flags & PF_X ? PROT_EXEC : 0);
    edit_pages(start, start + segment->p_memsz, protection, edit);
}

/* The loader has made the whole pages of the RELRO segment read-only. */
static bool write_binding(const struct link_map *map, void **slot, void *address)
{
    const Elf64_Phdr *segment = segment_at(map, PT_LOAD, slot);
    const Elf64_Phdr *sealed = segment_at(map, PT_GNU_RELRO, slot);
    uintptr_t page = round_down((uintptr_t)slot, MACHINE_PAGE);
    bool is_sealed =
        sealed && page + MACHINE_PAGE <= map->l_addr + sealed->p_vaddr + sealed->p_memsz;
    if (!segment || !(segment->p_flags & PF_W)) return false;
    if (is_sealed && system_call(SYS_mprotect, page, MACHINE_PAGE, PROT_READ | PROT_WRITE))
        return false;
    *slot = address;
    if (is_sealed) system_call(SYS_mprotect, page, MACHINE_PAGE, PROT_READ);
    return true;
}

static bool rebind_table(const struct link_map *map, int table_tag, int size_tag,
                         void *(*replace)(void *address))
{
    const Elf64_Rela *table = dynamic_address(map, table_tag);
    size_t count = table ? dynamic_number(map, size_tag) / sizeof *table : 0;
    for (size_t i = 0; i < count; i++) {
        void **slot = (void **)(map->l_addr + table[i].r_offset);
        if (!ELF64_R_SYM(table[i].r_info) || (uintptr_t)slot % sizeof *slot) continue;
        void *address = *slot, *wanted = replace(address);
        if (wanted != address && !write_binding(map, slot, wanted)) return false;
    }
    return true;
}

bool module_rebind(const struct link_map *map, void *(*replace)(void *address))
{
    return rebind_table(map, DT_RELA, DT_RELASZ, replace) &&
           rebind_table(map, DT_JMPREL, DT_PLTRELSZ, replace);
}

struct first_mapping module_first_mapping(struct module module)
{
    size_t count;
    const Elf64_Phdr *segment = segments_of(module.map, &count);
    while (count && segment->p_type != PT_LOAD) count--, segment++;
    if (!count) return (struct first_mapping){0};
    uintptr_t start = module.map->l_addr + segment->p_vaddr;
    return (struct first_mapping){round_down(start, MACHINE_PAGE),
                                  round_up(start + segment->p_filesz, MACHINE_PAGE)};
}

enum mapped_name module_append_mapped_file(struct module module, struct text *text)
{
    struct first_mapping mapping = module_first_mapping(module);
    if (system_is_confined) return MAPPED_NAME_UNKNOWN;
    return mapped_file_append_name(text, mapping.start, mapping.end);
}

/* When the loader was run as a program, the kernel takes that for the executable. */
bool module_is_executable(struct module module)
{
    return !*module.map->l_name && getauxval(AT_BASE);
}

/* A relative name may be from another working folder than the present one. */
void module_append_path(struct module module, struct text *text)
{
    const char *name = module.map->l_name;
    if (module_is_executable(module) && mapped_file_append_link(text, "/proc/thread-self/exe"))
        return;
    if (!*name)
        name = getauxval(AT_BASE) ? (const char *)getauxval(AT_EXECFN) : program_invocation_name;
    if (*name != '/' && module_append_mapped_file(module, text)) return;
    if (*name != '/' && strchr(name, '/') && text_append_working_folder(text))
        text_format(text, "/");
    text_format(text, "%s", name);
}

static void append_build_id_among(const char *notes, size_t size, size_t alignment,
                                  struct text *text)
{
    for (size_t at = 0; at + sizeof(Elf64_Nhdr) <= size;) {
        const Elf64_Nhdr *note = (const Elf64_Nhdr *)(notes + at);
        size_t contents = round_up(at + sizeof *note + note->n_namesz, alignment);
        at = round_up(contents + note->n_descsz, alignment);
        if (at > size || note->n_type != NT_GNU_BUILD_ID || note->n_namesz != sizeof ELF_NOTE_GNU ||
            memcmp(note + 1, ELF_NOTE_GNU, sizeof ELF_NOTE_GNU) != 0)
            continue;
        for (size_t i = 0; i < note->n_descsz; i++)
            text_format(text, "%02x", (unsigned char)notes[contents + i]);
    }
}

void module_append_build_id(struct module module, struct text *text)
{
    size_t count;
    for (const Elf64_Phdr *segment = segments_of(module.map, &count); count--; segment++)
        if (segment->p_type == PT_NOTE)
            append_build_id_among((const char *)(module.map->l_addr + segment->p_vaddr),
                                  segment->p_memsz, segment->p_align == 8 ? 8 : 4, text);
}
