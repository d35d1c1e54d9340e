#include "stackscan/linux/mapped_file.h"

#include "stackscan/linux/system.h"

#include <elf.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>

enum { WINDOW = 1 << 20 };

struct file_stamp file_stamp_of(const char *path)
{
    struct stat file = {0};
    if (system_call(SYS_newfstatat, AT_FDCWD, path, &file, 0)) return (struct file_stamp){0};
    return (struct file_stamp){file.st_dev, file.st_ino, file.st_size,
                               file.st_mtim.tv_sec * SECOND + file.st_mtim.tv_nsec};
}

bool file_stamps_match(struct file_stamp first, struct file_stamp second)
{
    return first.size && !memcmp(&first, &second, sizeof first);
}

enum mapped_name mapped_file_append_link(struct text *text, const char *link)
{
    static const char mark[] = " (deleted)";
    size_t start = text->length;
    if (!text_append_link(text, link)) return MAPPED_NAME_UNKNOWN;
    if (text->length - start < sizeof mark) return MAPPED_NAME_PRESENT;
    char *ending = text->bytes + text->length - strlen(mark);
    if (strcmp(ending, mark) != 0 || file_stamp_of(text->bytes + start).size)
        return MAPPED_NAME_PRESENT;
    *ending = '\0';
    text->length -= strlen(mark);
    return MAPPED_NAME_DELETED;
}

enum mapped_name mapped_file_append_name(struct text *text, uintptr_t start, uintptr_t end)
{
    char bytes[64];
    struct text link = text_in_buffer(bytes, sizeof bytes);
    text_format(&link, "/proc/self/map_files/%lx-%lx", start, end);
    return mapped_file_append_link(text, bytes);
}

/* Returns how much was written. Past the file's end, `error` becomes -EFAULT; no signal is sent. */
static size_t write_window(int descriptor, long window, long *error)
{
    size_t done = 0;
    while (done < WINDOW && !*error) {
        long written = system_call(SYS_write, descriptor, window + done, WINDOW - done);
        if (written > 0)
            done += written;
        else
            *error = written ? written : -EIO;
    }
    return done;
}

/* Dropping the page undoes what the process wrote there. It also turns a copy in anonymous memory,
 * which would have no end, into zeros. */
bool mapped_file_take_elf(uintptr_t start, int descriptor)
{
    const Elf64_Ehdr *header = (const Elf64_Ehdr *)start;
    if (system_call(SYS_madvise, start, MACHINE_PAGE, MADV_DONTNEED) || !system_can_read(header) ||
        memcmp(header->e_ident, ELFMAG, SELFMAG) != 0)
        return false;
    size_t least = header->e_shoff + (size_t)header->e_shnum * header->e_shentsize, size = 0;
    long error = 0;
    for (long page = (long)start; !error; page += WINDOW) {
        page = system_call(SYS_mremap, page, MACHINE_PAGE, WINDOW + MACHINE_PAGE, MREMAP_MAYMOVE);
        if (system_failed(page)) return false;
        size += write_window(descriptor, page, &error);
        system_call(SYS_munmap, page, WINDOW);
    }
    return error == -EFAULT && size >= least;
}
