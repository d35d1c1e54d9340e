#include "tools/examples/lisp/evaluator.h"

#include "tools/examples/lisp/primitives.h"

static value frame_of(const struct node *variable, value frame)
{
    for (size_t depth = variable->depth; depth; depth--) frame = houki_get(heap, frame, 0);
    return frame;
}

static value look_up(const struct node *variable, value frame)
{
    value found = variable->kind == GLOBAL
                      ? kept[variable->index]
                      : houki_get(heap, frame_of(variable, frame), variable->index);
    if (found == unassigned) fail("unbound variable: %s", variable->name);
    return found;
}

static value make_frame(const struct node *owner, value parent)
{
    value frame = make(FRAME, owner->variables);
    houki_set(heap, frame, 0, parent);
    for (size_t i = owner->parameters + owner->takes_rest; i < owner->variables; i++)
        houki_set(heap, frame, 1 + i, unassigned);
    return frame;
}

static value make_closure(const struct node *lambda, value frame)
{
    value closure = make(CLOSURE, 0);
    houki_set(heap, closure, 0, frame);
    *code_of(closure) = lambda;
    return closure;
}

static void check_count(const char *name, const struct node *call, size_t wanted, bool takes_more)
{
    size_t given = call->count - 1;
    if (given < wanted || (given > wanted && !takes_more))
        fail("%s: wrong number of arguments: expected %s%zu, got %zu", name,
             takes_more ? "at least " : "", wanted, given);
}

/* NOLINTBEGIN(misc-no-recursion) */
static value store(const struct node *node, value frame)
{
    const struct node *variable = node->parts[0];
    if (node->kind == ASSIGN) look_up(variable, frame);
    value stored = evaluate(node->parts[1], frame);
    if (variable->kind == GLOBAL)
        kept[variable->index] = stored;
    else
        houki_set(heap, frame_of(variable, frame), variable->index, stored);
    return unspecified;
}

static value call_primitive(const struct primitive *primitive, const struct node *call, value frame)
{
    const char *name = primitive->name;
    check_count(name, call, primitive->arguments, primitive->style != ALL_AT_ONCE);
    value first =
        call->count > 1 ? evaluate(call->parts[1], frame) : houki_from_integer(primitive->identity);
    if (primitive->style == ALL_AT_ONCE)
        return primitive->apply(name, first,
                                call->count > 2 ? evaluate(call->parts[2], frame) : NULL);
    if (call->count <= 2)
        return primitive->apply(name, houki_from_integer(primitive->identity), first);

    value verdict = true_value;
    for (size_t i = 2; i < call->count; i++) {
        value next = evaluate(call->parts[i], frame), result = primitive->apply(name, first, next);
        if (result == false_value) verdict = result;
        first = primitive->style == FOLDING ? result : next;
    }
    return primitive->style == FOLDING ? first : verdict;
}

/* The frame of a LAMBDA or a LET, with the values of the parts of `call` after its first. */
static value bind(const struct node *owner, value parent, const struct node *call, value frame)
{
    value inner = make_frame(owner, parent), last = inner;
    for (size_t i = 1; i <= owner->parameters; i++)
        houki_set(heap, inner, i, evaluate(call->parts[i], frame));
    for (size_t i = 1 + owner->parameters, field = i; i < call->count; i++, field = 1) {
        value pair = cons(evaluate(call->parts[i], frame), NULL);
        houki_set(heap, last, field, pair);
        last = pair;
    }
    return inner;
}

value evaluate(const struct node *node, value frame)
{
    check_stack();
    for (;;) {
        switch (node->kind) {
        case QUOTED: return kept[node->index];
        case GLOBAL:
        case LOCAL: return look_up(node, frame);
        case DEFINE:
        case ASSIGN: return store(node, frame);
        case LAMBDA: return make_closure(node, frame);
        case IF: {
            size_t branch = evaluate(node->parts[0], frame) != false_value ? 1 : 2;
            if (branch == node->count) return unspecified;
            node = node->parts[branch];
            break;
        }
        case SEQUENCE:
            for (size_t i = 0; i < node->count - 1; i++) evaluate(node->parts[i], frame);
            node = node->parts[node->count - 1];
            break;
        case LET:
            frame = bind(node, frame, node, frame);
            node = node->parts[0];
            break;
        case CALL: {
            value procedure = evaluate(node->parts[0], frame);
            int type = houki_type_of(heap, procedure);
            if (type == PRIMITIVE) return call_primitive(*code_of(procedure), node, frame);
            if (type != CLOSURE) fail_with(procedure, "not a procedure");
            const struct node *lambda = *code_of(procedure);
            check_count(lambda->name, node, lambda->parameters, lambda->takes_rest);
            frame = bind(lambda, houki_get(heap, procedure, 0), node, frame);
            node = lambda->parts[0];
        }
        }
    }
}
/* NOLINTEND(misc-no-recursion) */
