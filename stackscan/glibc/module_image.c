#include "stackscan/glibc/module_image.h"

#include "stackscan/linux/system.h"

#include <elf.h>
#include <string.h>

static bool put(int descriptor, const void *bytes, size_t size, size_t offset)
{
    return system_call(SYS_pwrite64, descriptor, bytes, size, offset) == (long)size;
}

static bool get(int descriptor, void *bytes, size_t size, size_t offset)
{
    return system_call(SYS_pread64, descriptor, bytes, size, offset) == (long)size;
}

/* The loader has added the bias to the addresses of the tables. */
static void restore_addresses(int descriptor, const Elf64_Phdr *dynamic, uintptr_t bias)
{
    Elf64_Dyn entry = {0};
    for (size_t at = dynamic->p_offset; get(descriptor, &entry, sizeof entry, at) && entry.d_tag;
         at += sizeof entry) {
        bool is_table = entry.d_tag == DT_SYMTAB || entry.d_tag == DT_STRTAB ||
                        entry.d_tag == DT_HASH || entry.d_tag == DT_GNU_HASH;
        if (!is_table || entry.d_un.d_ptr < bias) continue;
        entry.d_un.d_ptr -= bias;
        put(descriptor, &entry, sizeof entry, at);
    }
}

bool module_image_write(uintptr_t start, uintptr_t bias, int descriptor)
{
    Elf64_Ehdr header = {0};
    if (!put(descriptor, (const void *)start, MACHINE_PAGE, 0) ||
        !get(descriptor, &header, sizeof header, 0) || memcmp(header.e_ident, ELFMAG, SELFMAG) != 0)
        return false;
    Elf64_Phdr segment = {0}, dynamic = {0};
    for (size_t i = 0; i < header.e_phnum; i++) {
        if (!get(descriptor, &segment, sizeof segment, header.e_phoff + i * sizeof segment))
            return false;
        if (segment.p_type == PT_DYNAMIC) dynamic = segment;
        bool is_only_code = segment.p_flags & PF_X && segment.p_offset;
        if (segment.p_type == PT_LOAD && !is_only_code)
            put(descriptor, (const void *)(bias + segment.p_vaddr), segment.p_filesz,
                segment.p_offset);
    }
    if (dynamic.p_type) restore_addresses(descriptor, &dynamic, bias);
    header.e_shoff = header.e_shnum = header.e_shstrndx = 0;
    return put(descriptor, &header, sizeof header, 0);
}
