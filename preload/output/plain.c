#include "preload/output/formats.h"

#include "collectors/leaks/live/live.h"
#include "collectors/leaks/watch.h"
#include "collectors/records/stack_table.h"
#include "preload/names/suppressions.h"
#include "preload/settings/process.h"

#include <string.h>

static void add_amount(struct text *text, struct amount amount)
{
    text_format(text, "%lu byte%s in %lu block%s", amount.bytes, amount.bytes == 1 ? "" : "s",
                amount.blocks, amount.blocks == 1 ? "" : "s");
}

/* A bit for each module that a frame was shown of. */
struct shown_modules {
    uint64_t bits[MOST_MODULES / 64];
};

static void add_stack(struct text *text, uint32_t number, struct shown_modules *shown)
{
    const struct trace *trace = stack_table_at(number);
    for (size_t i = 0; i < trace->depth; i++) {
        location where = trace->frames[i];
        text_format(text, "    #%zu ", i);
        text_append_printable(text, location_path(where));
        text_format(text, "+0x%lx\n", location_offset(where));
        shown->bits[location_module(where) / 64] |= UINT64_C(1) << location_module(where) % 64;
    }
}

static void add_build_ids(struct text *text, const struct shown_modules *shown)
{
    const char *heading = "\nBuild ids:\n";
    for (uint64_t module = 0; module < MOST_MODULES; module++) {
        location where = module << LOCATION_OFFSET_BITS;
        if (!(shown->bits[module / 64] >> module % 64 & 1) || !*location_build_id(where)) continue;
        text_format(text, "%s  %s  ", heading, location_build_id(where));
        text_append_printable(text, location_path(where));
        text_format(text, "\n");
        heading = "";
    }
}

static void add_summary(const struct findings *findings, struct text *text)
{
    text_format(text, "houki: ");
    text_append_printable(text, process_name());
    text_format(text, " (pid %d): ", process_id());
    if (findings->obstacle) {
        text_format(text, "the %scheck was skipped (%s)\n",
                    findings->type == REPORT_CHECK ? "" : "leak ",
                    obstacle_name(findings->obstacle));
    } else if (findings->type == REPORT_CHECK) {
        text_format(text, "%s; lost blocks watched: %lu%s",
                    findings->leak_count ? "the program hides pointers"
                                         : "no evidence of hidden pointers",
                    watch_totals().watched.blocks, findings->leak_count ? "" : "; reads go unseen");
        if (!strcmp(findings->reason, "seccomp") || !strcmp(findings->reason, "chroot"))
            text_format(text, "; the check ended early, at %s", findings->reason);
        text_format(text, "\n");
    } else if (!findings->leak_count) {
        text_format(text, findings->type == REPORT_GARBAGE ? "no garbage\n" : "no leaks\n");
    } else {
        add_amount(text, findings->leaked);
        text_format(text, findings->type == REPORT_GARBAGE ? " reclaimed" : " leaked");
        if (findings->sequence > 1) text_format(text, ", %lu bytes new", findings->new_leaks.bytes);
        text_format(text, "\n");
    }
}

static void add_leaks(const struct findings *findings, struct text *text,
                      struct shown_modules *shown)
{
    for (size_t i = 0; i < findings->leak_count && findings->leaks[i].kind != LEAK_INDIRECT; i++) {
        const struct finding *leak = &findings->leaks[i];
        text_format(text, "\n  ");
        add_amount(text, ledger_tally(leak->trace)->lost[leak->kind]);
        if (leak->kind == LEAK_DIRECT)
            text_format(text, ", %lu bytes retained\n", leak->rank);
        else
            text_format(text, ", %s\n", finding_kind_name(leak->kind));
        add_stack(text, leak->trace, shown);
    }
    for (size_t i = 0; i < findings->possible_count; i++) {
        const struct finding *leak = &findings->possible[i];
        text_format(text, "\n  ");
        add_amount(text, ledger_tally(leak->trace)->possible[leak->kind]);
        text_format(text, " possibly leaked: %s\n",
                    leak->kind == POSSIBLE_PAST_END ? "held only by a pointer past the end"
                                                    : "a thread ended and was never joined");
        add_stack(text, leak->trace, shown);
    }
    for (size_t i = 0; i < findings->growing_count; i++) {
        const struct finding *growth = &findings->growing[i];
        text_format(text, "\n  still reachable, and growing by %lu bytes\n", growth->rank);
        add_stack(text, growth->trace, shown);
    }
}

static void add_live_heap(const struct findings *findings, struct text *text,
                          struct shown_modules *shown)
{
    if (!findings->live_count) return;
    text_format(text, "\nStill reachable: ");
    add_amount(text, findings->reachable);
    text_format(text, "\n");
    for (size_t i = 0; i < findings->live_count; i++) {
        const struct live_group *group = live_group_at(findings->live[i].trace);
        text_format(text, "\n  ");
        add_amount(text, group->own);
        text_format(text, " reachable, %lu bytes retained\n", group->retained_bytes);
        add_stack(text, group->trace, shown);
    }
}

static void add_suppressions(struct text *text)
{
    uint32_t unused = 0;
    for (uint32_t number = 1; number <= suppressions_count(); number++) {
        const struct suppression *rule = suppressions_at(number);
        unused += !rule->amount.blocks;
        if (!rule->amount.blocks) continue;
        text_format(text, "  %s", suppression_is_entry(rule) ? "" : "leak:");
        text_append_printable(text, rule->text);
        text_format(text, " suppressed ");
        add_amount(text, rule->amount);
        text_format(text, "\n");
    }
    if (unused) text_format(text, "  %u unused suppression%s\n", unused, unused == 1 ? "" : "s");
}

void format_plain(const struct findings *findings, struct text *text)
{
    struct shown_modules shown = {0};
    add_summary(findings, text);
    if (findings->requests && findings->leak_count)
        text_format(text, "  note: blocks of %s requests in flight may be listed\n",
                    obstacle_name(findings->requests));
    if (findings->excused.blocks) {
        text_format(text, "  note: suppressed blocks hold ");
        add_amount(text, findings->excused);
        text_format(text, " of these, which fail no run\n");
    }
    if (!findings->obstacle) add_suppressions(text);
    add_leaks(findings, text, &shown);
    add_live_heap(findings, text, &shown);
    add_build_ids(text, &shown);
    if (findings->live_count || findings->leak_count || findings->possible_count ||
        findings->growing_count)
        text_format(text,
                    "\nThe houki command could not be run to name these frames. Set HOUKI_REPORT "
                    "to a .json file,\nand `houki report FILE` will name them later.\n");
}
