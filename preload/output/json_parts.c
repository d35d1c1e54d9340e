#include "preload/output/json_parts.h"

#include "stackscan/linux/proc.h"

#include <string.h>

void json_add_amount(struct text *text, const char *prefix, struct amount amount)
{
    text_format(text, ", \"%sbytes\": %lu, \"%sblocks\": %lu", prefix, amount.bytes, prefix,
                amount.blocks);
}

void json_add_string_if_any(struct text *text, const char *name, const char *value)
{
    if (!*value) return;
    text_format(text, "\"%s\": ", name);
    text_append_json(text, value);
    text_format(text, ", ");
}

void json_add_place(struct text *text, location where)
{
    text_format(text, "\"module\": ");
    text_append_json(text, location_path(where));
    text_format(text, ", ");
    json_add_string_if_any(text, "build_id", location_build_id(where));
    text_format(text, "\"offset\": %lu", location_offset(where));
}

void json_add_frame(struct text *text, location where, struct symbol symbol)
{
    text_format(text, "{");
    json_add_string_if_any(text, "function", symbol.function);
    if (strcmp(symbol.symbol, symbol.function) != 0)
        json_add_string_if_any(text, "symbol", symbol.symbol);
    json_add_string_if_any(text, "file", symbol.file);
    if (*symbol.line) text_format(text, "\"line\": %u, ", (unsigned)proc_parse(&symbol.line, 10));
    if (symbol.outer_count) text_format(text, "\"inlined\": true, ");
    json_add_place(text, where);
    text_format(text, "}");
}

void json_add_stack(struct text *text, const struct trace *trace)
{
    if (records.are_by_size) {
        text_format(text, ", \"size\": %lu, \"stack\": []", trace->depth ? trace->frames[0] : 0);
        return;
    }
    text_format(text, ", \"allocator\": \"%s\", \"stack\": [", trace_allocator(trace));
    for (size_t i = 0; i < trace->depth; i++) {
        for (struct symbol symbol = symbols_first(trace->frames[i]);;
             symbol = symbols_next(symbol)) {
            json_add_frame(text, trace->frames[i], symbol);
            if (symbol.outer_count || i + 1 < trace->depth) text_format(text, ", ");
            if (!symbol.outer_count) break;
        }
    }
    text_format(text, "]");
}

void json_add_list(struct text *text, const char *name, const struct finding *items, size_t count,
                   void (*add)(struct text *, const struct finding *))
{
    text_format(text, ", \"%s\": [", name);
    for (size_t i = 0; i < count; i++) {
        if (i) text_format(text, ", ");
        add(text, &items[i]);
    }
    text_format(text, "]");
}
