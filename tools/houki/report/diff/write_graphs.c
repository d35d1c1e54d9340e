/* A comparison for the tools that draw one. */
#include "tools/houki/report/diff/writers.h"

#include "tools/houki/report/formats/folded.h"
#include "tools/houki/report/formats/pprof/profile.h"
#include "tools/houki/report/memory.h"

#include <inttypes.h>
#include <stdlib.h>

/* Two numbers a line, old and new, as flamegraph.pl takes them for a differential graph. */
void diff_write_folded(FILE *stream, const struct comparison *comparison, struct text_style style)
{
    json_t *old = memory_checked(json_object()), *new = memory_checked(json_object());
    for (size_t i = 0; i < comparison->part_count; i++) {
        const struct part *part = &comparison->parts[i];
        const char *first = part->kind == MEMORY_LIVE && !style.shown ? "[live]" : NULL;
        for (size_t j = 0; j < part->changes.count; j++) {
            const struct change *change = &part->changes.items[j];
            char *line = folded_frames(first, change_entry(change), style);
            field_add(old, line, change->amounts[OLD].bytes);
            field_add(new, line, change->amounts[NEW].bytes);
            free(line);
        }
    }
    for (void *at = json_object_iter(new); at; at = json_object_iter_next(new, at)) {
        const char *line = json_object_iter_key(at);
        fprintf(stream, "%s %" PRIu64 " %" PRIu64 "\n", line, field_number(old, line),
                field_number(new, line));
    }
    json_decref(old);
    json_decref(new);
}

void diff_write_pprof(FILE *stream, const struct comparison *comparison, struct text_style style)
{
    struct samples samples = {0};
    json_t *comments = json_pack("[s]", "houki: the difference between two reports");
    for (size_t i = 0; i < comparison->part_count; i++) {
        const struct part *part = &comparison->parts[i];
        json_array_extend(comments, part->notes);
        for (size_t j = 0; j < part->changes.count; j++) {
            const struct change *change = &part->changes.items[j];
            if (change_trend(change) == UNCHANGED) continue;
            APPEND(samples.items, samples.count) = (struct sample){
                .report = change->report,
                .entry = change_entry(change),
                .is_leaked = part->kind == MEMORY_LEAKED,
                .amount = {growth_in_bytes(change->amounts), growth_in_blocks(change->amounts)}};
        }
    }
    profile_write(stream, samples, comments, style);
    json_decref(comments);
    free(samples.items);
}
