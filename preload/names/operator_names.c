#include "preload/names/operator_names.h"

#include "stackscan/linux/proc.h"
#include "stackscan/linux/text.h"

#include <string.h>

bool operator_names_apply_to(const struct trace *trace)
{
    return proc_after(trace_allocator(trace), "_Zn");
}

static uint32_t match_form(bool is_array, bool is_aligned, bool is_nothrow,
                           uint32_t (*match)(const char *name))
{
    char bytes[96];
    struct text name = text_in_buffer(bytes, sizeof bytes);
    text_format(&name, "operator new%s(unsigned long%s%s)", is_array ? "[]" : "",
                is_aligned ? ", std::align_val_t" : "",
                is_nothrow ? ", std::nothrow_t const&" : "");
    return match(bytes);
}

uint32_t operator_names_match(const struct trace *trace, uint32_t (*match)(const char *name))
{
    if (!operator_names_apply_to(trace)) return 0;
    const char *symbol = trace_allocator(trace);
    bool is_aligned = strstr(symbol, "align_val_t");
    return match_form(proc_after(symbol, "_Zna"), is_aligned, strstr(symbol, "nothrow_t"), match)
               ?: match_form(false, is_aligned, false, match);
}
