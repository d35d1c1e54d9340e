#include "preload/output/statistics_output.h"

#include "collectors/cycle/statistics.h"
#include "collectors/heap/footprint.h"
#include "collectors/keep/grace/accounts.h"
#include "collectors/keep/grace/hiding.h"
#include "preload/settings/process.h"
#include "preload/settings/settings.h"
#include "stackscan/linux/system.h"

enum { FORMAT_VERSION = 1 };

static bool uses_tracker(void)
{
    return settings.collector->tracker && settings.tracker;
}

static const char *tracker_name(void)
{
    return (statistics.tracker ?: settings.tracker)->name;
}

static enum obstacle reason_to_stand_down(void)
{
    return statistics.stood_down ? statistics.stood_down : statistics.waits_for;
}

static void json_milliseconds(struct text *text, const char *name, uint64_t nanoseconds)
{
    text_format(text, ", \"%s\": ", name);
    text_append_milliseconds(text, nanoseconds);
}

static void json_timeline(struct text *text)
{
    text_format(text, ", \"timeline\": [");
    for (size_t i = 0; i < statistics.timeline_length; i++) {
        const struct timeline_entry *entry = &statistics.timeline[i];
        text_format(text, "%s{\"collection\": %lu", i ? ", " : "", entry->number);
        json_milliseconds(text, "time_ms", entry->time);
        json_milliseconds(text, "pause_ms", entry->pause);
        text_format(text, ", \"heap_bytes\": %lu, \"marked_bytes\": %lu}", entry->heap_bytes,
                    entry->marked_bytes);
    }
    text_format(text, "]");
}

static void json_skips(struct text *text)
{
    text_format(text, ", \"skipped_collections\": %lu, \"skip_reasons\": {", statistics_skipped());
    const char *separator = "";
    for (int obstacle = 0; obstacle < OBSTACLE_COUNT; obstacle++) {
        if (!statistics.skipped[obstacle]) continue;
        text_format(text, "%s\"%s\": %lu", separator, obstacle_name(obstacle),
                    statistics.skipped[obstacle]);
        separator = ", ";
    }
    text_format(text, "}");
}

static void format_json(struct text *text)
{
    text_format(text, "{\"version\": %d, \"program\": ", FORMAT_VERSION);
    text_append_json(text, process_name());
    text_format(text, ", \"pid\": %d, \"mode\": \"%s\", \"collector\": \"%s\"", system_process_id(),
                settings_mode()->name, settings.collector->name);
    text_format(text, ", \"trigger\": \"%s\"", trigger_name(settings.policy.watches_stack));
    if (uses_tracker()) text_format(text, ", \"tracker\": \"%s\"", tracker_name());
    if (reason_to_stand_down())
        text_format(text, ", \"stood_down\": \"%s\"", obstacle_name(reason_to_stand_down()));
    text_format(text, ", \"collections\": %lu, \"selective_sweeps\": %lu", statistics.collections,
                statistics.selective_sweeps);
    text_format(text, ", \"concurrent_collections\": %lu, \"minor_collections\": %lu",
                statistics.by_kind[CYCLE_CONCURRENT], statistics.by_kind[CYCLE_MINOR]);
    text_format(text, ", \"fallback_collections\": %lu, \"parallel_markings\": %lu",
                statistics.by_kind[CYCLE_FALLEN_BACK], statistics.parallel_markings);
    json_skips(text);
    text_format(text, ", \"marked_bytes\": %lu, \"reclaimed_bytes\": %lu, \"peak_heap_bytes\": %zu",
                statistics.marked_bytes, statistics_reclaimed_bytes(), footprint_peak());
    text_format(text, ", \"spared_bytes\": %zu, \"hidden_blocks\": %lu, \"hidden_sizes\": %u",
                grace_accounts.bytes, hiding_block_count(), hiding_kind_count());
    json_milliseconds(text, "max_pause_ms", statistics_longest_pause());
    json_milliseconds(text, "total_pause_ms", statistics_total_pause());
    json_milliseconds(text, "max_stop_ms", statistics.longest_stop);
    json_milliseconds(text, "total_stop_ms", statistics.total_stop);
    json_milliseconds(text, "paced_ms", statistics.paced_time);
    json_milliseconds(text, "elapsed_ms", system_now() - statistics.started_at);
    json_timeline(text);
    text_format(text, "}\n");
}

static void text_size_line(struct text *text, const char *label, uint64_t bytes)
{
    text_format(text, "  %s", label);
    text_append_size(text, bytes);
    text_format(text, "\n");
}

static void format_text(struct text *text)
{
    text_format(text, "houki: statistics for ");
    text_append_printable(text, process_name());
    text_format(text, " (pid %d)\n  mode         %s\n  collector    %s\n", system_process_id(),
                settings_mode()->name, settings.collector->name);
    if (reason_to_stand_down())
        text_format(text, "  stood down   %s\n", obstacle_name(reason_to_stand_down()));
    if (uses_tracker()) text_format(text, "  tracker      %s\n", tracker_name());
    text_format(text, "  collections  %lu", statistics.collections);
    static const char kinds[CYCLE_KINDS][24] = {"", "concurrent", "minor", "fell back to a stop"};
    for (int kind = CYCLE_CONCURRENT; kind < CYCLE_KINDS; kind++)
        if (statistics.by_kind[kind])
            text_format(text, " (%s: %lu)", kinds[kind], statistics.by_kind[kind]);
    text_format(text, "\n  skipped      %lu", statistics_skipped());
    for (int obstacle = 0; obstacle < OBSTACLE_COUNT; obstacle++)
        if (statistics.skipped[obstacle])
            text_format(text, " (%s: %lu)", obstacle_name(obstacle), statistics.skipped[obstacle]);
    text_format(text, "\n");
    text_size_line(text, "marked       ", statistics.marked_bytes);
    text_size_line(text, "reclaimed    ", statistics_reclaimed_bytes());
    if (grace_accounts.bytes) text_size_line(text, "spared       ", grace_accounts.bytes);
    if (hiding_kind_count())
        text_format(text, "  hidden       %lu blocks seen; sizes no longer reclaimed: %u\n",
                    hiding_block_count(), hiding_kind_count());
    text_size_line(text, "peak heap    ", footprint_peak());
    text_format(text, "  pauses       ");
    text_append_milliseconds(text, statistics_longest_pause());
    text_format(text, " ms at most, ");
    text_append_milliseconds(text, statistics_total_pause());
    text_format(text, " ms in all\n");
}

void statistics_write(const struct destination *destination)
{
    /* On the stack, which was mapped at the start: by now memory may have run out. */
    char bytes[64 << 10];
    struct text text = text_in_buffer(bytes, sizeof bytes);
    (destination->is_json ? format_json : format_text)(&text);
    destination_write(destination, &text);
}
