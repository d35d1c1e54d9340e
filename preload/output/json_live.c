/* The entries for blocks that are still held. Each has a raw `route`, from which the command makes
 * its path; docs/reports.md has the fields. */
#include "collectors/leaks/live/live.h"
#include "preload/output/json_parts.h"

/* The traces that routes pass through: each one's index in the list plus one, and the list. */
static struct region index_region = {.limit = MOST_TRACES * sizeof(uint32_t)};
static struct region list_region = {.limit = MOST_TRACES * sizeof(struct finding)};
static uint32_t listed_count;

static void add_holder(struct text *text, const struct holder *holder)
{
    static const char kinds[][16] = {
        [HOLDER_UNKNOWN] = "unknown", [HOLDER_GLOBAL] = "global",
        [HOLDER_STACK] = "stack",     [HOLDER_REGISTER] = "register",
        [HOLDER_MAPPING] = "mapping", [HOLDER_THREAD_STORAGE] = "thread_storage",
        [HOLDER_EPOLL] = "epoll",     [HOLDER_SIGNAL_STACK] = "signal_stack",
        [HOLDER_TIMER] = "timer",     [HOLDER_KEPT] = "kept",
    };
    struct symbol symbol = symbols_first(holder->where);
    text_format(text, "\"root\": {\"kind\": \"%s\"", kinds[holder->kind]);
    if (holder->thread) text_format(text, ", \"thread\": %d", holder->thread);
    if (holder->kind == HOLDER_GLOBAL) {
        text_format(text, ", ");
        json_add_string_if_any(text, "name", symbol.function);
        json_add_place(text, holder->where);
    } else if (holder->kind == HOLDER_MAPPING) {
        text_format(text, ", \"address\": %lu", holder->where);
    } else if (holder->where && holder->kind != HOLDER_THREAD_STORAGE) {
        while (symbol.outer_count) symbol = symbols_next(symbol); /* the frame is the outermost's */
        text_format(text, ", \"frame\": ");
        json_add_frame(text, holder->where, symbol);
    }
    text_format(text, "}");
}

static void add_place_in_thread(struct text *text, const struct holder *holder)
{
    const struct place_in_frame *place = &holder->place;
    if (holder->kind == HOLDER_THREAD_STORAGE) {
        text_format(text, ", \"below_thread_pointer\": %ld, \"executable\": {",
                    holder->below_thread_pointer);
        json_add_place(text, holder->where);
        text_format(text, "}");
        return;
    }
    if (!holder->where || !holder->thread) return;
    if (place->is_in_memory)
        text_format(text, ", \"from_cfa\": %ld, \"from_sp\": %ld", place->from_frame_address,
                    place->from_stack_pointer);
    /* The register may hold the program's data, which a distance would give away. */
    if (place->is_in_memory && place->from_base_pointer == (int32_t)place->from_base_pointer)
        text_format(text, ", \"from_bp\": %ld", place->from_base_pointer);
    text_format(text, ", \"registers\": [");
    for (uint32_t left = place->registers; left; left &= left - 1)
        text_format(text, "%d%s", __builtin_ctz(left), left & (left - 1) ? ", " : "");
    text_format(text, "]");
}

static void add_index_of_stack(struct text *text, uint32_t trace)
{
    uint32_t *index = region_element(&index_region, trace, sizeof *index);
    struct finding *next = region_element(&list_region, listed_count, sizeof *next);
    if (!index || !next) return;
    if (!*index) {
        next->trace = trace;
        *index = ++listed_count;
    }
    text_format(text, ", \"stack\": %u", *index - 1);
}

static void add_hop(struct text *text, const struct live_group *group, size_t index)
{
    const struct hop *hop = &group->route[index];
    text_format(text, "%s{\"to\": %lu, \"size\": %lu", index ? ", " : "", hop->to, hop->size);
    if (index) text_format(text, ", \"at\": %u", hop->at);
    if (!index) add_place_in_thread(text, &group->holder);
    if (index + 1 < group->route_length && !records.are_by_size)
        add_index_of_stack(text, hop->trace);
    if (hop->is_alike) text_format(text, ", \"alike\": true");
    if (hop->is_after_gap) text_format(text, ", \"after_gap\": true");
    if (hop->vtable) {
        text_format(text, ", \"vtable\": {");
        json_add_place(text, hop->vtable);
        text_format(text, "}");
    }
    text_format(text, "}");
}

static void add_root_and_route(struct text *text, const struct live_group *group)
{
    add_holder(text, group ? &group->holder : &(struct holder){0});
    if (!group || !group->route_length) return;
    text_format(text, ", \"route\": [");
    for (size_t i = 0; i < group->route_length; i++) add_hop(text, group, i);
    text_format(text, "]");
}

static void add_growth(struct text *text, const struct finding *growth)
{
    text_format(text, "{");
    add_root_and_route(text, live_group_of(growth->trace));
    json_add_amount(text, "", ledger_tally(growth->trace)->reachable);
    text_format(text, ", \"growth_bytes\": %lu, \"reports\": %u", growth->rank,
                ledger_history(growth->trace)->growing_reports + 1);
    json_add_stack(text, stack_table_at(growth->trace));
    text_format(text, "}");
}

static void add_group(struct text *text, const struct finding *live)
{
    const struct live_group *group = live_group_at(live->trace);
    text_format(text, "{\"bytes\": %lu, \"blocks\": %lu, \"retained_bytes\": %lu", group->own.bytes,
                group->own.blocks, group->retained_bytes);
    json_add_stack(text, stack_table_at(group->trace));
    text_format(text, ", ");
    add_root_and_route(text, group);
    text_format(text, "}");
}

static void add_route_stack(struct text *text, const struct finding *listed)
{
    text_format(text, "{\"index\": %lu", listed - (const struct finding *)list_region.base);
    json_add_stack(text, stack_table_at(listed->trace));
    text_format(text, "}");
}

void json_add_live(struct text *text, const struct findings *findings)
{
    json_add_list(text, "growing", findings->growing, findings->growing_count, add_growth);
    if (findings_have_live_heap(findings)) {
        json_add_amount(text, "reachable_", findings->reachable);
        text_format(text, ", \"reachable_slot_bytes\": %lu", live_slot_bytes());
        json_add_list(text, "reachable", findings->live, findings->live_count, add_group);
    } else if (findings->check.lists_live_heap && !findings->obstacle) {
        text_format(text, ", \"reachable_skipped\": \"%s\"",
                    obstacle_name(findings->check.live_obstacle));
    }
    if (listed_count)
        json_add_list(text, "route_stacks", (const struct finding *)list_region.base, listed_count,
                      add_route_stack);
    region_shrink(&index_region, 0);
    region_shrink(&list_region, 0);
    listed_count = 0;
}
