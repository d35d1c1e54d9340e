/* A small Scheme on the exact heap. HOUKI_EXACT_COLLECTOR chooses the collector. */
#include "tools/examples/lisp/evaluator.h"
#include "tools/examples/lisp/primitives.h"
#include "tools/examples/lisp/reader.h"

#include <errno.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Enough for calls that nest a million deep. */
enum { STACK_BYTES = 256 << 20 };

static const char usage[] = "Usage: lisp [--stats] FILE\n";
static bool wants_statistics;

/* getrusage would include what the process was before it became this program. */
static long peak_bytes(void)
{
    FILE *status = fopen("/proc/self/status", "r");
    long kilobytes = 0;
    for (char line[256]; status && fgets(line, sizeof line, status);)
        if (!strncmp(line, "VmHWM:", strlen("VmHWM:"))) kilobytes = atol(line + strlen("VmHWM:"));
    if (status) fclose(status);
    return kilobytes * 1024;
}

static void print_statistics(void)
{
    struct houki_heap_statistics all;
    houki_heap_read_statistics(heap, &all, sizeof all);
    fprintf(stderr,
            "{\"collector\": \"%s\", \"collections\": %" PRIu64 ", \"allocated_bytes\": %" PRIu64
            ", \"work\": %" PRIu64 ", \"total_pause_ms\": %.3f, \"max_pause_ms\": %.3f, "
            "\"peak_bytes\": %ld}\n",
            all.collector, all.collections, all.allocated_bytes, all.work, all.total_pause_ms,
            all.max_pause_ms, peak_bytes());
}

static void *run(void *path)
{
    values_start(NULL, STACK_BYTES);
    primitives_define();
    struct reader reader = reader_open(path);
    for (value form; reader_next(&reader, &form);) evaluate(analyse_toplevel(form), NULL);
    if (fflush(stdout) || ferror(stdout)) fail("cannot write the output: %s", strerror(errno));
    if (wants_statistics) print_statistics();
    return NULL;
}

int main(int count, char **arguments)
{
    wants_statistics = count > 1 && !strcmp(arguments[1], "--stats");
    if (count == 2 && !strcmp(arguments[1], "--help")) return fputs(usage, stdout) < 0;
    if (count != 2 + wants_statistics) {
        fputs(usage, stderr);
        return 2;
    }
    pthread_t thread;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    int error = pthread_create(&thread, &attributes, run, arguments[count - 1]);
    if (error) fail("cannot make a stack: %s", strerror(error));
    return pthread_join(thread, NULL);
}
