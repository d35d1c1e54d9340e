#include "preload/settings/values.h"

#include <signal.h>
#include <string.h>

static bool is_blank(char character)
{
    return character == ' ' || (character >= '\t' && character <= '\r');
}

static struct value trim(struct value value)
{
    while (value.start < value.end && is_blank(*value.start)) value.start++;
    while (value.start < value.end && is_blank(value.end[-1])) value.end--;
    return value;
}

struct value value_trimmed(const char *string)
{
    return trim((struct value){string, string + strlen(string)});
}

static int lower_case(char character)
{
    return character >= 'A' && character <= 'Z' ? character - 'A' + 'a' : character;
}

bool value_is(struct value value, const char *lower_case_word)
{
    for (; value.start < value.end; value.start++)
        if (lower_case(*value.start) != *lower_case_word++) return false;
    return !*lower_case_word;
}

/* Takes digits off the front. `scale` becomes ten to the power of their count. */
static bool take_digits(struct value *value, uint64_t *number, uint64_t *scale)
{
    const char *start = value->start;
    *number = 0, *scale = 1;
    for (; value->start < value->end && *value->start >= '0' && *value->start <= '9';
         value->start++) {
        if (__builtin_mul_overflow(*scale, 10, scale)) return false;
        *number = *number * 10 + (*value->start - '0');
    }
    return value->start > start;
}

static bool shift_of_unit(struct value unit, unsigned *shift)
{
    static const char letters[] = "kmgt";
    *shift = 0;
    if (value_is(unit, "") || value_is(unit, "b")) return true;
    const char *letter = strchr(letters, lower_case(*unit.start++));
    if (letter) *shift = 10 * (letter - letters + 1);
    return letter && (value_is(unit, "") || value_is(unit, "b") || value_is(unit, "ib"));
}

struct decimal {
    uint64_t whole, fraction, fraction_scale;
};

static bool take_decimal(struct value *value, struct decimal *number)
{
    uint64_t scale;
    *number = (struct decimal){.fraction_scale = 1};
    if (!take_digits(value, &number->whole, &scale)) return false;
    if (value->start == value->end || *value->start != '.') return true;
    value->start++;
    return take_digits(value, &number->fraction, &number->fraction_scale);
}

static bool multiply(struct decimal number, uint64_t unit, uint64_t *result)
{
    if (number.whole >= INT64_MAX / unit) return false;
    *result = number.whole * unit +
              (uint64_t)((unsigned __int128)number.fraction * unit / number.fraction_scale);
    return true;
}

bool value_as_size(struct value value, size_t *bytes)
{
    struct decimal number;
    unsigned shift;
    return take_decimal(&value, &number) && shift_of_unit(trim(value), &shift) &&
           (shift || number.fraction_scale == 1) && multiply(number, UINT64_C(1) << shift, bytes);
}

bool value_as_duration(struct value value, uint64_t *nanoseconds)
{
    static const struct {
        char name[4];
        uint64_t milliseconds;
    } units[] = {{"", 1000}, {"s", 1000}, {"ms", 1}, {"m", 60000}, {"min", 60000}, {"h", 3600000}};
    struct decimal number;
    if (!take_decimal(&value, &number)) return false;
    for (size_t i = 0; i < sizeof units / sizeof *units; i++)
        if (value_is(trim(value), units[i].name))
            return multiply(number, units[i].milliseconds * 1000000, nanoseconds);
    return false;
}

/* Takes a word off the front, in either case. */
static bool take_word(struct value *value, const char *word)
{
    const char *at = value->start;
    for (; *word; word++)
        if (at == value->end || lower_case(*at++) != lower_case(*word)) return false;
    value->start = at;
    return true;
}

static int real_time_signal(struct value value)
{
    bool is_from_start = take_word(&value, "rtmin");
    unsigned offset = 0;
    if (!is_from_start && !take_word(&value, "rtmax")) return 0;
    if (!value_is(value, "") && (!take_word(&value, is_from_start ? "+" : "-") ||
                                 !value_as_number(value, "", SIGRTMAX - SIGRTMIN, &offset)))
        return 0;
    return is_from_start ? SIGRTMIN + (int)offset : SIGRTMAX - (int)offset;
}

bool value_as_signal(struct value value, int *number)
{
    unsigned found = 0;
    if (!value_as_number(value, "", SIGRTMAX, &found)) {
        take_word(&value, "sig");
        found = real_time_signal(value);
    }
    for (int candidate = 1; !found && sigabbrev_np(candidate); candidate++) {
        struct value rest = value;
        if (take_word(&rest, sigabbrev_np(candidate)) && value_is(rest, "")) found = candidate;
    }
    if (found) *number = (int)found;
    return found;
}

bool value_as_number(struct value value, const char *unit, unsigned most, unsigned *number)
{
    uint64_t digits, scale;
    if (!take_digits(&value, &digits, &scale) || digits > most) return false;
    if (!value_is(value, "") && !value_is(trim(value), unit)) return false;
    *number = digits;
    return true;
}

bool value_as_string(struct value value, char *buffer, size_t capacity)
{
    size_t length = value.end - value.start;
    if (length >= capacity) return false;
    memcpy(buffer, value.start, length);
    buffer[length] = '\0';
    return true;
}

bool value_as_list(struct value value, char *buffer, size_t capacity)
{
    size_t used = 0;
    for (const char *at = value.start, *comma; at < value.end; at = comma + 1) {
        comma = memchr(at, ',', value.end - at) ?: value.end;
        struct value item = trim((struct value){at, comma});
        if (item.start == item.end) continue;
        if (!value_as_string(item, buffer + used, capacity - used - 1)) {
            used = 0;
            break;
        }
        used += item.end - item.start + 1;
    }
    buffer[used] = '\0';
    return used;
}
