#include "collectors/leaks/live/holders.h"

#include "stackscan/glibc/modules.h"
#include "stackscan/linux/system.h"

#include <sys/auxv.h>

struct root_word root_word_of(const struct root *root, const void *at)
{
    size_t area = mappings_search((uintptr_t)at);
    return (struct root_word){at, area, root->thread ? root->thread - threads_at(0) + 1 : 0,
                              root->kind};
}

static struct holder storage_of(const struct thread *thread, uintptr_t at)
{
    return (struct holder){HOLDER_THREAD_STORAGE, thread->id, location_of(getauxval(AT_PHDR)),
                           .below_thread_pointer = (int64_t)(thread->thread_pointer - at)};
}

static struct holder describe_in_thread(const struct thread *thread, struct root_word word)
{
    struct holder holder = {word.kind == ROOT_REGISTERS ? HOLDER_REGISTER : HOLDER_STACK,
                            .thread = thread->id};
    const uintptr_t *aligned = (const uintptr_t *)round_down((uintptr_t)word.at, sizeof *aligned);
    struct unwound_frame frame;
    if (holding_frame_find(&(struct root){word.kind, .thread = thread}, aligned, &frame,
                           &holder.place)) {
        holder.where = location_of(frame.address);
        return holder;
    }
    bool is_near_descriptor = thread->thread_pointer - (uintptr_t)aligned + 4096 < 1 << 20;
    return holder.kind == HOLDER_STACK && is_near_descriptor
               ? storage_of(thread, (uintptr_t)word.at)
               : holder;
}

/* The main thread's storage is not on its stack, but in a small mapping below its descriptor. */
static struct holder describe_in_memory(uintptr_t at)
{
    enum { USUAL_STORAGE = 8192 };
    if (module_at(at).map) return (struct holder){HOLDER_GLOBAL, .where = location_of(at)};
    for (size_t i = 0; i < threads_count(); i++) {
        const struct thread *thread = threads_at(i);
        if (thread_state(thread) == THREAD_STOPPED &&
            thread->thread_pointer + 2048 - at < USUAL_STORAGE)
            return storage_of(thread, at);
    }
    return (struct holder){HOLDER_MAPPING, .where = at};
}

struct holder holder_describe(struct root_word word)
{
    if (!word.at) return (struct holder){.kind = HOLDER_KEPT};
    const struct thread *thread = word.thread ? threads_at(word.thread - 1) : NULL;
    switch (word.kind) {
    case ROOT_MEMORY: return describe_in_memory((uintptr_t)word.at);
    case ROOT_EPOLL: return (struct holder){.kind = HOLDER_EPOLL};
    case ROOT_TIMER: return (struct holder){.kind = HOLDER_TIMER};
    case ROOT_SIGNAL_STACK:
        return (struct holder){HOLDER_SIGNAL_STACK, .thread = thread ? thread->id : 0};
    default: return thread ? describe_in_thread(thread, word) : (struct holder){0};
    }
}
