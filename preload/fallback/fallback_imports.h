/* What the private jemalloc is given in place of some library functions (see jemalloc.renames). */
#pragma once
#include <sys/types.h>

/* In place of MALLOC_CONF, or NULL. Read when it starts. */
extern const char *jemalloc_options;

/* Houki runs these from its own fork handlers, so that they come in the right order. */
struct fork_handlers {
    void (*prepare)(void), (*parent)(void), (*child)(void);
};

extern struct fork_handlers jemalloc_fork_handlers;

int fallback_note_fork_handlers(void (*prepare)(void), void (*parent)(void), void (*child)(void));

/* Only options that cannot be set here ask for one. */
int fallback_no_exit_handler(void (*handler)(void));

/* MALLOC_CONF and /etc/malloc.conf are meant for the program's own jemalloc, if it has one. */
char *fallback_variable(const char *name);
ssize_t fallback_no_link(const char *path, char *target, size_t size);

/* For syscall. A file opened while the program's threads run would change their descriptors. */
long fallback_no_files(long number, long first, char *bytes, size_t size);

/* By their own names these would be Houki's wrappers, which call any other library's. */
void *fallback_map(void *start, size_t size, int protection, int flags, int file, off_t offset);
int fallback_unmap(void *start, size_t size);
int fallback_advise(void *start, size_t size, int advice);
int fallback_protect(void *start, size_t size, int protection);

/* Why this thread is in jemalloc, which decides whether a hook on madvise may be called. */
enum fallback_errand {
    ERRAND_OTHER,
    ERRAND_STARTING,    /* it tries madvise on a page of its own */
    ERRAND_GIVING_BACK, /* the program frees a large block, or trims */
};
extern __thread enum fallback_errand fallback_errand __attribute__((visibility("hidden")));
