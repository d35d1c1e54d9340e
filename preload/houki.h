/* Houki, for programs that choose to use it. Build with `pkg-config --cflags --libs houki`, which
 * has the same effect as preloading it. See houki(3).
 *
 * Define HOUKI_WEAK first to run with or without the library: each function is then NULL when it is
 * absent. All may be called from any thread, and none from a signal handler. */
#ifndef HOUKI_H
#define HOUKI_H

#include <stddef.h>
#include <stdint.h>

#ifdef HOUKI_WEAK
#define HOUKI_FUNCTION __attribute__((visibility("default"), weak))
#else
#define HOUKI_FUNCTION __attribute__((visibility("default")))
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* Collects now, unless that is disabled or the mode never does. Then runs the finalizers that wait.
 */
HOUKI_FUNCTION void houki_collect(void);

/* In between, nothing is collected. They nest, and count for the whole process. */
HOUKI_FUNCTION void houki_disable(void);
HOUKI_FUNCTION void houki_enable(void);

/* Has `finalize` called once, after a collection has found the block unreachable. It replaces the
 * block's earlier finalizer, and NULL removes that. Freeing the block cancels it, and realloc
 * carries it along. */
HOUKI_FUNCTION void houki_on_unreachable(void *block, void (*finalize)(void *block, void *context),
                                         void *context);

/* Runs the finalizers that wait, on this thread. They run only here and in houki_collect. */
HOUKI_FUNCTION void houki_run_finalizers(void);

/* As malloc. A block of up to 64 bytes shares its parent's cache line if that has room, and the
 * parent came from this function. Otherwise, or with NULL, it opens a line. A pointer just past its
 * end does not keep it. */
HOUKI_FUNCTION void *houki_malloc_near(const void *parent, size_t size);

/* As malloc, for a block that is never searched for pointers. realloc keeps that property. */
HOUKI_FUNCTION void *houki_malloc_pointer_free(size_t size);

/* A range to search for pointers, where that would not happen anyway. Removing needs the same
 * range. */
HOUKI_FUNCTION void houki_add_roots(const void *start, size_t size);
HOUKI_FUNCTION void houki_remove_roots(const void *start, size_t size);

/* The block that contains this address, and what it points to, is neither reclaimed nor reported.
 */
HOUKI_FUNCTION void houki_ignore(const void *block);

/* Writes a report now. Returns 1 if it has leaks, 0 if not, and -1 if no reports were asked for. */
HOUKI_FUNCTION int houki_report(void);

/* Later versions add fields only at the end. */
struct houki_statistics {
    uint64_t collections, skipped_collections;
    uint64_t marked_bytes, reclaimed_bytes; /* summed over the collections */
    uint64_t heap_bytes, peak_heap_bytes;
    double max_pause_ms, total_pause_ms;
    uint64_t is_collecting; /* 0 in a mode that never does, and while standing down */
    uint64_t spared_bytes;  /* lost, but spared by grace */
    uint64_t hidden_blocks; /* spared blocks that the program turned out to have a pointer to */
};

/* `size` is sizeof *statistics. */
HOUKI_FUNCTION void houki_read_statistics(struct houki_statistics *statistics, size_t size);

#ifdef __cplusplus
}
#endif

#endif
