#include "tools/houki/report/formats/pprof/profile.h"

#include "tools/houki/message.h"
#include "tools/houki/report/formats/pprof/tables.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/printing.h"
#include "tools/houki/report/processes.h"

#include <limits.h>
#include <stdlib.h>
#include <unistd.h>
#include <zlib.h>

enum { TYPE_NAME = 1, TYPE_UNIT = 2 };
enum { SAMPLE_LOCATIONS = 1, SAMPLE_VALUES = 2, SAMPLE_LABEL = 3 };
enum { LABEL_KEY = 1, LABEL_TEXT = 2, LABEL_NUMBER = 3, LABEL_UNIT = 4 };

/* Every profile has them all, because pprof compares only profiles whose types are the same. */
static const struct sample_type {
    const char *name;
    enum memory_kind kind;
    bool counts_blocks;
} types[] = {
    {"inuse_objects", MEMORY_LIVE, true},    {"inuse_space", MEMORY_LIVE, false},
    {"leaked_objects", MEMORY_LEAKED, true}, {"leaked_space", MEMORY_LEAKED, false},
    {"growth_space", MEMORY_GROWTH, false},
};
enum { TYPE_COUNT = sizeof types / sizeof *types };

void profile_refuse_terminal(FILE *stream)
{
    if (isatty(fileno(stream)))
        message_exit(STATUS_REFUSED,
                     "a pprof profile is not written to a terminal; use --output FILE.pprof");
}

static void add_types(struct profile *profile, enum memory_kind first)
{
    for (const struct sample_type *type = types; type < types + TYPE_COUNT; type++) {
        uint64_t name = tables_string(profile, type->name);
        struct encoded row = {0};
        protobuf_add_number(&row, TYPE_NAME, name);
        protobuf_add_number(&row, TYPE_UNIT,
                            tables_string(profile, type->counts_blocks ? "count" : "bytes"));
        protobuf_add_part(&profile->message, PROFILE_SAMPLE_TYPE, row);
        if (type->kind == first && !type->counts_blocks)
            protobuf_add_number(&profile->message, PROFILE_DEFAULT_SAMPLE_TYPE, name);
    }
}

static struct encoded values_of(const struct sample *sample)
{
    struct encoded list = {0};
    for (const struct sample_type *type = types; type < types + TYPE_COUNT; type++) {
        uint64_t blocks =
            sample->is_leaked == (type->kind == MEMORY_LEAKED) ? sample->amount.blocks : 0;
        protobuf_add_element(&list,
                             type->counts_blocks ? blocks : sample_bytes(sample, type->kind));
    }
    return list;
}

static void add_label(struct profile *profile, struct encoded *row, const char *key,
                      const char *text)
{
    if (!*text) return;
    struct encoded label = {0};
    protobuf_add_number(&label, LABEL_KEY, tables_string(profile, key));
    protobuf_add_number(&label, LABEL_TEXT, tables_string(profile, text));
    protobuf_add_part(row, SAMPLE_LABEL, label);
}

/* pprof knows a heap profile's "bytes" label as the size of each block. */
static void add_size(struct profile *profile, struct encoded *row, uint64_t size)
{
    if (!size) return;
    struct encoded label = {0};
    protobuf_add_number(&label, LABEL_KEY, tables_string(profile, "bytes"));
    protobuf_add_number(&label, LABEL_NUMBER, size);
    protobuf_add_number(&label, LABEL_UNIT, tables_string(profile, "bytes"));
    protobuf_add_part(row, SAMPLE_LABEL, label);
}

static void add_sample(struct profile *profile, const struct sample *sample)
{
    const char *program = field_string(sample->report, "program");
    struct encoded row = {0};
    protobuf_add_part(&row, SAMPLE_LOCATIONS, tables_locations(profile, sample->entry, program));
    protobuf_add_part(&row, SAMPLE_VALUES, values_of(sample));
    add_label(profile, &row, "path", field_string(sample->entry, "path"));
    add_label(profile, &row, "kind", field_string(sample->entry, "kind"));
    char *process = printed(process_print, sample->report);
    add_label(profile, &row, "process", process);
    free(process);
    add_size(profile, &row, field_number(sample->entry, "size"));
    protobuf_add_part(&profile->message, PROFILE_SAMPLE, row);
}

static void write_compressed(FILE *stream, struct encoded message)
{
    enum { WITH_GZIP_HEADER = 16, MEMORY_LEVEL = 8 };
    if (message.length > INT_MAX)
        message_exit(STATUS_REFUSED, "the profile is over the format's limit of 2 GiB");
    z_stream zlib = {.next_in = message.bytes, .avail_in = message.length};
    if (deflateInit2(&zlib, Z_DEFAULT_COMPRESSION, Z_DEFLATED, MAX_WBITS + WITH_GZIP_HEADER,
                     MEMORY_LEVEL, Z_DEFAULT_STRATEGY) != Z_OK)
        message_exit(STATUS_REFUSED, "out of memory");
    for (int status = Z_OK; status == Z_OK;) {
        unsigned char piece[1 << 14];
        zlib.next_out = piece;
        zlib.avail_out = sizeof piece;
        status = deflate(&zlib, Z_FINISH);
        fwrite(piece, 1, sizeof piece - zlib.avail_out, stream);
    }
    deflateEnd(&zlib);
}

/* Without the live heap, what is in use is only the stacks that grow. */
static enum memory_kind kind_to_show_first(struct samples samples)
{
    bool has_leaks = false, has_growth = false;
    for (size_t i = 0; i < samples.count; i++) {
        const struct sample *sample = &samples.items[i];
        if (sample_bytes(sample, MEMORY_LIVE) && json_object_get(sample->report, "reachable"))
            return MEMORY_LIVE;
        has_leaks |= sample_bytes(sample, MEMORY_LEAKED) != 0;
        has_growth |= sample->growth_bytes != 0;
    }
    return has_growth && !has_leaks ? MEMORY_GROWTH : MEMORY_LEAKED;
}

void profile_write(FILE *stream, struct samples samples, const json_t *comments,
                   struct text_style style)
{
    profile_refuse_terminal(stream);
    struct profile profile = tables_start(style.shows_all_frames);
    add_types(&profile, style.shown ?: kind_to_show_first(samples));
    for (size_t i = 0; i < samples.count; i++) add_sample(&profile, &samples.items[i]);
    for (size_t i = 0; i < json_array_size(comments); i++) {
        uint64_t text = tables_string(&profile, json_string_value(json_array_get(comments, i)));
        protobuf_add_number(&profile.message, PROFILE_COMMENT, text);
    }
    write_compressed(stream, profile.message);
    tables_free(&profile);
}

/* pprof prints it above every view, so that an unchecked process is not taken for a clean one. */
static json_t *verdict_on(struct documents documents)
{
    struct documents last = documents_last_reports(documents);
    struct capture verdict;
    fputs("houki: ", capture_open(&verdict));
    processes_print_verdict(verdict.stream, last);
    json_t *text = json_string_nocheck(capture_close(&verdict));
    free(verdict.text);
    free(last.items);
    return text;
}

void format_pprof(FILE *stream, struct documents documents, struct text_style style)
{
    struct samples samples = samples_gather(documents);
    json_t *comments = json_pack("[o]", verdict_on(documents));
    profile_write(stream, samples, comments, style);
    samples_explain_absence(samples, style.shown);
    json_decref(comments);
    free(samples.items);
}
