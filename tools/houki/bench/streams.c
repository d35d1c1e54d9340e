#include "tools/houki/bench/streams.h"

#include "tools/houki/common.h"
#include "tools/houki/message.h"
#include "tools/houki/report/document.h"
#include "tools/houki/scratch.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { LARGEST_COPIED_INPUT = 1 << 30 };

static int streams[STDERR_FILENO + 1];
static struct scratch statistics;
static char buffer[64 << 10];

static int nameless_file(void)
{
    struct scratch scratch = scratch_make(SCRATCH_PLAIN);
    scratch_remove(&scratch);
    return scratch.descriptor;
}

/* A pipe can be read only once, so it is copied. */
static int open_input(const char *path)
{
    struct stat status;
    int file = strcmp(path, "-") != 0 ? open(path, O_RDONLY | O_CLOEXEC) : dup(STDIN_FILENO);
    if (file >= 0 && !fstat(file, &status) && S_ISREG(status.st_mode)) return file;
    int copy = nameless_file();
    ssize_t size = -1;
    for (size_t total = 0; file >= 0 && (size = read(file, buffer, sizeof buffer)) > 0;) {
        if ((total += size) > LARGEST_COPIED_INPUT)
            message_exit(STATUS_REFUSED, "--input %s is not a plain file, and holds over 1 GiB",
                         path);
        if (write(copy, buffer, size) != size)
            message_exit(STATUS_REFUSED, "cannot make a copy of %s: %s", path, strerror(errno));
    }
    if (size < 0)
        message_exit(STATUS_REFUSED, "--input: cannot read %s: %s", path, strerror(errno));
    close(file);
    return copy;
}

static void remove_statistics(void)
{
    scratch_remove(&statistics);
}

void streams_open(const struct trial *trial)
{
    streams[STDIN_FILENO] =
        trial->input ? open_input(trial->input) : open("/dev/null", O_RDONLY | O_CLOEXEC);
    streams[STDOUT_FILENO] = nameless_file();
    streams[STDERR_FILENO] = nameless_file();
    statistics = scratch_make(SCRATCH_PLAIN);
    atexit(remove_statistics);
}

static void empty(int file)
{
    if (ftruncate(file, 0) || lseek(file, 0, SEEK_SET))
        message_exit(STATUS_REFUSED, "cannot empty a scratch file: %s", strerror(errno));
}

void streams_rewind(void)
{
    lseek(streams[STDIN_FILENO], 0, SEEK_SET);
    empty(streams[STDOUT_FILENO]);
    empty(streams[STDERR_FILENO]);
    empty(statistics.descriptor);
}

void streams_attach(bool wants_statistics)
{
    for (int i = STDIN_FILENO; i <= STDERR_FILENO; i++) dup2(streams[i], i);
    if (wants_statistics) environment_set("HOUKI_STATS", statistics.path);
}

/* FNV-1a. */
static uint64_t digest_of(int file)
{
    uint64_t digest = UINT64_C(0xcbf29ce484222325);
    ssize_t size;
    for (off_t offset = 0; (size = pread(file, buffer, sizeof buffer, offset)) > 0; offset += size)
        for (ssize_t i = 0; i < size; i++)
            digest = (digest ^ (unsigned char)buffer[i]) * UINT64_C(0x100000001b3);
    return digest;
}

static FILE *from_start(int file)
{
    lseek(file, 0, SEEK_SET);
    FILE *stream = fdopen(dup(file), "r");
    if (!stream) message_exit(STATUS_REFUSED, "cannot read a scratch file: %s", strerror(errno));
    return stream;
}

static void read_errors(const struct trial *trial, struct run *run)
{
    FILE *stream = from_start(streams[STDERR_FILENO]);
    while (fgets(buffer, sizeof buffer, stream)) {
        buffer[strcspn(buffer, "\n")] = '\0';
        if (*buffer)
            snprintf(run->last_error, sizeof run->last_error, "%.*s",
                     (int)sizeof run->last_error - 1, buffer);
        run->has_not_loaded |= text_starts_with(buffer, "ERROR: ld.so: object");
        char *label = trial->figure_label ? strstr(buffer, trial->figure_label) : NULL, *end;
        const char *digits = label ? label + strlen(trial->figure_label) : "";
        double figure = strtod(digits, &end);
        if (end != digits && isfinite(figure)) run->sample.values[FIGURE] = figure;
    }
    fclose(stream);
}

static void add_to(double *sum, double more)
{
    *sum = isnan(*sum) ? more : *sum + more;
}

/* Each of the program's processes writes its own. */
static void read_statistics(struct run *run)
{
    FILE *stream = from_start(statistics.descriptor);
    double *values = run->sample.values;
    for (json_t *json; (json = json_loadf(stream, JSON_DISABLE_EOF_CHECK, NULL));
         json_decref(json)) {
        add_to(&values[COLLECTIONS], (double)field_number(json, "collections"));
        add_to(&values[TOTAL_PAUSE_MS], json_number_value(json_object_get(json, "total_pause_ms")));
        values[LONGEST_PAUSE_MS] = fmax(values[LONGEST_PAUSE_MS],
                                        json_number_value(json_object_get(json, "max_pause_ms")));
        if (!run->stood_down && *field_string(json, "stood_down"))
            run->stood_down = text_format("%s", field_string(json, "stood_down"));
    }
    fclose(stream);
}

void streams_read(const struct trial *trial, struct run *run)
{
    if (run->end) return;
    run->behaviour.output_digest = digest_of(streams[STDOUT_FILENO]);
    read_errors(trial, run);
    read_statistics(run);
}
