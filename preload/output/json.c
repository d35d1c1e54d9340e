#include "preload/output/formats.h"

#include "collectors/cycle/statistics.h"
#include "collectors/leaks/watch.h"
#include "collectors/records/stack_table.h"
#include "preload/names/suppressions.h"
#include "preload/names/symbols.h"
#include "preload/settings/process.h"
#include "preload/settings/settings.h"
#include "stackscan/linux/proc.h"
#include "stackscan/linux/system.h"

#include <string.h>

enum { FORMAT_VERSION = 1 };

static void add_amount(struct text *text, const char *prefix, struct amount amount)
{
    text_format(text, ", \"%sbytes\": %lu, \"%sblocks\": %lu", prefix, amount.bytes, prefix,
                amount.blocks);
}

static void add_string_if_any(struct text *text, const char *name, const char *value)
{
    if (!*value) return;
    text_format(text, "\"%s\": ", name);
    text_append_json(text, value);
    text_format(text, ", ");
}

static void add_place(struct text *text, location where)
{
    text_format(text, "\"module\": ");
    text_append_json(text, location_path(where));
    text_format(text, ", ");
    add_string_if_any(text, "build_id", location_build_id(where));
    text_format(text, "\"offset\": %lu", location_offset(where));
}

static void add_frame(struct text *text, location where, struct symbol symbol)
{
    text_format(text, "{");
    add_string_if_any(text, "function", symbol.function);
    if (strcmp(symbol.symbol, symbol.function) != 0)
        add_string_if_any(text, "symbol", symbol.symbol);
    add_string_if_any(text, "file", symbol.file);
    if (*symbol.line) text_format(text, "\"line\": %u, ", (unsigned)proc_parse(&symbol.line, 10));
    if (symbol.outer_count) text_format(text, "\"inlined\": true, ");
    add_place(text, where);
    text_format(text, "}");
}

static void add_stack(struct text *text, const struct trace *trace)
{
    text_format(text, ", \"allocator\": \"%s\", \"stack\": [", trace_allocator(trace));
    for (size_t i = 0; i < trace->depth; i++) {
        for (struct symbol symbol = symbols_first(trace->frames[i]);;
             symbol = symbols_next(symbol)) {
            add_frame(text, trace->frames[i], symbol);
            if (symbol.outer_count || i + 1 < trace->depth) text_format(text, ", ");
            if (!symbol.outer_count) break;
        }
    }
    text_format(text, "]");
}

static void add_leak(struct text *text, const struct finding *leak)
{
    const struct tally *tally = ledger_tally(leak->trace);
    struct amount retained = leak->kind == LEAK_DIRECT     ? tally->retained
                             : leak->kind == LEAK_INDIRECT ? (struct amount){0}
                                                           : tally->lost[leak->kind];
    text_format(text, "{\"kind\": \"%s\"", finding_kind_name(leak->kind));
    add_amount(text, "", tally->lost[leak->kind]);
    add_amount(text, "retained_", retained);
    add_amount(text, "new_", ledger_new(leak->trace, leak->kind));
    if (leak->kind == LEAK_INDIRECT && tally->excused.blocks)
        add_amount(text, "excused_", tally->excused);
    if (leak->kind == LEAK_INDIRECT && tally->excused.blocks < tally->lost[LEAK_INDIRECT].blocks)
        text_format(text, ", \"held_by\": %u", ledger_tally(tally->held_by)->position);
    add_stack(text, stack_table_at(leak->trace));
    text_format(text, "}");
}

static void add_possible(struct text *text, const struct finding *leak)
{
    text_format(text, "{\"kind\": \"%s\"", finding_possible_name(leak->kind));
    add_amount(text, "", ledger_tally(leak->trace)->possible[leak->kind]);
    add_stack(text, stack_table_at(leak->trace));
    text_format(text, "}");
}

static void add_holder(struct text *text, const struct holder *holder)
{
    static const char kinds[][16] = {
        [HOLDER_UNKNOWN] = "unknown", [HOLDER_GLOBAL] = "global",
        [HOLDER_STACK] = "stack",     [HOLDER_REGISTER] = "register",
        [HOLDER_MAPPING] = "mapping", [HOLDER_THREAD_STORAGE] = "thread_storage",
        [HOLDER_EPOLL] = "epoll",     [HOLDER_SIGNAL_STACK] = "signal_stack",
        [HOLDER_TIMER] = "timer",
    };
    struct symbol symbol = symbols_first(holder->where);
    text_format(text, "\"root\": {\"kind\": \"%s\"", kinds[holder->kind]);
    if (holder->thread) text_format(text, ", \"thread\": %d", holder->thread);
    if (holder->kind == HOLDER_GLOBAL) {
        text_format(text, ", ");
        add_string_if_any(text, "name", symbol.function);
        add_place(text, holder->where);
    } else if (holder->kind == HOLDER_MAPPING) {
        text_format(text, ", \"address\": %lu", holder->where);
    } else if (holder->where) {
        while (symbol.outer_count) symbol = symbols_next(symbol); /* the frame is the outermost's */
        text_format(text, ", \"frame\": ");
        add_frame(text, holder->where, symbol);
    }
    text_format(text, "}");
}

