#include "tools/houki/report/symbols/files.h"

#include "tools/houki/report/memory.h"
#include "tools/houki/report/symbols/sections.h"

#include <elfutils/libdwelf.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define DEBUG_ROOT "/usr/lib/debug"

struct elf_file {
    Elf *elf; /* NULL if there is none, and then nothing else is set */
    Dwarf *dwarf;
    char *folder;
};

bool file_is_special(const char *path)
{
    struct stat file;
    return stat(path, &file) == 0 && !S_ISREG(file.st_mode);
}

static char *hexadecimal(const unsigned char *bytes, ssize_t length)
{
    char *digits = memory_array(length > 0 ? length + 1 : 1, 2);
    for (ssize_t i = 0; i < length; i++) snprintf(digits + 2 * i, 3, "%02x", bytes[i]);
    return digits;
}

/* A supplementary file has its checksum instead. */
static char *build_id_of(Elf *elf)
{
    struct supplement own;
    if (sections_read_supplement(elf, &own) && own.name && !*own.name)
        return hexadecimal(own.checksum, (ssize_t)own.checksum_size);
    const void *bytes = NULL;
    ssize_t length = dwelf_elf_gnu_build_id(elf, &bytes);
    return hexadecimal(bytes, length);
}

static bool is_build(Elf *elf, const char *build_id)
{
    if (elf_kind(elf) != ELF_K_ELF) return false;
    char *own = build_id_of(elf);
    bool matches = !*build_id || strcasecmp(own, build_id) == 0;
    free(own);
    return matches;
}

/* The file need not be there any more. */
static char *folder_of(const char *path)
{
    char *folder = realpath(path, NULL);
    if (!folder) folder = memory_copy(*path == '/' ? path : "./");
    *strrchr(folder, '/') = '\0';
    return folder;
}

static struct elf_file read_build(int descriptor, const char *path, const char *build_id)
{
    Elf *elf = elf_begin(descriptor, ELF_C_READ_MMAP, NULL);
    if (!elf || !is_build(elf, build_id)) {
        elf_end(elf);
        return (struct elf_file){0};
    }
    struct elf_file file = {elf, dwarf_begin_elf(elf, DWARF_C_READ, NULL), folder_of(path)};
    elf_cntl(elf, ELF_C_FDREAD);
    return file;
}

/* The file is mapped, so no descriptor is kept, however many modules there are. */
static struct elf_file open_build(const char *path, const char *build_id)
{
    if (file_is_special(path)) return (struct elf_file){0};
    int descriptor = open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    if (descriptor < 0) return (struct elf_file){0};
    struct elf_file file = read_build(descriptor, path, build_id);
    close(descriptor);
    return file;
}

static void close_file(struct elf_file *file)
{
    dwarf_end(file->dwarf);
    elf_end(file->elf);
    free(file->folder);
    *file = (struct elf_file){0};
}

static struct elf_file open_by_build_id(const char *build_id)
{
    size_t length = strlen(build_id);
    if (length < 4 || strspn(build_id, "0123456789abcdef") != length) return (struct elf_file){0};
    char *path = memory_format(DEBUG_ROOT "/.build-id/%.2s/%s.debug", build_id, build_id + 2);
    struct elf_file file = open_build(path, build_id);
    free(path);
    return file;
}

/* The CRC-32 that a debug link holds. */
static uint32_t checksum_of(Elf *elf)
{
    uint32_t table[256];
    for (uint32_t i = 0; i < 256; i++) {
        table[i] = i;
        for (int bit = 0; bit < 8; bit++) table[i] = table[i] >> 1 ^ (table[i] & 1) * 0xEDB88320;
    }
    size_t size = 0;
    const char *bytes = elf_rawfile(elf, &size);
    uint32_t sum = UINT32_MAX;
    for (size_t i = 0; i < size; i++) sum = table[(sum ^ bytes[i]) & 0xFF] ^ sum >> 8;
    return ~sum;
}

