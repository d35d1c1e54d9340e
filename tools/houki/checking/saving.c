#include "tools/houki/checking/saving.h"

#include "tools/houki/common.h"
#include "tools/houki/message.h"
#include "tools/houki/report/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

void saving_check(const char *pattern, const char *program)
{
    if (!pattern) return;
    if (path_is_same_file(pattern, program))
        message_exit(STATUS_REFUSED, "--report %s would overwrite the program", pattern);
    bool has_placeholder_in_folder = strchr(dirname(text_format("%s", pattern)), '%');
    if (!has_placeholder_in_folder && !path_is_writable(pattern))
        message_exit(STATUS_REFUSED, "HOUKI_REPORT: cannot write %s: %s", pattern, strerror(errno));
}

static char *expand(const char *pattern, const json_t *report)
{
    char *path;
    size_t length;
    FILE *stream = memory_checked(open_memstream(&path, &length));
    for (const char *at = pattern; *at; at++) {
        if (at[0] != '%' || !at[1] || !strchr("pe%", at[1]))
            fputc(*at, stream);
        else if (*++at == 'p')
            fprintf(stream, "%" PRIu64, field_number(report, "pid"));
        else
            fputs(*at == 'e' ? path_last_part(field_string(report, "program")) : "%", stream);
    }
    return memory_checked(fclose(stream) ? NULL : path);
}

static FILE *open_private(const char *path, int how)
{
    int file = open(path, O_WRONLY | O_CREAT | how, 0600);
    return file < 0 ? NULL : fdopen(file, "w");
}

static bool finish(FILE *stream, const char *path)
{
    bool is_written = stream && !ferror(stream);
    if (stream && fclose(stream)) is_written = false;
    if (!is_written) message_print("cannot write %s: %s", path, strerror(errno));
    return is_written;
}

bool saving_write(const char *path, const struct format *format, struct documents documents,
                  struct text_style style)
{
    FILE *stream = open_private(path, O_TRUNC);
    style.shows_all = true;
    if (stream) format->print(stream, documents, style);
    return finish(stream, path);
}

void saving_add(const char *pattern, const struct document *document)
{
    static json_t *started;
    if (!pattern) return;
    if (!started) started = memory_checked(json_object());
    char *path = expand(pattern, document->json);
    FILE *stream = open_private(path, json_object_get(started, path) ? O_APPEND : O_TRUNC);
    json_object_set_new_nocheck(started, path, json_true());
    const char *ending = strrchr(path, '.');
    if (stream && ending && (!strcasecmp(ending, ".json") || !strcasecmp(ending, ".jsonl")))
        format_json(stream, document);
    else if (stream)
        format_text(stream, document, (struct text_style){.shows_all = true});
    finish(stream, path);
    free(path);
}
