#include "collectors/leaks/exact_roots.h"

#include "collectors/keep/root_regions.h"
#include "stackscan/frames/backtrace.h"
#include "stackscan/frames/unwinder.h"
#include "stackscan/glibc/modules.h"
#include "stackscan/roots/ended_threads.h"

/* A signal frame holds the registers of the code that it interrupted, which is still running. */
static bool skip_frame(const struct unwound_frame *frame, void *context)
{
    unwinder_frame_to_context(frame, context);
    if (frame_rule_find(frame->address).kind == FRAME_SIGNAL) return false;
    return backtrace_is_skipped(frame->address) || module_is_libc(frame->address);
}

void exact_roots_skip_own_frames(void)
{
    static ucontext_t outer;
    struct thread *self = threads_at(0);
    if (machine_was_interrupted(self->context)) return;
    outer = *self->context;
    unwinder_walk(self->context, skip_frame, &outer);
    self->context = &outer;
}

struct filter {
    root_visitor *visit;
    void *context;
};

static void visit_filtered(const struct root *root, void *argument)
{
    const struct filter *filter = argument;
    root_regions_filter(root, filter->visit, filter->context);
}

enum obstacle exact_roots_visit(struct memory_view *view, root_visitor *visit, void *context)
{
    ended_threads_leave_out(visit, context);
    root_regions_visit(&view->pages, visit, context);
    return roots_visit(view->world, &view->pages, visit_filtered, &(struct filter){visit, context});
}
