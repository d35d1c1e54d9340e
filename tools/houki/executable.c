#include "tools/houki/executable.h"

#include "tools/houki/common.h"

#include <elf.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

#define BLANKS " \t"

/* As much as the kernel reads to choose a format. */
enum { HEAD_BYTES = 256 };

/* The command's own header: it is built for the same machine as the library. */
extern const Elf64_Ehdr __ehdr_start;

static struct executable of_kind(enum executable_kind kind)
{
    return (struct executable){.kind = kind};
}

static bool read_at(int file, void *buffer, size_t bytes, uint64_t offset)
{
    return pread(file, buffer, bytes, (off_t)offset) == (ssize_t)bytes;
}

static struct executable read_loader_name(int file, const Elf64_Phdr *segment)
{
    char name[PATH_MAX + 1] = {0};
    if (segment->p_filesz > PATH_MAX || !read_at(file, name, segment->p_filesz, segment->p_offset))
        return of_kind(EXECUTABLE_INVALID);
    return (struct executable){.kind = EXECUTABLE_DYNAMIC, .interpreter = text_format("%s", name)};
}

/* Of the files that name no loader, a library needs others and the loader has only a name of its
 * own. A static-pie program has neither. */
static enum executable_kind kind_without_loader(int file, const Elf64_Phdr *dynamic)
{
    enum executable_kind kind = EXECUTABLE_STATIC;
    Elf64_Dyn entry;
    for (uint64_t at = 0; at < dynamic->p_filesz; at += sizeof entry) {
        if (!read_at(file, &entry, sizeof entry, dynamic->p_offset + at)) return EXECUTABLE_INVALID;
        if (entry.d_tag == DT_NULL) break;
        if (entry.d_tag == DT_NEEDED) return EXECUTABLE_INVALID;
        if (entry.d_tag == DT_SONAME) kind = EXECUTABLE_LOADER;
    }
    return kind;
}

static struct executable read_elf(int file)
{
    Elf64_Ehdr header;
    if (!read_at(file, &header, sizeof header, 0)) return of_kind(EXECUTABLE_INVALID);
    if (header.e_ident[EI_CLASS] == ELFCLASS32) return of_kind(EXECUTABLE_32_BIT);
    if (header.e_ident[EI_DATA] != __ehdr_start.e_ident[EI_DATA] ||
        header.e_machine != __ehdr_start.e_machine)
        return of_kind(EXECUTABLE_FOREIGN);
    if ((header.e_type != ET_EXEC && header.e_type != ET_DYN) || !header.e_phnum ||
        header.e_phentsize != sizeof(Elf64_Phdr))
        return of_kind(EXECUTABLE_INVALID);

    Elf64_Phdr segment, dynamic = {0};
    for (size_t i = 0; i < header.e_phnum; i++) {
        if (!read_at(file, &segment, sizeof segment, header.e_phoff + i * sizeof segment))
            return of_kind(EXECUTABLE_INVALID);
        if (segment.p_type == PT_INTERP) return read_loader_name(file, &segment);
        if (segment.p_type == PT_DYNAMIC) dynamic = segment;
    }
    return of_kind(kind_without_loader(file, &dynamic));
}

/* Like a shell, takes a zero byte in the first line to mean that the file is not text. */
static struct executable read_script(char *head, size_t length)
{
    char *end = strchrnul(head, '\n');
    bool has_line = text_starts_with(head, "#!");
    if (!has_line)
        return of_kind(*end || end == head + length ? EXECUTABLE_SCRIPT : EXECUTABLE_INVALID);

    while (strchr(BLANKS, end[-1])) end--;
    *end = '\0';
    const char *name = head + 2 + strspn(head + 2, BLANKS);
    int name_length = strcspn(name, BLANKS);
    return (struct executable){
        .kind = EXECUTABLE_SCRIPT,
        .interpreter = name_length ? text_format("%.*s", name_length, name) : NULL,
        .argument = text_format("%s", name + name_length + strspn(name + name_length, BLANKS)),
    };
}

static struct executable read_file(int file)
{
    char head[HEAD_BYTES + 1] = {0};
    ssize_t length = read(file, head, HEAD_BYTES);
    if (length < 0) return of_kind(EXECUTABLE_UNREADABLE);
    return text_starts_with(head, ELFMAG) ? read_elf(file) : read_script(head, length);
}

struct executable executable_read(const char *path)
{
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) return of_kind(EXECUTABLE_UNREADABLE);
    struct executable executable = read_file(file);
    close(file);
    return executable;
}
