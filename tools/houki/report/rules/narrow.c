#include "tools/houki/report/rules/narrow.h"

#include "tools/houki/common.h"
#include "tools/houki/report/frames.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/rules/calls.h"
#include "tools/houki/report/rules/signature.h"
#include "tools/houki/report/symbols/names.h"

#include <dlfcn.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* A set is an object whose values are null. */
struct narrowing {
    json_t *callers,
        *callees;        /* for each function, the set of those next to it in a leak's stack */
    json_t *offsets;     /* for each module, the set of its frames' */
    json_t *runs_others; /* for each function, the answer if there is one yet */
};

struct numeral {
    char text[17];
};

static struct numeral numeral(uint64_t number)
{
    struct numeral numeral;
    snprintf(numeral.text, sizeof numeral.text, "%" PRIx64, number);
    return numeral;
}

static const char *function_of(const json_t *frame)
{
    return field_string(frame, "function");
}

static void relate(json_t *sets, const char *owner, const char *member)
{
    if (!json_object_get(sets, owner))
        json_object_set_new_nocheck(sets, owner, memory_checked(json_object()));
    json_object_set_new_nocheck(json_object_get(sets, owner), member, json_null());
}

static bool is_related(const json_t *sets, const char *owner, const char *member)
{
    return json_object_get(json_object_get(sets, owner), member);
}

static void add_stack(struct narrowing *narrowing, const json_t *stack)
{
    const char *callee = NULL;
    for (size_t i = 0; i < json_array_size(stack); i++) {
        const json_t *frame = json_array_get(stack, i);
        const char *caller = function_of(frame);
        relate(narrowing->offsets, field_string(frame, "module"),
               numeral(field_number(frame, "offset")).text);
        if (callee && strcmp(callee, caller) != 0) {
            relate(narrowing->callers, callee, caller);
            relate(narrowing->callees, caller, callee);
        }
        callee = caller;
    }
}

struct narrowing *narrowing_start(const json_t *leaks)
{
    struct narrowing *narrowing = memory_array(1, sizeof *narrowing);
    *narrowing = (struct narrowing){memory_checked(json_object()), memory_checked(json_object()),
                                    memory_checked(json_object()), memory_checked(json_object())};
    for (size_t i = 0; i < json_array_size(leaks); i++)
        add_stack(narrowing, json_object_get(json_array_get(leaks, i), "stack"));
    return narrowing;
}

void narrowing_end(struct narrowing *narrowing)
{
    json_decref(narrowing->callers);
    json_decref(narrowing->callees);
    json_decref(narrowing->offsets);
    json_decref(narrowing->runs_others);
    free(narrowing);
}

static struct code *code_of_frame(const json_t *frame)
{
    return code_of((struct address){.module = field_string(frame, "module"),
                                    .build_id = field_string(frame, "build_id")});
}

static struct places places_at(const struct code *code, uint64_t offset)
{
    struct address address = code->address;
    address.offset = offset;
    return symbolize_code(address);
}

static const char *function_at(struct places places, size_t depth)
{
    return depth < places.count ? places.items[depth].function ?: "" : "";
}

enum callers { NO_CALLER_SEEN, ONE_CALLER, SEVERAL_CALLERS };

/* One that calls through a pointer, or from another module, is seen only in the reports. */
static enum callers callers_of(const struct narrowing *narrowing, const json_t *frame)
{
    const json_t *seen = json_object_get(narrowing->callers, function_of(frame));
    if (json_object_size(seen) > 1) return SEVERAL_CALLERS;
    const struct code *code = code_of_frame(frame);
    const struct routine *routine = code_routine_at(code, field_number(frame, "offset"));
    for (size_t i = 0; routine && i < routine->caller_count; i++) {
        struct places places = places_at(code, routine->callers[i]);
        bool is_seen = json_object_get(seen, function_at(places, 0));
        places_free(places);
        if (!is_seen) return SEVERAL_CALLERS;
    }
    return routine && routine->caller_count ? ONE_CALLER : NO_CALLER_SEEN;
}

static bool sounds_like_allocator(const char *name)
{
    static const char *const parts[] = {"alloc", "dup",      "memalign", "asprintf", "getline",
                                        "open",  "getdelim", "realpath", "scandir",  "getcwd"};
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++)
        if (strstr(name, parts[i])) return true;
    return false;
}

static bool calls_back(const char *name)
{
    return text_starts_with(name, "std::function<") || text_starts_with(name, "qsort") ||
           strstr(name, "ftw") || !strcmp(name, "pthread_once");
}

static bool is_of_libc(const char *symbol)
{
    Dl_info found;
    const void *address = dlsym(RTLD_DEFAULT, symbol);
    if (text_starts_with(symbol, "__cxa_") || text_starts_with(symbol, "_Unwind_")) return true;
    return address && dladdr(address, &found) &&
           (strstr(found.dli_fname, "/libc.so") || strstr(found.dli_fname, "/libm.so"));
}

/* A search of what a function calls. A routine is known if the leaks' own stacks lead to it. */
struct search {
    const struct narrowing *narrowing;
    const struct code *code;
    struct visit {
        const struct routine *routine;
        bool is_known;
    } * visits;
    size_t count;
};

static void visit(struct search *search, const struct routine *routine, bool is_known)
{
    for (size_t i = 0; i < search->count; i++)
        if (search->visits[i].routine == routine && search->visits[i].is_known == is_known) return;
    APPEND(search->visits, search->count) = (struct visit){routine, is_known};
}

