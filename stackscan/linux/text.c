#include "stackscan/linux/text.h"

#include "stackscan/linux/system.h"

#include <limits.h>
#include <poll.h>
#include <string.h>

struct text text_in_buffer(char *buffer, size_t capacity)
{
    buffer[0] = '\0';
    return (struct text){.bytes = buffer, .capacity = capacity};
}

struct text text_in_region(struct region *region)
{
    return (struct text){.region = region};
}

/* Returns the room that there is, which may be less. */
static size_t make_room(struct text *text, size_t length)
{
    if (text->region && region_grow(text->region, text->length + length + 1)) {
        text->bytes = text->region->base;
        text->capacity = text->region->size;
    }
    return text->capacity ? text->capacity - text->length - 1 : 0;
}

void text_append(struct text *text, const char *bytes, size_t length)
{
    make_room(text, length);
    if (text->length + length >= text->capacity) {
        text->truncated = true;
        if (!text->capacity) return;
        length = text->capacity - text->length - 1;
    }
    memcpy(text->bytes + text->length, bytes, length);
    text->length += length;
    text->bytes[text->length] = '\0';
}

struct conversion {
    char padding;
    size_t width;
    bool is_long;
};

static void append_number(struct text *text, uint64_t value, unsigned base, struct conversion how)
{
    char digits[24], *end = digits + sizeof digits, *first = end;
    do *--first = "0123456789abcdef"[value % base];
    while (value /= base);
    for (size_t length = end - first; length < how.width; length++)
        text_append(text, &how.padding, 1);
    text_append(text, first, end - first);
}

static const char *parse_conversion(const char *format, struct conversion *how)
{
    *how = (struct conversion){.padding = *format == '0' ? '0' : ' '};
    for (; *format >= '0' && *format <= '9'; format++) how->width = how->width * 10 + *format - '0';
    for (; *format == 'l' || *format == 'z'; format++) how->is_long = true;
    return format;
}

void text_format_list(struct text *text, const char *format, va_list arguments)
{
    for (;; format++) {
        size_t literal = strcspn(format, "%");
        text_append(text, format, literal);
        if (!format[literal]) return;

        struct conversion how;
        format = parse_conversion(format + literal + 1, &how);
        if (*format == 's') {
            const char *string = va_arg(arguments, const char *);
            text_append(text, string, strlen(string));
        } else if (*format == 'c') {
            text_append(text, &(char){(char)va_arg(arguments, int)}, 1);
        } else if (*format == 'd') {
            long value = how.is_long ? va_arg(arguments, long) : va_arg(arguments, int);
            text_append(text, "-", value < 0);
            append_number(text, value < 0 ? -(uint64_t)value : (uint64_t)value, 10, how);
        } else if (*format == 'u' || *format == 'x') {
            uint64_t value =
                how.is_long ? va_arg(arguments, uint64_t) : va_arg(arguments, unsigned);
            append_number(text, value, *format == 'u' ? 10 : 16, how);
        } else if (*format == 'p') {
            text_append(text, "0x", 2);
            append_number(text, (uintptr_t)va_arg(arguments, void *), 16, how);
        } else {
            text_append(text, format, 1);
        }
    }
}

void text_format(struct text *text, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_format_list(text, format, arguments);
    va_end(arguments);
}

/* The length of the well-formed UTF-8 sequence at `bytes`, or 0. */
static size_t decode_character(const unsigned char *bytes, uint32_t *character)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    *character = bytes[0];
    if (bytes[0] < 0x80) return 1;
    if (bytes[0] < 0xc0 || bytes[0] >= 0xf8) return 0;
    size_t length = bytes[0] < 0xe0 ? 2 : bytes[0] < 0xf0 ? 3 : 4;
    *character &= 0x7f >> length;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80) return 0;
        *character = *character << 6 | (bytes[i] & 0x3f);
    }
    bool is_surrogate = *character >= 0xd800 && *character <= 0xdfff;
    return *character < smallest[length] || *character > 0x10ffff || is_surrogate ? 0 : length;
}

static bool is_control(uint32_t character)
{
    return character < 0x20 || (character >= 0x7f && character < 0xa0);
}

void text_append_printable(struct text *text, const char *string)
{
    while (*string) {
        uint32_t character;
        size_t length = decode_character((const unsigned char *)string, &character);
        if (length && !is_control(character)) {
            text_append(text, string, length);
            string += length;
        } else {
            text_format(text, "\\x%02x", (unsigned char)*string++);
        }
    }
}

