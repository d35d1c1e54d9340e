#include "stackscan/frames/frame_rules_x86_64.h"

#include "stackscan/frames/eh_frame.h"
#include "stackscan/glibc/modules.h"

#include <string.h>

enum { DWARF_RBP = 6, DWARF_RSP = 7, DWARF_RETURN = 16 };
enum { OP_DEREFERENCE = 0x06, OP_RBP_PLUS = 0x76, WORD = sizeof(uintptr_t) };

static bool is_expression(struct eh_location location, const uint8_t *bytes, size_t length)
{
    return location.how == EH_EXPRESSION && location.expression[0] == length &&
           !memcmp(location.expression + 1, bytes, length);
}

/* GCC's frame for over-aligned locals: rbp points at the saved rbp, and the caller's stack pointer
 * is stored a few words below. */
static struct frame_rule realigned_rule(const struct eh_row *row)
{
    int8_t offset = (int8_t)(row->frame.expression[2] | 0x80);
    uint8_t frame[] = {OP_RBP_PLUS, offset & 0x7f, OP_DEREFERENCE}, base[] = {OP_RBP_PLUS, 0};
    if (!is_expression(row->frame, frame, sizeof frame) ||
        !is_expression(row->saved[0], base, sizeof base))
        return (struct frame_rule){0};
    return (struct frame_rule){offset, 0, FRAME_REALIGNED};
}

struct frame_rule frame_rule_find(uintptr_t address)
{
    static const struct frame_rule unknown = {0};
    struct eh_row row = {.watched = {DWARF_RBP, DWARF_RETURN}};
    enum eh_result result = eh_frame_find_row(address, &row);
    if (result == EH_ABSENT) return (struct frame_rule){0, 0, FRAME_UNDESCRIBED};
    if (result != EH_FOUND) return unknown;
    struct eh_location base = row.saved[0], caller = row.saved[1];

    if (row.is_signal_frame) return (struct frame_rule){0, 0, FRAME_SIGNAL};
    if (caller.how == EH_UNDEFINED) return (struct frame_rule){0, 0, FRAME_OUTERMOST};
    if (caller.how != EH_OFFSET || caller.offset != -WORD) return unknown;
    if (row.frame.how == EH_EXPRESSION) return realigned_rule(&row);

    bool base_is_simple = base.how == EH_UNCHANGED || (base.how == EH_OFFSET && base.offset < 0);
    if (!base_is_simple || base.offset != (int16_t)base.offset) return unknown;
    if (row.frame.offset != (int32_t)row.frame.offset) return unknown;
    if (row.frame_register != DWARF_RSP && row.frame_register != DWARF_RBP) return unknown;
    return (struct frame_rule){(int32_t)row.frame.offset, (int16_t)base.offset,
                               row.frame_register == DWARF_RSP ? FRAME_FROM_STACK_POINTER
                                                               : FRAME_FROM_BASE_POINTER};
}

static struct cached_rule {
    uintptr_t address;
    struct frame_rule rule;
} cache[256];

struct frame_rule frame_rule_cached(const struct frame *frame)
{
    uintptr_t address = frame_address(frame);
    struct cached_rule *entry = &cache[address * UINT64_C(0x9e3779b97f4a7c15) >> 56];
    if (entry->address != address) *entry = (struct cached_rule){address, frame_rule_find(address)};
    return entry->rule;
}

void frame_rules_forget(void)
{
    memset(cache, 0, sizeof cache);
}

/* clone and clone3 call the thread's function through a register. The outermost frame of a
 * makecontext coroutine is in libc too, but no call leads to it. */
bool frame_is_thread_entry(const struct frame *frame)
{
    const uint8_t *after = (const uint8_t *)frame->program_counter;
    return module_is_libc(frame_address(frame)) && after[-2] == 0xff && (after[-1] & 0xf8) == 0xd0;
}