/* Sets `has_stranger` if some file of that name is there, but none is right. */
static struct elf_file open_by_debug_link(const struct elf_file *binary, const char *build_id,
                                          bool *has_stranger)
{
    static const struct {
        const char *before, *after;
    } places[] = {{"", ""}, {"", "/.debug"}, {DEBUG_ROOT, ""}};

    struct elf_file file = {0};
    GElf_Word checksum;
    const char *name = dwelf_elf_gnu_debuglink(binary->elf, &checksum);
    for (size_t i = 0; name && !file.elf && i < sizeof places / sizeof *places; i++) {
        char *path =
            memory_format("%s%s%s/%s", places[i].before, binary->folder, places[i].after, name);
        file = open_build(path, build_id);
        *has_stranger |= access(path, F_OK) == 0;
        free(path);
        /* A debug file may have the binary's own name, and so lead back to it. */
        GElf_Word unused;
        if (file.elf && ((!file.dwarf && dwelf_elf_gnu_debuglink(file.elf, &unused)) ||
                         (!*build_id && checksum_of(file.elf) != checksum)))
            close_file(&file);
    }
    *has_stranger &= !file.elf;
    return file;
}

/* Returns the length of the shared file's build id; 0 if no file is needed, and -1 on damage. */
static ssize_t find_shared_file(const struct elf_file *file, const char **name, const void **id)
{
    struct supplement wanted;
    if (!sections_read_supplement(file->elf, &wanted))
        return dwelf_dwarf_gnu_debugaltlink(file->dwarf, name, id);
    *name = wanted.name;
    *id = wanted.checksum;
    return wanted.checksum_size ? (ssize_t)wanted.checksum_size : -1;
}

/* Without its shared file the DWARF is given up, or libdw would look for one with no checks. */
static bool attach_shared_file(const struct elf_file *file)
{
    const char *name;
    const void *bytes;
    ssize_t length = find_shared_file(file, &name, &bytes);
    if (length <= 0) return length == 0;

    char *build_id = hexadecimal(bytes, length);
    char *path = *name == '/' ? memory_copy(name) : memory_format("%s/%s", file->folder, name);
    struct elf_file shared = open_build(path, build_id);
    if (!shared.elf) shared = open_by_build_id(build_id);
    Elf *strings = shared.dwarf ? NULL : sections_wrap_strings(shared.elf);
    if (strings) shared.dwarf = dwarf_begin_elf(strings, DWARF_C_READ, NULL);
    if (shared.dwarf) dwarf_setalt(file->dwarf, shared.dwarf);
    free(shared.folder);
    free(path);
    free(build_id);
    return shared.dwarf;
}

static bool has_units(Dwarf *dwarf)
{
    Dwarf_CU *unit;
    return dwarf && dwarf_get_units(dwarf, NULL, &unit, NULL, NULL, NULL, NULL) == 0;
}

/* A copy was made of the module itself, so "none" is no reason to refuse it. If it is of no use,
 * the same build may still have been put at the path again. */
static struct elf_file open_binary(const char *path, const char *build_id, int descriptor)
{
    struct elf_file copy = {0};
    if (descriptor) copy = read_build(descriptor, path, strcmp(build_id, "none") ? build_id : "");
    if (copy.elf && elf_nextscn(copy.elf, NULL)) return copy;
    struct elf_file file = open_build(path, build_id);
    if (!file.elf) return copy;
    close_file(&copy);
    return file;
}

struct module_files files_open(const char *path, const char *build_id, int descriptor)
{
    elf_version(EV_CURRENT);
    struct elf_file binary = open_binary(path, build_id, descriptor), debug = {0};
    bool has_stranger = false;
    if (!has_units(binary.dwarf)) {
        char *wanted = binary.elf ? build_id_of(binary.elf) : memory_copy(build_id);
        debug = open_by_build_id(wanted);
        if (!debug.elf && binary.elf) debug = open_by_debug_link(&binary, wanted, &has_stranger);
        free(wanted);
    }
    const struct elf_file *described = debug.elf ? &debug : &binary;
    bool usable = described->dwarf && attach_shared_file(described);
    bool is_whole = binary.elf && (!descriptor || (elf_nextscn(binary.elf, NULL) && !has_stranger));
    if (debug.elf) free(binary.folder);
    return (struct module_files){.binary = binary.elf,
                                 .debug = debug.elf,
                                 .packed_symbols = sections_unpack_symbols(binary.elf),
                                 .dwarf = usable ? described->dwarf : NULL,
                                 .dwarf_folder = described->folder,
                                 .is_complete = is_whole || debug.elf};
}