void text_append_escaped(struct text *text, const char *string)
{
    while (*string) {
        size_t plain = 0;
        while (string[plain] >= ' ' && string[plain] <= '~' && string[plain] != '"' &&
               string[plain] != '\\')
            plain++;
        text_append(text, string, plain);
        if (!*(string += plain)) break;

        uint32_t character;
        size_t length = decode_character((const unsigned char *)string, &character);
        if (!length)
            text_format(text, "\\ufffd");
        else if (is_control(character))
            text_format(text, "\\u%04x", character);
        else if (character == '"' || character == '\\')
            text_format(text, "\\%c", (char)character);
        else
            text_append(text, string, length);
        string += length ? length : 1;
    }
}

void text_append_json(struct text *text, const char *string)
{
    text_append(text, "\"", 1);
    text_append_escaped(text, string);
    text_append(text, "\"", 1);
}

void text_append_size(struct text *text, uint64_t bytes)
{
    if (bytes < 1024) {
        text_format(text, bytes == 1 ? "%lu byte" : "%lu bytes", bytes);
        return;
    }
    int scale = 1;
    while (scale < 4 && bytes >> 10 * (scale + 1)) scale++;
    uint64_t tenths = (uint64_t)(((unsigned __int128)bytes * 20 >> 10 * scale) + 1) / 2;
    text_format(text, "%lu.%lu %ciB", tenths / 10, tenths % 10, " KMGT"[scale]);
}

void text_append_milliseconds(struct text *text, uint64_t nanoseconds)
{
    text_format(text, "%lu.%03lu", nanoseconds / MILLISECOND, nanoseconds / MICROSECOND % 1000);
}

/* Takes in what a system call has put after the end. */
static bool extend(struct text *text, long length)
{
    if (length > 0) text->length += length;
    if (text->capacity) text->bytes[text->length] = '\0';
    return length > 0;
}

bool text_append_link(struct text *text, const char *path)
{
    long room = (long)make_room(text, PATH_MAX);
    long length = system_call(SYS_readlinkat, AT_FDCWD, path, text->bytes + text->length, room);
    return extend(text, length < room ? length : 0);
}

bool text_append_working_folder(struct text *text)
{
    size_t room = make_room(text, PATH_MAX);
    long size = system_call(SYS_getcwd, text->bytes + text->length, room);
    return extend(text, size > 0 && text->bytes[text->length] == '/' ? size - 1 : 0);
}

long text_read(struct text *text, int descriptor)
{
    for (;;) {
        size_t room = make_room(text, 1);
        if (!room) return -EFBIG;
        long got = system_call(SYS_read, descriptor, text->bytes + text->length, room);
        if (!extend(text, got) && got != -EINTR) return got;
    }
}

static _Atomic bool is_impatient;

void text_stop_waiting_for_readers(void)
{
    is_impatient = true;
}

/* A pipe, socket or terminal that has any room takes PIPE_BUF bytes without blocking. */
static long write_some(int descriptor, const char *bytes, size_t length)
{
    enum { PATIENCE_MS = 2000 };
    if (is_impatient && system_call(SYS_lseek, descriptor, 0, SEEK_CUR) == -ESPIPE) {
        struct pollfd room = {descriptor, POLLOUT, 0};
        long ready = system_call(SYS_poll, &room, 1, PATIENCE_MS);
        if (!ready || ready == -EINTR) return ready ? ready : -ETIMEDOUT;
        if (length > PIPE_BUF) length = PIPE_BUF;
    }
    return system_call(SYS_write, descriptor, bytes, length);
}

static long write_all(int descriptor, const char *bytes, size_t length)
{
    enum { PATIENCE_MS = 5000 }; /* for a descriptor that the program made non-blocking */
    while (length) {
        long written = write_some(descriptor, bytes, length);
        struct pollfd room = {descriptor, POLLOUT, 0};
        if (written == -EINTR) continue;
        if (written == -EAGAIN && system_call(SYS_poll, &room, 1, PATIENCE_MS)) continue;
        if (written <= 0) return written ? written : -EIO;
        bytes += written;
        length -= written;
    }
    return 0;
}

long text_write(const struct text *text, int descriptor)
{
    uint64_t side_effects = SIGNAL_BIT(SIGPIPE) | SIGNAL_BIT(SIGXFSZ), pending = 0;
    uint64_t mask = system_mask_signals(SIG_BLOCK, side_effects);
    system_call(SYS_rt_sigpending, &pending, sizeof pending);
    long error = write_all(descriptor, text->bytes, text->length);
    uint64_t raised = side_effects & ~pending;
    if (error == -EPIPE || error == -EFBIG)
        system_call(SYS_rt_sigtimedwait, &raised, NULL, &(struct timespec){0}, sizeof raised);
    system_mask_signals(SIG_UNBLOCK, side_effects & ~mask);
    return error;
}
