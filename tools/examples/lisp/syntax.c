#include "tools/examples/lisp/syntax.h"

#include <stdlib.h>
#include <string.h>

struct scope {
    struct scope *parent;
    value names; /* the last first */
    size_t count;
};

static struct node *make_node(enum node_kind kind, size_t count)
{
    struct node *node = must(calloc(1, sizeof *node + count * sizeof(struct node *)));
    node->kind = kind;
    node->count = count;
    return node;
}

static struct node *quoted(value datum)
{
    struct node *node = make_node(QUOTED, 0);
    node->index = keep(datum);
    return node;
}

static void require(bool is_right, value form, const char *expected)
{
    if (!is_right) fail_with(form, "syntax error: expected %s", expected);
}

/* Its field in the scope's frame, or 0. */
static size_t field_of(const struct scope *scope, value name)
{
    size_t field = scope->count;
    for (value names = scope->names; names && car(names) != name; names = cdr(names)) field--;
    return field;
}

static void declare(struct scope *scope, value name)
{
    if (!scope || field_of(scope, name)) return;
    scope->names = cons(name, scope->names);
    scope->count++;
}

static void declare_parameter(struct scope *scope, value name)
{
    require(is(SYMBOL, name) && !field_of(scope, name), name, "a name that is not taken");
    declare(scope, name);
}

static struct node *variable(value name, const struct scope *scope)
{
    struct node *node = make_node(LOCAL, 0);
    node->name = symbol_name(name);
    for (; scope; scope = scope->parent, node->depth++)
        if ((node->index = field_of(scope, name))) return node;
    node->kind = GLOBAL;
    node->index = symbol_place(name);
    return node;
}

/* A local variable may hide a keyword. */
static bool is_form(value form, const char *keyword, const struct scope *scope)
{
    if (!is(PAIR, form) || !is(SYMBOL, car(form)) || strcmp(symbol_name(car(form)), keyword) != 0)
        return false;
    while (scope && !field_of(scope, car(form))) scope = scope->parent;
    return !scope;
}

static value defined_name(value form)
{
    require(list_length(form) >= 3, form,
            "(define NAME VALUE) or (define (NAME PARAMETER...) BODY...)");
    value target = car(cdr(form)), name = is(PAIR, target) ? car(target) : target;
    require(is(SYMBOL, name), form, "a name to define");
    return name;
}

/* NOLINTBEGIN(misc-no-recursion) */
static struct node *analyse(value form, struct scope *scope);

static struct node *with_parts(enum node_kind kind, value forms, struct scope *scope)
{
    struct node *node = make_node(kind, list_length(forms));
    for (size_t i = 0; forms; forms = cdr(forms)) node->parts[i++] = analyse(car(forms), scope);
    return node;
}

/* So that the definitions of a body can refer to each other. */
static void declare_definitions(value body, struct scope *scope)
{
    check_stack();
    for (; is(PAIR, body); body = cdr(body)) {
        if (is_form(car(body), "define", scope)) declare(scope, defined_name(car(body)));
        if (is_form(car(body), "begin", scope)) declare_definitions(cdr(car(body)), scope);
    }
}

static struct node *add_body(struct node *node, value body, struct scope *inner)
{
    declare_definitions(body, inner);
    node->parts[0] = cdr(body) ? with_parts(SEQUENCE, body, inner) : analyse(car(body), inner);
    node->variables = inner->count;
    return node;
}

static struct node *lambda(const char *name, value parameters, value body, struct scope *scope)
{
    struct node *node = make_node(LAMBDA, 1);
    struct scope inner = {.parent = scope};
    for (; is(PAIR, parameters); parameters = cdr(parameters))
        declare_parameter(&inner, car(parameters));
    node->name = name;
    node->parameters = inner.count;
    node->takes_rest = parameters;
    if (parameters) declare_parameter(&inner, parameters);
    return add_body(node, body, &inner);
}

static struct node *store(enum node_kind kind, struct node *target, struct node *source)
{
    struct node *node = make_node(kind, 2);
    node->parts[0] = target;
    node->parts[1] = source;
    return node;
}

static struct node *definition(value form, struct scope *scope)
{
    value name = defined_name(form), target = car(cdr(form)), rest = cdr(cdr(form));
    require(name != target || !cdr(rest), form, "(define NAME VALUE)");
    declare(scope, name);
    return store(DEFINE, variable(name, scope),
                 name == target ? analyse(car(rest), scope)
                                : lambda(symbol_name(name), cdr(target), rest, scope));
}

/* The procedure of a named let, in a frame that holds nothing else. */
static struct node *loop(value name, value parameters, value body, struct scope *scope)
{
    struct scope inner = {.parent = scope};
    declare(&inner, name);
    struct node *node = make_node(LET, 1);
    node->variables = 1;
    node->parts[0] = store(
        SEQUENCE,
        store(DEFINE, variable(name, &inner), lambda(symbol_name(name), parameters, body, &inner)),
        variable(name, &inner));
    return node;
}

static struct node *let(value form, struct scope *scope)
{
    const char *shape = "(let ((NAME VALUE)...) BODY...)";
    value name = cdr(form) && is(SYMBOL, car(cdr(form))) ? car(cdr(form)) : NULL;
    value rest = name ? cdr(cdr(form)) : cdr(form);
    require(list_length(rest) >= 2 && list_length(car(rest)) >= 0, form, shape);
    struct node *node = make_node(name ? CALL : LET, 1 + list_length(car(rest)));
    struct scope inner = {.parent = scope};
    for (value bindings = car(rest); bindings; bindings = cdr(bindings)) {
        require(list_length(car(bindings)) == 2, form, shape);
        declare_parameter(&inner, car(car(bindings)));
        node->parts[inner.count] = analyse(car(cdr(car(bindings))), scope);
    }
    node->parameters = inner.count;
    if (!name) return add_body(node, cdr(rest), &inner);
    value parameters = NULL;
    for (value names = inner.names; names; names = cdr(names))
        parameters = cons(car(names), parameters);
    node->parts[0] = loop(name, parameters, cdr(rest), scope);
    return node;
}

static struct node *analyse(value form, struct scope *scope)
{
    check_stack();
    if (is(SYMBOL, form)) return variable(form, scope);
    if (form && !is(PAIR, form)) return quoted(form);
    long length = list_length(form);
    require(length > 0, form, "a procedure and its arguments");
    value rest = cdr(form);
    if (is_form(form, "define", scope)) return definition(form, scope);
    if (is_form(form, "let", scope)) return let(form, scope);
    if (is_form(form, "begin", scope))
        return rest ? with_parts(SEQUENCE, rest, scope) : quoted(unspecified);
    if (is_form(form, "quote", scope)) {
        require(length == 2, form, "(quote DATUM)");
        return quoted(car(rest));
    }
    if (is_form(form, "if", scope)) {
        require(length == 3 || length == 4, form, "(if TEST THEN ELSE)");
        return with_parts(IF, rest, scope);
    }
    if (is_form(form, "set!", scope)) {
        require(length == 3 && is(SYMBOL, car(rest)), form, "(set! NAME VALUE)");
        return with_parts(ASSIGN, rest, scope);
    }
    if (is_form(form, "lambda", scope)) {
        require(length >= 3, form, "(lambda (PARAMETER...) BODY...)");
        return lambda("lambda", car(rest), cdr(rest), scope);
    }
    return with_parts(CALL, form, scope);
}
/* NOLINTEND(misc-no-recursion) */

const struct node *analyse_toplevel(value expression)
{
    return analyse(expression, NULL);
}
