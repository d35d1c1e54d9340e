#include "preload/names/suppression_reader.h"

#include "preload/names/encoding.h"
#include "preload/names/suppressions.h"
#include "preload/settings/values.h"
#include "stackscan/linux/message.h"

#include <limits.h>
#include <string.h>

enum { MOST_COMPLAINTS = 5, SHOWN_LENGTH = 60 };

/* Rules point into the text, which is kept. Their strings are ended in place. */
static struct region text_region = {.limit = 64 << 20}, frame_region = {.limit = 256 << 20};
static struct text texts = {.region = &text_region};
static size_t frame_count;

struct reader {
    const char *source, *variable;
    const char *next, *end; /* the text ends with a newline */
    struct value line;      /* trimmed; empty after the last */
    size_t number, complaints;
};

static bool is_empty(struct value value)
{
    return value.start == value.end;
}

/* Text copied from a web page has no-break spaces, and joined files have several byte-order marks.
 */
static bool is_blank(const char *at, const char *end)
{
    if (end - at == 1) return *at == ' ' || *at == '\t' || *at == '\f' || *at == '\v';
    return *at & 0x80 && !memcmp(at, end - at == 2 ? "\xc2\xa0" : "\xef\xbb\xbf", end - at);
}

static struct value trim(const char *start, const char *end)
{
    for (ptrdiff_t width = 1; width <= 3 && width <= end - start; width++)
        if (is_blank(start, start + width)) start += width, width = 0;
    for (ptrdiff_t width = 1; width <= 3 && width <= end - start; width++)
        if (is_blank(end - width, end)) end -= width, width = 0;
    return (struct value){start, end};
}

/* Takes what comes before the first separator, or all, off the front. */
static struct value take_until(struct value *rest, char separator)
{
    const char *found = memchr(rest->start, separator, rest->end - rest->start);
    struct value front = trim(rest->start, found ?: rest->end);
    *rest = trim(found ? found + 1 : rest->end, rest->end);
    return front;
}

static bool is_string(struct value value)
{
    return !is_empty(value) && !memchr(value.start, '\0', value.end - value.start);
}

static const char *as_string(struct value value)
{
    *(char *)value.end = '\0';
    return value.start;
}

/* What --gen-suppressions writes has Valgrind's messages, after ==PID==, between the entries. */
static bool is_comment(struct value line)
{
    if (*line.start != '=' || line.start[1] != '=') return *line.start == '#';
    size_t digits = strspn(line.start + 2, "0123456789");
    return digits && !strncmp(line.start + 2 + digits, "==", 2);
}

static void advance(struct reader *reader)
{
    while (reader->next < reader->end) {
        const char *stop = reader->next;
        while (!*(stop += strcspn(stop, "\r\n"))) stop++;
        reader->line = trim(reader->next, stop);
        reader->next = stop + (stop[0] == '\r' && stop[1] == '\n' ? 2 : 1);
        reader->number++;
        if (!is_empty(reader->line) && !is_comment(reader->line)) return;
    }
    reader->line = (struct value){reader->end, reader->end};
}

static void complain(struct reader *reader, size_t number, const char *expected, const char *what)
{
    if (reader->complaints++ >= MOST_COMPLAINTS || !reader->variable) return;
    char shown[SHOWN_LENGTH];
    struct text text = text_in_buffer(shown, sizeof shown);
    text_append(&text, reader->line.start, reader->line.end - reader->line.start);
    const char *quote = text.length ? "\"" : "";
    message_print("%s: %s:%zu: expected %s, found %s%s%s%s; ignoring %s", reader->variable,
                  reader->source, number, expected, quote, text.length ? shown : "the end",
                  text.truncated ? "..." : "", quote, what);
}

static void add(struct reader *reader, const struct suppression *rule)
{
    if (!suppressions_add(rule)) complain(reader, rule->line, "memory for the rule", "it");
}

static void read_leak_line(struct reader *reader)
{
    struct value pattern = reader->line;
    if (value_is(take_until(&pattern, ':'), "leak") && is_string(pattern))
        add(reader,
            &(struct suppression){as_string(pattern), reader->source, .line = reader->number});
    else
        complain(reader, reader->number, "leak:PATTERN or {", "it");
    advance(reader);
}

static bool is_inside_entry(const struct reader *reader)
{
    return !is_empty(reader->line) && !value_is(reader->line, "}") && !value_is(reader->line, "{");
}

static bool lists_memcheck(struct value tools)
{
    while (!is_empty(tools))
        if (value_is(take_until(&tools, ','), "memcheck")) return true;
    return false;
}

