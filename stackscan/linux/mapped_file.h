/* The file behind a mapping, which may have lost its name since.
 *
 * Opening /proc/self/map_files takes a capability. But a mapping that mremap makes longer shows
 * more of its file, and anybody may do that. It takes the mapping from its place, so it is done in
 * a forked child. Nothing has to be kept open in advance. */
#pragma once
#include "stackscan/linux/text.h"

/* What tells a file from one that has taken its place. All zeros for none. */
struct file_stamp {
    uint64_t device, inode, size, modified;
};

struct file_stamp file_stamp_of(const char *path);

/* False if either is none. */
bool file_stamps_match(struct file_stamp first, struct file_stamp second);

enum mapped_name { MAPPED_NAME_UNKNOWN, MAPPED_NAME_PRESENT, MAPPED_NAME_DELETED };

/* Appends where one of /proc's links leads, without the kernel's mark on a deleted file. */
enum mapped_name mapped_file_append_link(struct text *text, const char *link);

/* The same for the file of the mapping with exactly these bounds. */
enum mapped_name mapped_file_append_name(struct text *text, uintptr_t start, uintptr_t end);

/* Writes the whole ELF file whose first page is mapped at `start`, and returns whether it could.
 * That page is no longer mapped afterwards. */
bool mapped_file_take_elf(uintptr_t start, int descriptor);
