/* Suppressions for the leaks at hand: LeakSanitizer's `leak:` lines, or Valgrind's entries. A leak
 * for which any rule would hide others gets a comment instead. */
#include "tools/houki/report/formats/formats.h"

#include "tools/houki/common.h"
#include "tools/houki/message.h"
#include "tools/houki/report/frames.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/printing.h"
#include "tools/houki/report/rules/narrow.h"
#include "tools/houki/report/unicode.h"

#include <stdlib.h>
#include <string.h>

/* A stack that was cut short may end inside a wrapper, unless it has this many of the user's. */
enum { FEWEST_OWN_FRAMES = 4 };

/* From each rule's or comment's text to its bytes. */
struct rules {
    json_t *made, *missing;
};

/* Neither format has escapes, so what it would misread becomes a wildcard. That includes U+FFFD,
 * which stands for bytes that are not known any more. */
static void print_pattern(FILE *stream, const char *name, const char *special)
{
    while (*name) {
        struct character next = unicode_decode(name, strnlen(name, UNICODE_LONGEST));
        bool is_lost = !character_is_printable(next) || next.code == UNICODE_REPLACEMENT;
        if (is_lost || strchr(special, *name))
            fputc('*', stream);
        else
            fwrite(name, 1, next.length, stream);
        name += next.length ?: 1;
    }
}

static void note_missing(struct rules rules, const json_t *leak, const char *problem,
                         uint64_t bytes)
{
    const json_t *site = stack_site(json_object_get(leak, "stack"));
    struct capture note;
    capture_open(&note);
    site ? frame_print(note.stream, site) : (void)fputs("an unknown place", note.stream);
    fprintf(note.stream, ": %s", problem);
    field_add(rules.missing, capture_close(&note), bytes);
    free(note.text);
}

static void print_and_free(FILE *stream, json_t *texts, const char *before, const char *between)
{
    for (void *at = json_object_iter(texts); at; at = json_object_iter_next(texts, at)) {
        fputs(before, stream);
        print_bytes(stream, json_integer_value(json_object_iter_value(at)));
        fprintf(stream, "%s%s\n", between, json_object_iter_key(at));
    }
    json_decref(texts);
}

static void finish(FILE *stream, struct rules rules)
{
    size_t missing = json_object_size(rules.missing);
    print_and_free(stream, rules.made, "# ", "\n");
    print_and_free(stream, rules.missing, "# No narrow rule exists for ", " from ");
    if (!missing) return;
    const char *advice = "`houki leaks --baseline REPORT.json` knows a leak by its whole stack";
    fprintf(stream, "# Any rule for those would hide other leaks too.\n# %s.\n", advice);
    message_print(
        "no narrow rule exists for the leaks from %zu place%s, which the comments list; %s",
        missing, missing > 1 ? "s" : "", advice);
}

static bool has_letters_of_its_own(const char *pattern)
{
    size_t wild = 0;
    for (const char *at = pattern; *at; at++) wild += *at == '*';
    return strlen(pattern) > 2 * wild;
}

static void add_line(struct rules rules, struct narrowing *narrowing, const json_t *leak)
{
    uint64_t bytes = field_number(leak, "retained_bytes") ?: field_number(leak, "bytes");
    struct narrowest best = narrowing_find(narrowing, json_object_get(leak, "stack"));
    struct capture pattern;
    print_pattern(capture_open(&pattern), best.function ?: "", "^$");
    char *line = memory_format("leak:^%s$", capture_close(&pattern));
    if (has_letters_of_its_own(pattern.text))
        field_add(rules.made, line, bytes);
    else
        note_missing(rules, leak, best.function ? "its name cannot be spelt" : best.problem, bytes);
    free(line);
    free(pattern.text);
}

/* What a suppressed block holds is suppressed with it. */
void format_suppressions(FILE *stream, struct documents documents, struct text_style style)
{
    (void)style;
    struct rules rules = {memory_checked(json_object()), memory_checked(json_object())};
    json_t *leaks = documents_leaks(documents);
    struct narrowing *narrowing = narrowing_start(leaks);
    for (size_t i = 0; i < json_array_size(leaks); i++)
        if (!json_object_get(json_array_get(leaks, i), "held_by"))
            add_line(rules, narrowing, json_array_get(leaks, i));
    finish(stream, rules);
    narrowing_end(narrowing);
    json_decref(leaks);
}

/* A report without `symbol` has only the demangled name of a C++ function, which is of no use. */
static const char *symbol_of(const json_t *frame)
{
    const char *symbol = field_string(frame, "symbol"), *function = field_string(frame, "function");
    return *symbol ? symbol : strpbrk(function, ":(") ? "" : function;
}

static const char *problem_for_valgrind(const json_t *stack)
{
    size_t depth = stack_useful_depth(stack), own = 0;
    for (size_t i = 0; i < depth; i++) {
        const json_t *frame = json_array_get(stack, i);
        if (!*symbol_of(frame) && !frame_is_in_system_library(frame))
            return "its frames have no names";
        own += frame_is_own(frame);
    }
    const char *last = field_string(json_array_get(stack, depth - 1), "function");
    bool is_whole = depth < json_array_size(stack) || !strcmp(last, "main") ||
                    strstr(field_string(json_array_get(stack, depth - 1), "module"), "ld-linux");
    return is_whole || own >= FEWEST_OWN_FRAMES ? NULL
                                                : "its stack was cut short; raise --stack-depth";
}

/* Valgrind knows a library by its file's name, which adds to the one that it was loaded by. */
static void print_frame_line(FILE *stream, const json_t *frame)
{
    const char *symbol = symbol_of(frame);
    fputs(*symbol ? "\n   fun:" : "\n   obj:*/", stream);
    print_pattern(stream, *symbol ? symbol : path_last_part(field_string(frame, "module")), "");
    if (!*symbol) fputc('*', stream);
}

static void print_entry(FILE *stream, const json_t *leak)
{
    const json_t *stack = json_object_get(leak, "stack");
    char *name = frame_name(stack_site(stack), false);
    fputs("{\n   leak in ", stream);
    print_escaped(stream, name, "");
    free(name);
    fputs("\n   Memcheck:Leak\n   fun:", stream);
    print_pattern(stream, *field_string(leak, "allocator") ? field_string(leak, "allocator") : "*",
                  "");
    for (size_t i = 0, depth = stack_useful_depth(stack); i < depth; i++)
        print_frame_line(stream, json_array_get(stack, i));
    fputs("\n}", stream);
}

/* Valgrind lists what a suppressed block holds, so indirect leaks get entries too. */
void format_valgrind(FILE *stream, struct documents documents, struct text_style style)
{
    (void)style;
    struct rules rules = {memory_checked(json_object()), memory_checked(json_object())};
    json_t *leaks = documents_leaks(documents);
    for (size_t i = 0; i < json_array_size(leaks); i++) {
        const json_t *leak = json_array_get(leaks, i);
        const char *problem = problem_for_valgrind(json_object_get(leak, "stack"));
        char *entry = problem ? NULL : printed(print_entry, leak);
        if (entry)
            field_add(rules.made, entry, field_number(leak, "bytes"));
        else
            note_missing(rules, leak, problem, field_number(leak, "bytes"));
        free(entry);
    }
    finish(stream, rules);
    json_decref(leaks);
}