static void add_growth(struct text *text, const struct finding *growth)
{
    const struct tally *tally = ledger_tally(growth->trace);
    text_format(text, "{");
    add_holder(text, &tally->holder);
    add_amount(text, "", tally->reachable);
    text_format(text, ", \"growth_bytes\": %lu, \"reports\": %u", growth->rank,
                ledger_history(growth->trace)->growing_reports + 1);
    add_stack(text, stack_table_at(growth->trace));
    text_format(text, "}");
}

static void add_list(struct text *text, const char *name, const struct finding *items, size_t count,
                     void (*add)(struct text *, const struct finding *))
{
    text_format(text, ", \"%s\": [", name);
    for (size_t i = 0; i < count; i++) {
        if (i) text_format(text, ", ");
        add(text, &items[i]);
    }
    text_format(text, "]");
}

static void add_rule(struct text *text, const struct suppression *rule)
{
    text_format(text, "{\"rule\": \"%s", suppression_is_entry(rule) ? "" : "leak:");
    text_append_escaped(text, rule->text);
    text_format(text, "\"");
    if (suppression_is_entry(rule)) {
        text_format(text, ", \"file\": ");
        text_append_json(text, rule->source);
        text_format(text, ", \"line\": %zu", rule->line);
    }
    add_amount(text, "", rule->amount);
    text_format(text, "}");
}

/* Valgrind's files come with libraries and have hundreds of entries, so the unused are only
 * counted.
 */
static void add_suppressions(struct text *text)
{
    uint32_t listed = 0;
    text_format(text, ", \"suppressions\": [");
    for (uint32_t number = 1; number <= suppressions_count(); number++) {
        const struct suppression *rule = suppressions_at(number);
        if (suppression_is_entry(rule) && !rule->amount.blocks) continue;
        if (listed++) text_format(text, ", ");
        add_rule(text, rule);
    }
    text_format(text, "]");
    if (listed < suppressions_count())
        text_format(text, ", \"unlisted_suppressions\": %u", suppressions_count() - listed);
}

void format_json(const struct findings *findings, struct text *text)
{
    static const char types[][8] = {"leaks", "garbage", "check"};
    text_format(text, "{\"version\": %d, \"type\": \"%s\", \"program\": ", FORMAT_VERSION,
                types[findings->type]);
    text_append_json(text, process_name());
    text_format(text, ", \"arguments\": %s", process_arguments());
    text_format(text, ", \"pid\": %d, \"mode\": \"%s\", \"reason\": \"%s\", \"sequence\": %u",
                process_id(), settings_mode()->name, findings->reason, findings->sequence);
    text_format(text, ", \"elapsed_ms\": ");
    text_append_milliseconds(text, system_now() - statistics.started_at);
    if (findings->obstacle)
        text_format(text, ", \"skipped\": \"%s\"", obstacle_name(findings->obstacle));
    else if (findings->incomplete)
        text_format(text, ", \"incomplete\": \"%s\"", obstacle_name(findings->incomplete));
    if (findings->requests)
        text_format(text, ", \"in_flight\": \"%s\"", obstacle_name(findings->requests));
    text_format(text, ", \"symbolized\": %s", findings->has_names ? "true" : "false");
    if (findings->type == REPORT_CHECK) {
        text_format(text, ", \"checks\": %lu", watch_totals().looks);
        add_amount(text, "watched_", watch_totals().watched);
    }
    add_amount(text, "leaked_", findings->leaked);
    add_amount(text, "new_", findings->new_leaks);
    add_amount(text, "suppressed_", findings->suppressed);
    if (findings->excused.blocks) add_amount(text, "excused_", findings->excused);
    add_amount(text, "possible_", findings->possibly_leaked);
    add_list(text, "leaks", findings->leaks, findings->leak_count, add_leak);
    add_list(text, "possible", findings->possible, findings->possible_count, add_possible);
    add_list(text, "growing", findings->growing, findings->growing_count, add_growth);
    if (!findings->obstacle) add_suppressions(text);
    text_format(text, "}\n");
}
