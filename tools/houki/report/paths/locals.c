#include "tools/houki/report/paths/locals.h"

#include "tools/houki/report/frames.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/symbols/functions.h"
#include "tools/houki/report/symbols/references.h"

#include <dwarf.h>
#include <search.h>
#include <stdlib.h>

enum { DEEPEST_SCOPE = 64 };

struct frame {
    struct module *module;
    uint64_t address;
    struct piece base; /* BASE_FRAME if it is unknown */
    struct locals locals;
};

static struct piece frame_base(Dwarf_Die *function, uint64_t address)
{
    Dwarf_Attribute location;
    struct pieces pieces;
    pieces_at(dwarf_attr(function, DW_AT_frame_base, &location), address, &pieces);
    if (pieces.count != 1) return (struct piece){.base = BASE_FRAME};
    if (pieces.items->base != BASE_REGISTER) return *pieces.items;
    uint64_t number = pieces.items->offset;
    return (struct piece){.base = number == RBP   ? BASE_FRAME_POINTER
                                  : number == RSP ? BASE_STACK_POINTER
                                                  : BASE_FRAME};
}

static void add_variable(struct frame *frame, Dwarf_Die *die, const Dwarf_Die *function)
{
    Dwarf_Attribute location;
    struct pieces pieces;
    if (!die_string(die, DW_AT_name)) return;
    pieces_at(dwarf_attr(die, DW_AT_location, &location), frame->address, &pieces);
    if (!pieces.count)
        APPEND(frame->locals.items, frame->locals.count) =
            (struct variable){{.base = BASE_FRAME}, *die, *function};
    for (struct piece *piece = pieces.items; piece < pieces.items + pieces.count; piece++) {
        if (piece->base == BASE_FRAME) {
            piece->base = frame->base.base;
            piece->offset += frame->base.offset;
        }
        if (piece->base >= BASE_FRAME)
            APPEND(frame->locals.items, frame->locals.count) =
                (struct variable){*piece, *die, *function};
    }
}

static bool is_running(const struct frame *frame, Dwarf_Die *scope)
{
    if (dwarf_hasattr(scope, DW_AT_low_pc) || dwarf_hasattr(scope, DW_AT_ranges))
        return dwarf_haspc(scope, frame->address) == 1;
    return dwarf_tag(scope) == DW_TAG_lexical_block;
}

static bool is_runtime(struct module *module, Dwarf_Die *function)
{
    char *name = function_name(&module->units, function, NULL);
    bool is_runtime = name && function_is_runtime(name, "");
    free(name);
    return is_runtime;
}

/* The variables of the C++ library's functions mean nothing to a user. */
// NOLINTNEXTLINE(misc-no-recursion): no deeper than DEEPEST_SCOPE
static void add_scope(struct frame *frame, Dwarf_Die *scope, Dwarf_Die *function, int depth)
{
    if (depth == DEEPEST_SCOPE) return;
    if (!is_runtime(frame->module, function))
        FOR_EACH_CHILD (die, scope)
            if (dwarf_tag(die) == DW_TAG_variable || dwarf_tag(die) == DW_TAG_formal_parameter)
                add_variable(frame, die, function);
    FOR_EACH_CHILD (die, scope) {
        bool is_call = dwarf_tag(die) == DW_TAG_inlined_subroutine;
        if ((is_call || dwarf_tag(die) == DW_TAG_lexical_block) && is_running(frame, die))
            add_scope(frame, die, is_call ? die : function, depth + 1);
    }
}

static void read_frame(struct frame *frame)
{
    struct units *units = &frame->module->units;
    Dwarf_Die *root = units_find(units, frame->address);
    struct scope *scope = root ? units_scope_at(units, root, frame->address) : NULL;
    while (scope && dwarf_tag(&scope->die) != DW_TAG_subprogram) scope = scope_parent(scope);
    if (!scope) return;
    frame->base = frame_base(&scope->die, frame->address);
    add_scope(frame, &scope->die, &scope->die, 0);
}

static int by_address(const void *left, const void *right)
{
    const struct frame *a = left, *b = right;
    if (a->module != b->module) return (uintptr_t)a->module < (uintptr_t)b->module ? -1 : 1;
    return (a->address > b->address) - (a->address < b->address);
}

struct locals locals_at(struct module *module, uint64_t address)
{
    static void *frames;
    struct frame key = {.module = module, .address = address};
    struct frame **known = tfind(&key, &frames, by_address);
    if (known) return (*known)->locals;
    struct frame *frame = memory_array(1, sizeof *frame);
    *frame = key;
    read_frame(frame);
    memory_checked(tsearch(frame, &frames, by_address));
    return frame->locals;
}
