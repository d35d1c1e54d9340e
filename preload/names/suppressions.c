#include "preload/names/suppressions.h"

#include "preload/names/encoding.h"
#include "preload/settings/values.h"
#include "stackscan/linux/message.h"
#include "stackscan/linux/system.h"

#include <string.h>

enum { LARGEST_FILE = 16 << 20, MOST_COMPLAINTS = 5, SHOWN_LENGTH = 60 };

static struct region file_region = {.limit = LARGEST_FILE}, table = {.limit = 8 * LARGEST_FILE};
static struct region pattern_region = {.limit = 4 * LARGEST_FILE};
static struct text patterns = {.region = &pattern_region};
static uint32_t count;

uint32_t suppressions_count(void)
{
    return count;
}

struct suppression *suppressions_at(uint32_t rule)
{
    return (struct suppression *)table.base + rule - 1;
}

/* Text copied from a web page has no-break spaces, and joined files have several byte-order marks.
 */
static size_t blank_at(const char *at, const char *end)
{
    static const char *const blanks[] = {" ", "\t", "\f", "\v", "\xc2\xa0", "\xef\xbb\xbf"};
    for (size_t i = 0; i < sizeof blanks / sizeof *blanks; i++) {
        size_t length = strlen(blanks[i]);
        if ((size_t)(end - at) >= length && !memcmp(at, blanks[i], length)) return length;
    }
    return 0;
}

static struct value trim(const char *start, const char *end)
{
    for (size_t length; (length = blank_at(start, end));) start += length;
    struct value value = {start, start};
    for (const char *at = start; at < end;) {
        size_t length = blank_at(at, end);
        at += length ? length : 1;
        if (!length) value.end = at;
    }
    return value;
}

/* Ends the pattern in place. False if the line is neither a rule, a comment nor blank. */
static bool add_line(struct value line)
{
    if (line.start == line.end || *line.start == '#') return true;
    const char *colon = memchr(line.start, ':', line.end - line.start);
    if (!colon || !value_is(trim(line.start, colon), "leak")) return false;
    struct value pattern = trim(colon + 1, line.end);
    if (pattern.start == pattern.end || memchr(pattern.start, '\0', pattern.end - pattern.start))
        return false;
    struct suppression *rule = region_element(&table, count, sizeof *rule);
    if (!rule) return false;
    *(char *)pattern.end = '\0';
    *rule = (struct suppression){.pattern = pattern.start};
    count++;
    return true;
}

static void complain(const char *source, size_t number, struct value line)
{
    char shown[SHOWN_LENGTH];
    struct text text = text_in_buffer(shown, sizeof shown);
    text_append(&text, line.start, line.end - line.start);
    message_print("HOUKI_SUPPRESSIONS: %s:%zu: expected leak:PATTERN, found \"%s%s\"; ignoring it",
                  source, number, shown, text.truncated ? "..." : "");
}

void suppressions_load(const char *bytes, size_t size, const char *source)
{
    size_t start = patterns.length, complaints = 0;
    encoding_append_as_utf8(&patterns, bytes, size);
    text_append(&patterns, "\n", 1);
    if (patterns.truncated) {
        message_print("HOUKI_SUPPRESSIONS: %s: out of memory; ignoring it", source);
        return;
    }
    const char *at = patterns.bytes + start, *end = patterns.bytes + patterns.length;
    for (size_t number = 1; at < end; number++) {
        const char *stop = at;
        while (*stop != '\n' && *stop != '\r') stop++;
        struct value line = trim(at, stop);
        at = stop + (stop[0] == '\r' && stop[1] == '\n' ? 2 : 1);
        if (!add_line(line) && complaints++ < MOST_COMPLAINTS) complain(source, number, line);
    }
    if (complaints > MOST_COMPLAINTS)
        message_print("HOUKI_SUPPRESSIONS: %s: %zu more lines are not rules; ignoring them", source,
                      complaints - MOST_COMPLAINTS);
}

/* Opening a FIFO that has no writer must not wait for one. */
void suppressions_load_file(const char *path)
{
    struct text contents = text_in_region(&file_region);
    long error = system_call(SYS_openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (error >= 0) {
        int file = (int)error;
        system_call(SYS_fcntl, file, F_SETFL, 0);
        error = text_read(&contents, file);
        system_close(file);
    }
    if (error)
        message_print("HOUKI_SUPPRESSIONS: cannot read %s: %s; suppressing nothing", path,
                      error == -EFBIG ? "over 16 MiB" : strerrordesc_np((int)-error));
    else
        suppressions_load(contents.bytes, contents.length, path);
    region_shrink(&file_region, 0);
}

bool suppression_matches(const char *pattern, const char *name)
{
    if (!*name) return false;
    bool is_tied = *pattern == '^';
    const char *end = name + strlen(name);
    for (pattern += is_tied;; is_tied = false) {
        size_t length = strcspn(pattern, "*$");
        if ((size_t)(end - name) < length) return false;
        if (pattern[length] == '$')
            return (!is_tied || name + length == end) && !memcmp(end - length, pattern, length);
        name = memmem(name, is_tied ? length : (size_t)(end - name), pattern, length);
        if (!name || !pattern[length]) return name;
        name += length;
        pattern += length + 1;
    }
}

uint32_t suppressions_match(const char *name)
{
    for (uint32_t rule = 1; rule <= count; rule++)
        if (suppression_matches(suppressions_at(rule)->pattern, name)) return rule;
    return 0;
}
