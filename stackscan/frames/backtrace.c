#include "stackscan/frames/backtrace.h"

#include "stackscan/frames/unwinder.h"
#include "stackscan/linux/system.h"

#include <alloca.h>
#include <link.h>

enum { LARGEST_FRAME = 8 << 20, NEARBY = 256 << 10, OWN_WORDS = 16 };
#define NOT_ORDINARY SIZE_MAX

static uintptr_t skipped_start, skipped_size;

__thread struct readable_stack backtrace_readable;

void backtrace_skip_code(const void *start, const void *end)
{
    skipped_start = (uintptr_t)start;
    skipped_size = (uintptr_t)end - skipped_start;
}

bool backtrace_is_skipped(uintptr_t address)
{
    return address - skipped_start < skipped_size;
}

static void make_readable_from(uintptr_t pointer)
{
    uintptr_t page = round_down(pointer, MACHINE_PAGE);
    if (backtrace_readable.start - page <= NEARBY)
        while (backtrace_readable.start > page &&
               system_can_read((void *)(backtrace_readable.start - 1)))
            backtrace_readable.start -= MACHINE_PAGE;
    if (page >= backtrace_readable.start && page < backtrace_readable.end) return;
    backtrace_readable.start = page;
    backtrace_readable.end = page + MACHINE_PAGE;
}

__attribute__((noinline)) static bool step_further_up(struct frame *frame, struct frame_rule rule)
{
    while (backtrace_readable.end - frame->stack_pointer < LARGEST_FRAME &&
           system_can_read((void *)backtrace_readable.end)) {
        backtrace_readable.end += MACHINE_PAGE;
        if (frame_step(frame, rule, backtrace_readable.end)) return true;
    }
    return false;
}

/* The words that have decided a walk so far. */
struct trail {
    uintptr_t base;
    const uintptr_t *saved_base; /* where the base pointer came from, until that is noted */
    struct stack_word *words;
    size_t count, room;
    bool is_broken;
};

static void note_word(struct trail *trail, const void *at, bool is_relative)
{
    size_t offset = (uintptr_t)at - trail->base;
    trail->is_broken |= trail->count == trail->room || offset > INT32_MAX;
    if (trail->is_broken) return;
    struct stack_word *word = &trail->words[trail->count++];
    *word = (struct stack_word){offset, is_relative, 0};
    word->value = stack_word_found(word, trail->base);
}

/* Most frames keep something else in the base pointer, so it counts only once a rule uses it. */
static void note_step(struct trail *trail, const struct frame *from, struct frame_rule rule,
                      const struct frame *to)
{
    if (rule.kind != FRAME_FROM_STACK_POINTER && trail->saved_base) {
        note_word(trail, trail->saved_base, true);
        trail->saved_base = NULL;
    }
    if (rule.kind == FRAME_REALIGNED) {
        note_word(trail, (const char *)from->base_pointer + rule.offset, true);
        trail->saved_base = (const uintptr_t *)from->base_pointer;
    }
    if (rule.saved_base)
        trail->saved_base = (const uintptr_t *)(to->stack_pointer + rule.saved_base);
    note_word(trail, (const uintptr_t *)to->stack_pointer - 1, false);
}

static size_t follow_rules(const struct frame_record *record, location *frames, size_t most,
                           struct trail *trail)
{
    struct frame frame = frame_of_caller(record);
    if (trail->base - backtrace_readable.start >= backtrace_readable.end - backtrace_readable.start)
        make_readable_from(trail->base);
    note_word(trail, &record->return_address, false);
    for (size_t count = 0;;) {
        uintptr_t address = frame_address(&frame);
        const struct known_code *code = code_find(address);
        if (count || !backtrace_is_skipped(address))
            frames[count++] = code ? code->where : location_offset(address);
        trail->is_broken |= !code; /* a module may be loaded there later */
        if (!code || count == most) return count;

        struct frame before = frame;
        enum frame_kind kind = code->rule.kind;
        if (kind == FRAME_OUTERMOST || kind == FRAME_UNDESCRIBED) return count;
        if (kind == FRAME_UNKNOWN || kind == FRAME_SIGNAL ||
            !(frame_step(&frame, code->rule, backtrace_readable.end) ||
              step_further_up(&frame, code->rule)))
            return NOT_ORDINARY;
        note_step(trail, &before, code->rule, &frame);
        if (!frame.program_counter) return count;
    }
}

struct collected {
    location *frames;
    size_t count, most;
};

/* Past a frame without rules, libunwind only guesses. */
static bool collect(const struct unwound_frame *frame, void *argument)
{
    struct collected *collected = argument;
    const struct known_code *code = code_find(frame->address);
    if (collected->count || !backtrace_is_skipped(frame->address))
        collected->frames[collected->count++] =
            code ? code->where : location_offset(frame->address);
    return collected->count < collected->most && code && code->rule.kind != FRAME_UNDESCRIBED;
}

size_t backtrace_take_slowly(location *frames, size_t most)
{
    struct collected collected = {frames, 0, most};
    ucontext_t context = {0};
    machine_record_registers(&context);
    unwinder_walk(&context, collect, &collected);
    return collected.count;
}

/* The loader allocates before it maps a module, so its allocations are the time to look for
 * modules that have gone. That includes the ones that libc loads for itself. */
static bool is_in_loader(location where)
{
    static _Atomic uint32_t loader;
    if (!loader) loader = location_module(location_of((uintptr_t)_r_debug.r_brk));
    return location_module(where) == loader;
}

/* The arrays are as small as they can be, because so may the thread's stack be. */
uint32_t backtrace_take(const struct frame_record *record, uint8_t tag, size_t most,
                        uint32_t (*label)(uint8_t tag, const location *frames, size_t count))
{
    size_t room = 2 * most + OWN_WORDS;
    location *frames = alloca(most * sizeof *frames);
    struct trail trail = {(uintptr_t)record, &record->base_pointer,
                          alloca(room * sizeof *trail.words), .room = room};
    frames[0] = 0;
    size_t count = follow_rules(record, frames, most, &trail);
    trail.is_broken |= count == NOT_ORDINARY || is_in_loader(frames[0]);
    if (count == NOT_ORDINARY) count = backtrace_take_slowly(frames, most);
    if (!count) count = frames[0] != 0; /* without libunwind, the caller is better than nothing */
    if (is_in_loader(frames[0]) && locations_forget_unloaded()) stack_memos_forget();

    uint32_t result = label(tag, frames, count);
    trail.words[0].value = stack_memo_first_value(trail.base, tag);
    if (!trail.is_broken) stack_memo_add(trail.words, trail.count, result);
    return result;
}
