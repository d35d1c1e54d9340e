#include "collectors/leaks/live/frame_order.h"

#include "stackscan/frames/plain_walk_x86_64.h"

static struct region list = {.limit = (size_t)64 << 30};
static size_t count;
static bool is_divided;

static struct thread_pointer *pointer_at(size_t index)
{
    return (struct thread_pointer *)list.base + index;
}

bool frame_order_add(uintptr_t address, struct root_word word)
{
    if (!region_element(&list, count, sizeof(struct thread_pointer))) return false;
    const struct root_word *last = count ? &pointer_at(count - 1)->word : NULL;
    bool is_first = !last || last->kind != word.kind || last->thread != word.thread;
    *pointer_at(count++) = (struct thread_pointer){address, word, is_first};
    return true;
}

struct division {
    size_t next, end;
};

static bool divide_at(const struct unwound_frame *frame, void *argument)
{
    struct division *division = argument;
    while (division->next < division->end &&
           (uintptr_t)pointer_at(division->next)->word.at < frame->stack_pointer)
        division->next++;
    if (division->next < division->end) pointer_at(division->next)->begins_frame = true;
    return division->next < division->end;
}

static void divide_stacks(void)
{
    for (size_t first = 0, end = 1; first < count; first = end++) {
        while (end < count && !pointer_at(end)->begins_frame) end++;
        struct root_word word = pointer_at(first)->word;
        if (word.kind != ROOT_STACK || !word.thread) continue;
        const ucontext_t *context = threads_at(word.thread - 1)->context;
        const struct mapping *stack = mappings_find(machine_stack_pointer(context));
        if (stack) plain_walk(context, stack->end, divide_at, &(struct division){first, end});
    }
    is_divided = true;
}

size_t frame_order_take(const struct thread_pointer **pointers)
{
    if (!is_divided) divide_stacks();
    size_t end = count;
    while (count && !pointer_at(--count)->begins_frame) continue;
    *pointers = pointer_at(count);
    return end - count;
}

void frame_order_clear(void)
{
    region_shrink(&list, 0);
    count = 0;
    is_divided = false;
}
