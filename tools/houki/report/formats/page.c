/* One HTML page that needs nothing else: the files of tools/houki/report/page, around the data. */
#include "tools/houki/report/formats/formats.h"

#include "tools/houki/report/formats/page_data.h"

#define PART(file) ".incbin \"tools/houki/report/page/" file "\"\n"
#define EMBED(name, parts)                                                     \
    __asm__(".pushsection .rodata\n" #name ": " parts ".byte 0\n.popsection"); \
    extern const char name[] /* NOLINT(bugprone-macro-parentheses) */

EMBED(page_head, PART("head.html"));
EMBED(page_style, PART("page.css"));
EMBED(page_body, PART("body.html"));

/* These become one script. Each uses only those before it, and the last one starts the page. */
/* clang-format off */
EMBED(page_script, PART("elements.js") PART("units.js") PART("data.js") PART("state.js")
                   PART("rows.js") PART("growth.js") PART("views.js") PART("search.js")
                   PART("branches.js") PART("chart.js") PART("timeline.js") PART("summary.js")
                   PART("controls.js") PART("flame.js") PART("holders.js") PART("table.js")
                   PART("main.js"));
/* clang-format on */

/* JSON has a `<` only inside strings, and without any the script cannot be ended early. */
static int write_inert(const char *bytes, size_t size, void *stream)
{
    for (size_t i = 0; i < size; i++)
        bytes[i] == '<' ? fputs("\\u003c", stream) : putc_unlocked(bytes[i], stream);
    return 0;
}

void format_page(FILE *stream, struct documents documents, struct text_style style)
{
    json_t *data = page_data(documents, style.shows_all_frames);
    fprintf(stream, "%s<style>\n%s</style>\n%s", page_head, page_style, page_body);
    fputs("<script type=\"application/json\" id=\"data\">", stream);
    json_dump_callback(data, write_inert, stream,
                       JSON_COMPACT | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(12));
    fprintf(stream, "</script>\n<script>\n'use strict';\n%s</script>\n</html>\n", page_script);
    json_decref(data);
}