/* Whether the calls that were inlined here are those of the leaks' stacks, or the runtime's. */
static bool is_known_place(const struct narrowing *narrowing, struct places places)
{
    for (size_t i = 0; i + 1 < places.count; i++)
        if (!function_is_runtime(function_at(places, i), places.items[i].file ?: "") &&
            !is_related(narrowing->callees, function_at(places, i + 1), function_at(places, i)))
            return false;
    return true;
}

/* A wrapper that ends in a jump is in no stack, but the call to it is. */
static bool is_frame(const struct search *search, struct call call)
{
    return is_related(search->narrowing->offsets, search->code->address.module,
                      numeral(call.site).text);
}

/* False if the call may allocate anything but the leaks. The user's routines are visited later. */
static bool follow(struct search *search, struct call call, bool is_known)
{
    if (!call.target) return false;
    struct places places = places_at(search->code, call.site);
    char *name = name_for_people(call.target->symbol);
    is_known = is_known && is_known_place(search->narrowing, places);
    bool is_on_stack =
        is_known && (is_frame(search, call) ||
                     is_related(search->narrowing->callees, function_at(places, 0), name));
    bool is_harmless = true;
    if (function_is_runtime(name, ""))
        is_harmless = is_known && !calls_back(name);
    else if (!call.target->is_imported)
        visit(search, call.target, is_on_stack);
    else if (is_of_libc(call.target->symbol) || text_starts_with(name, "operator delete"))
        is_harmless = (is_known || !sounds_like_allocator(name)) && !calls_back(name);
    else
        is_harmless = is_on_stack;
    free(name);
    places_free(places);
    return is_harmless;
}

static bool runs_other_code(struct narrowing *narrowing, const json_t *frame)
{
    enum { MOST_VISITS = 500 };
    char *key = memory_format("%s %s", field_string(frame, "module"), function_of(frame));
    if (!json_object_get(narrowing->runs_others, key)) {
        struct search search = {narrowing, code_of_frame(frame), NULL, 0};
        const struct routine *start = code_routine_at(search.code, field_number(frame, "offset"));
        bool is_harmless = start;
        if (start) visit(&search, start, true);
        for (size_t i = 0; is_harmless && i < search.count; i++) {
            struct visit next = search.visits[i];
            is_harmless = i < MOST_VISITS;
            for (size_t j = 0; is_harmless && j < next.routine->call_count; j++)
                is_harmless = follow(&search, next.routine->calls[j], next.is_known);
        }
        json_object_set_new_nocheck(narrowing->runs_others, key, json_boolean(!is_harmless));
        free(search.visits);
    }
    bool answer = json_is_true(json_object_get(narrowing->runs_others, key));
    free(key);
    return answer;
}

/* With no build id there is no file to ask. The reports' word is taken for the plainest case. */
static bool passes_unseen(const struct narrowing *narrowing, const json_t *frame)
{
    return !*field_string(frame, "build_id") && !code_of_frame(frame)->binary &&
           *function_of(frame) && !sounds_like_allocator(function_of(frame)) &&
           callers_of(narrowing, frame) != SEVERAL_CALLERS;
}

static const char *problem_with(const json_t *frame, enum signature signature)
{
    if (!*function_of(frame)) return "its frames have no names";
    if (!code_of_frame(frame)->binary) return "its program's file is gone, or has been rebuilt";
    if (signature == SIGNATURE_UNKNOWN)
        return "without -g, its functions cannot be told from wrappers of malloc";
    return "each of its functions may also allocate for other code";
}

/* From the outside in. The innermost closed function is where the block is lost. Failing that, the
 * outermost open one has the fewest ways to gain callers. */
static struct narrowest choose(struct narrowing *narrowing, struct steps steps, bool is_whole)
{
    struct narrowest best = {.problem = "it is in main or a thread's start, or was inlined there"};
    bool has_one_chain = is_whole;
    for (size_t i = steps.count - 1; i--;) {
        const json_t *frame = steps.items[i].frame;
        if (steps.items[i].is_folded) {
            has_one_chain = false;
        } else if (json_is_true(json_object_get(frame, "inlined"))) {
            has_one_chain &=
                json_object_size(json_object_get(narrowing->callers, function_of(frame))) == 1;
        } else {
            enum callers callers = callers_of(narrowing, frame);
            enum signature signature =
                signature_at(&code_of_frame(frame)->units, field_number(frame, "offset"));
            has_one_chain &= callers == ONE_CALLER;
            bool is_fit = signature == SIGNATURE_CLOSED
                              ? callers != SEVERAL_CALLERS
                              : signature == SIGNATURE_OPEN && has_one_chain && !best.function;
            if (is_fit && !field_is(frame, "function", "main") &&
                !runs_other_code(narrowing, frame))
                best.function = function_of(frame);
            best.problem = problem_with(frame, signature);
        }
    }
    return best;
}

struct narrowest narrowing_find(struct narrowing *narrowing, const json_t *stack)
{
    const json_t *site = stack_site(stack);
    if (!site || !frame_is_own(site))
        return (struct narrowest){.problem = "all of its frames are in the system's libraries"};
    struct steps steps = stack_steps(stack, false);
    bool is_whole = stack_useful_depth(stack) < json_array_size(stack);
    bool is_plain = steps.count > 1 && steps.items[steps.count - 2].frame == site;
    struct narrowest best = is_plain && passes_unseen(narrowing, site)
                                ? (struct narrowest){.function = function_of(site)}
                                : choose(narrowing, steps, is_whole);
    free(steps.items);
    return best;
}
