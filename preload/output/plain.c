#include "preload/output/formats.h"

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

static void add_stack(struct text *text, const struct trace *trace)
{
    for (size_t i = 0; i < trace->depth; i++) {
        location where = trace->frames[i];
        text_format(text, "    #%zu ", i);
        text_append_printable(text, location_path(where));
        text_format(text, "+0x%lx", location_offset(where));
        if (*location_build_id(where))
            text_format(text, " (build id %s)", location_build_id(where));
        text_format(text, "\n");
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

void format_plain(const struct findings *findings, struct text *text)
{
    add_summary(findings, text);
    if (findings->requests && findings->leak_count)
        text_format(text, "  note: blocks of %s requests in flight may be listed\n",
                    obstacle_name(findings->requests));
    for (size_t i = 0; i < findings->leak_count && findings->leaks[i].kind != LEAK_INDIRECT; i++) {
        const struct finding *leak = &findings->leaks[i];
        text_format(text, "\n  ");
        add_amount(text, ledger_tally(leak->trace)->lost[leak->kind]);
        if (leak->kind == LEAK_DIRECT)
            text_format(text, ", %lu bytes retained\n", leak->rank);
        else
            text_format(text, ", %s\n", finding_kind_name(leak->kind));
        add_stack(text, stack_table_at(leak->trace));
    }
    for (size_t i = 0; i < findings->growing_count; i++) {
        const struct finding *growth = &findings->growing[i];
        text_format(text, "\n  still reachable, and growing by %lu bytes\n", growth->rank);
        add_stack(text, stack_table_at(growth->trace));
    }
    for (uint32_t rule = 1; !findings->obstacle && rule <= suppressions_count(); rule++) {
        text_format(text, "  leak:");
        text_append_printable(text, suppressions_at(rule)->pattern);
        text_format(text, " suppressed ");
        add_amount(text, suppressions_at(rule)->amount);
        text_format(text, "\n");
    }
    if (findings->leak_count || findings->growing_count)
        text_format(text,
                    "\nThe houki command could not be run to name these frames. Set HOUKI_REPORT "
                    "to a .json file,\nand `houki report FILE` will name them later.\n");
}
