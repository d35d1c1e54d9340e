#include "preload/life/aborting.h"

#include "stackscan/frames/eh_frame.h"
#include "stackscan/frames/frame_rules_x86_64.h"
#include "stackscan/glibc/definitions.h"
#include "stackscan/glibc/modules.h"

static bool is_in_abort(uintptr_t address)
{
    uintptr_t start = (uintptr_t)definition_in(definitions_libc(), "abort");
    if (address < start) return false;
    struct eh_index index = eh_frame_index(start);
    for (size_t i = 0; i < index.count; i++) {
        uintptr_t function = (uintptr_t)index.base + index.entries[i].function;
        if (function > start) return address < function;
    }
    return false;
}

/* Between abort and the system call lie only raise and pthread_kill, whose frames are small. */
bool aborting_is_under_way(const ucontext_t *context)
{
    enum { MOST_BYTES = 1024 };
    struct frame frame = frame_of_context(context);
    uintptr_t end = frame.stack_pointer + MOST_BYTES;
    while (module_is_libc(frame_address(&frame))) {
        if (is_in_abort(frame_address(&frame))) return true;
        if (!frame_step(&frame, frame_rule_find(frame_address(&frame)), end)) break;
    }
    return false;
}
