#include "tools/houki/report/symbols/sections.h"

#include "tools/houki/report/memory.h"

#include <gelf.h>
#include <lzma.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

enum { FIRST_UNPACKED = 64 << 10, MOST_UNPACKED = 256 << 20 };

static Elf_Data *contents_of(Elf *elf, const char *wanted)
{
    size_t names;
    GElf_Shdr header;
    if (!elf || elf_getshdrstrndx(elf, &names) != 0) return NULL;
    for (Elf_Scn *section = NULL; (section = elf_nextscn(elf, section));) {
        if (!gelf_getshdr(section, &header) || header.sh_type == SHT_NOBITS) continue;
        const char *name = elf_strptr(elf, names, header.sh_name);
        if (!name || strcmp(name, wanted) != 0) continue;
        if (header.sh_flags & SHF_COMPRESSED && elf_compress(section, 0, 0) < 0) return NULL;
        return elf_getdata(section, NULL);
    }
    return NULL;
}

static char *unpack(const Elf_Data *packed, size_t *size)
{
    lzma_stream stream = {.next_in = packed->d_buf, .avail_in = packed->d_size};
    lzma_ret result = lzma_stream_decoder(&stream, MOST_UNPACKED, 0);
    char *bytes = NULL;
    for (size_t room = FIRST_UNPACKED; result == LZMA_OK && room <= MOST_UNPACKED; room *= 2) {
        bytes = memory_checked(realloc(bytes, room));
        stream.next_out = (uint8_t *)bytes + stream.total_out;
        stream.avail_out = room - stream.total_out;
        result = lzma_code(&stream, LZMA_FINISH);
    }
    *size = stream.total_out;
    lzma_end(&stream);
    if (result == LZMA_STREAM_END) return bytes;
    free(bytes);
    return NULL;
}

Elf *sections_unpack_symbols(Elf *elf)
{
    const Elf_Data *packed = contents_of(elf, ".gnu_debugdata");
    size_t size;
    char *bytes = packed ? unpack(packed, &size) : NULL;
    Elf *unpacked = bytes ? elf_memory(bytes, size) : NULL;
    if (!unpacked) free(bytes);
    return unpacked;
}

Elf *sections_wrap_strings(Elf *elf)
{
    struct wrapper {
        Elf64_Ehdr header;
        Elf64_Shdr sections[4];
        char names[32], strings[];
    };
    enum { NAMES = offsetof(struct wrapper, names), STRINGS = offsetof(struct wrapper, strings) };
    const Elf_Data *strings = contents_of(elf, ".debug_str");
    if (!strings || !strings->d_size) return NULL;
    size_t size = sizeof(struct wrapper) + strings->d_size + 1;
    struct wrapper *file = memory_array(1, size);
    *file = (struct wrapper){
        {.e_ident = {ELFMAG0, ELFMAG1, ELFMAG2, ELFMAG3, ELFCLASS64, ELFDATA2LSB, EV_CURRENT},
         .e_version = EV_CURRENT,
         .e_shoff = sizeof file->header,
         .e_shentsize = sizeof(Elf64_Shdr),
         .e_shnum = 4,
         .e_shstrndx = 1},
        {{0},
         {0, SHT_STRTAB, .sh_offset = NAMES, .sh_size = sizeof file->names},
         {1, SHT_PROGBITS, .sh_offset = STRINGS, .sh_size = strings->d_size + 1},
         {1 + sizeof ".debug_str", SHT_PROGBITS, .sh_offset = NAMES, .sh_size = 1}},
        "\0.debug_str\0.debug_line"};
    memcpy(file->strings, strings->d_buf, strings->d_size);
    return elf_memory((char *)file, size);
}

/* After a version and a flag come the name, and the checksum's size as a LEB128 number. One byte
 * of that is enough for any checksum in use. */
bool sections_read_supplement(Elf *elf, struct supplement *supplement)
{
    enum { NAME = 3, LONGEST_CHECKSUM = 127 };
    const Elf_Data *data = contents_of(elf, ".debug_sup");
    *supplement = (struct supplement){0};
    if (!data || data->d_size <= NAME) return data;
    const unsigned char *name = (const unsigned char *)data->d_buf + NAME;
    size_t room = data->d_size - NAME, used = strnlen((const char *)name, room) + 2;
    if (used <= room && name[used - 1] <= LONGEST_CHECKSUM && name[used - 1] <= room - used)
        *supplement = (struct supplement){(const char *)name, name + used, name[used - 1]};
    return true;
}
