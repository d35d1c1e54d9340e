/* JSON: a line for each document. */
#include "tools/houki/report/formats/formats.h"

void format_json(FILE *stream, const struct document *document)
{
    json_dumpf(document->json, stream, JSON_ENSURE_ASCII | JSON_REAL_PRECISION(15));
    fputc('\n', stream);
}

void format_all_json(FILE *stream, struct documents documents, struct text_style style)
{
    (void)style;
    for (size_t i = 0; i < documents.count; i++) format_json(stream, documents.items[i]);
}
