#include "stackscan/glibc/modules.h"

#include "stackscan/glibc/definitions.h"
#include "stackscan/glibc/dynamic.h"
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

static const Elf64_Phdr *segment_at(const struct link_map *map, const void *address)
{
    size_t count;
    for (const Elf64_Phdr *segment = segments_of(map, &count); count--; segment++)
        if (segment->p_type == PT_LOAD &&
            (uintptr_t)address - map->l_addr - segment->p_vaddr < segment->p_memsz)
            return segment;
    return NULL;
}

/* The whole segment changes its protection, so that it stays one mapping. */
void module_edit_symbols(const struct link_map *map, void (*edit)(void))
{
    const Elf64_Phdr *segment = map ? segment_at(map, dynamic_address(map, DT_SYMTAB)) : NULL;
    if (!segment) return;
    uintptr_t start = round_down(map->l_addr + segment->p_vaddr, MACHINE_PAGE);
    size_t size = map->l_addr + segment->p_vaddr + segment->p_memsz - start;
    int protection = PROT_READ | (segment->p_flags & PF_W ? PROT_WRITE : 0) |
                     (segment->p_flags & PF_X ? PROT_EXEC : 0);
    if (system_call(SYS_mprotect, start, size, protection | PROT_WRITE)) return;
    edit();
    system_call(SYS_mprotect, start, size, protection);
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
