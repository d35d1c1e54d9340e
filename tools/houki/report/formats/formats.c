#include "tools/houki/report/formats/formats.h"

#include "tools/houki/common.h"

#include <string.h>
#include <strings.h>

static const struct format formats[] = {
    {"text", {".txt"}, format_all_text},
    {"json", {".json", ".jsonl"}, format_all_json},
    {"html", {".html", ".htm"}, format_page},
    {"junit", {".xml", ".junit"}, format_junit},
    {"sarif", {".sarif", ".sarif.json"}, format_sarif},
    {"folded", {".folded"}, format_folded},
    {"pprof", {".pprof", ".pb.gz", ".pb", ".prof"}, format_pprof},
    {"suppressions", {".supp", ".suppressions"}, format_suppressions},
    {"valgrind", {".valgrind", ".valgrind.supp"}, format_valgrind},
};
enum { FORMAT_COUNT = sizeof formats / sizeof *formats };

const struct format *format_named(const char *name)
{
    for (size_t i = 0; i < FORMAT_COUNT; i++)
        if (!strcasecmp(name, formats[i].name)) return &formats[i];
    return NULL;
}

/* The longest ending decides, as one may end in another. */
const struct format *format_for_path(const char *path)
{
    for (const char *ending = path_last_part(path); (ending = strchr(ending, '.')); ending++)
        for (size_t i = 0; i < FORMAT_COUNT; i++)
            for (size_t j = 0; j < FORMAT_MOST_ENDINGS && formats[i].endings[j]; j++)
                if (!strcasecmp(ending, formats[i].endings[j])) return &formats[i];
    return NULL;
}

const char *format_names(void)
{
    const char *names = formats[0].name;
    for (size_t i = 1; i < FORMAT_COUNT; i++)
        names = text_format("%s%s%s", names, i + 1 < FORMAT_COUNT ? ", " : " or ", formats[i].name);
    return names;
}