static bool read_kinds(struct value list, unsigned *kinds)
{
    static const char *const names[] = {
        [0] = "none",
        [SUPPRESS_DEFINITE] = "definite",
        [SUPPRESS_INDIRECT] = "indirect",
        [SUPPRESS_POSSIBLE] = "possible",
        [SUPPRESS_REACHABLE] = "reachable",
        [SUPPRESS_ALL] = "all",
    };
    *kinds = 0;
    do {
        struct value word = take_until(&list, ',');
        unsigned kind = 0;
        while (!names[kind] || !value_is(word, names[kind]))
            if (++kind > SUPPRESS_ALL) return false;
        *kinds |= kind;
    } while (!is_empty(list));
    return true;
}

static bool read_frame(struct value line, struct frame_pattern *frame)
{
    *frame = (struct frame_pattern){.kind = FRAMES_OF_ANY_KIND};
    if (value_is(line, "...")) return true;
    struct value name = line, kind = take_until(&name, ':');
    if (value_is(kind, "fun")) frame->kind = FRAME_BY_FUNCTION;
    if (value_is(kind, "obj")) frame->kind = FRAME_BY_OBJECT;
    if (value_is(kind, "src")) {
        frame->kind = FRAME_BY_SOURCE;
        struct value number = name;
        name = take_until(&number, ':');
        if (!is_empty(number) && !value_as_number(number, "", UINT_MAX, &frame->line)) return false;
    }
    if (frame->kind == FRAMES_OF_ANY_KIND || !is_string(name)) return false;
    frame->name = as_string(name);
    return true;
}

/* This and the next stop at the first fault, and return what they expected there; or NULL. */
static const char *read_stack(struct reader *reader, struct stack_pattern *stack)
{
    if (!region_element(&frame_region, frame_count + LONGEST_ENTRY, sizeof *stack->frames))
        return "memory for the entry";
    struct frame_pattern *frames = (struct frame_pattern *)frame_region.base + frame_count;
    size_t count = 0;
    bool has_name = false;
    for (; is_inside_entry(reader); advance(reader), count++) {
        if (count == LONGEST_ENTRY) return "} after at most 500 frames";
        if (!read_frame(reader->line, &frames[count]))
            return "fun:NAME, obj:PATH, src:FILE, src:FILE:LINE or ...";
        has_name |= frames[count].kind != FRAMES_OF_ANY_KIND;
    }
    if (!has_name) return "a line with fun:, obj: or src:";
    *stack = (struct stack_pattern){frames, count};
    frame_count += count;
    return NULL;
}

/* An entry for something other than leaks is left unread, and so without a stack. */
static const char *read_body(struct reader *reader, struct suppression *rule)
{
    if (!is_inside_entry(reader) || !is_string(reader->line)) return "the entry's name";
    rule->text = as_string(reader->line);
    advance(reader);

    struct value kind = reader->line, tools = take_until(&kind, ':');
    bool is_frame = value_is(tools, "fun") || value_is(tools, "obj") || value_is(tools, "src");
    if (is_empty(kind) || is_frame) return "a name and then TOOL:KIND, such as Memcheck:Leak";
    if (!lists_memcheck(tools) || !value_is(kind, "leak")) return NULL;
    advance(reader);

    struct value kinds = reader->line;
    if (value_is(take_until(&kinds, ':'), "match-leak-kinds")) {
        if (!read_kinds(kinds, &rule->kinds))
            return "all, none, or some of definite, indirect, possible and reachable";
        advance(reader);
    }
    return read_stack(reader, &rule->stack);
}

static void read_entry(struct reader *reader)
{
    struct suppression rule = {
        .source = reader->source, .line = reader->number, .kinds = SUPPRESS_ALL};
    advance(reader);
    const char *expected = read_body(reader, &rule);
    if (expected)
        complain(reader, is_empty(reader->line) ? rule.line : reader->number, expected,
                 "the entry");
    while (is_inside_entry(reader)) advance(reader);
    if (!value_is(reader->line, "}")) {
        if (!expected) complain(reader, rule.line, "a } for this entry", "the entry");
        return;
    }
    if (suppression_is_entry(&rule)) add(reader, &rule);
    advance(reader);
}

void suppressions_read(const char *bytes, size_t size, const char *source, const char *variable)
{
    size_t name_start = texts.length;
    text_append(&texts, source, strlen(source) + 1);
    size_t start = texts.length;
    encoding_append_as_utf8(&texts, bytes, size);
    text_append(&texts, "\n", 1);
    if (texts.truncated) {
        if (variable) message_print("%s: %s: out of memory; ignoring it", variable, source);
        return;
    }
    struct reader reader = {texts.bytes + name_start, variable, .next = texts.bytes + start,
                            .end = texts.bytes + texts.length};
    for (advance(&reader); !is_empty(reader.line);)
        (value_is(reader.line, "{") ? read_entry : read_leak_line)(&reader);
    if (variable && reader.complaints > MOST_COMPLAINTS)
        message_print("%s: %s: %zu more lines are wrong; ignoring them", variable, source,
                      reader.complaints - MOST_COMPLAINTS);
}
