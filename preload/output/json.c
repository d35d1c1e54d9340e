#include "preload/output/formats.h"

#include "collectors/cycle/statistics.h"
#include "collectors/leaks/watch.h"
#include "preload/names/suppressions.h"
#include "preload/output/json_parts.h"
#include "preload/settings/process.h"
#include "preload/settings/settings.h"
#include "stackscan/linux/system.h"

enum { FORMAT_VERSION = 1 };

static void add_leak(struct text *text, const struct finding *leak)
{
    const struct tally *tally = ledger_tally(leak->trace);
    struct amount retained = leak->kind == LEAK_DIRECT     ? tally->retained
                             : leak->kind == LEAK_INDIRECT ? (struct amount){0}
                                                           : tally->lost[leak->kind];
    text_format(text, "{\"kind\": \"%s\"", finding_kind_name(leak->kind));
    json_add_amount(text, "", tally->lost[leak->kind]);
    json_add_amount(text, "retained_", retained);
    json_add_amount(text, "new_", ledger_new(leak->trace, leak->kind));
    if (leak->kind == LEAK_INDIRECT && tally->excused.blocks)
        json_add_amount(text, "excused_", tally->excused);
    if (leak->kind == LEAK_INDIRECT && tally->excused.blocks < tally->lost[LEAK_INDIRECT].blocks)
        text_format(text, ", \"held_by\": %u", ledger_tally(tally->held_by)->position);
    json_add_stack(text, stack_table_at(leak->trace));
    text_format(text, "}");
}

static void add_possible(struct text *text, const struct finding *leak)
{
    text_format(text, "{\"kind\": \"%s\"", finding_possible_name(leak->kind));
    json_add_amount(text, "", ledger_tally(leak->trace)->possible[leak->kind]);
    json_add_stack(text, stack_table_at(leak->trace));
    text_format(text, "}");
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
    json_add_amount(text, "", rule->amount);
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
    if (records.are_by_size) text_format(text, ", \"stacks_recorded\": false");
    if (findings->type == REPORT_CHECK) {
        text_format(text, ", \"checks\": %lu", watch_totals().looks);
        json_add_amount(text, "watched_", watch_totals().watched);
    }
    json_add_amount(text, "leaked_", findings->leaked);
    json_add_amount(text, "new_", findings->new_leaks);
    json_add_amount(text, "suppressed_", findings->suppressed);
    if (findings->excused.blocks) json_add_amount(text, "excused_", findings->excused);
    json_add_amount(text, "possible_", findings->possibly_leaked);
    json_add_list(text, "leaks", findings->leaks, findings->leak_count, add_leak);
    json_add_list(text, "possible", findings->possible, findings->possible_count, add_possible);
    json_add_live(text, findings);
    if (!findings->obstacle) add_suppressions(text);
    text_format(text, "}\n");
}
