#include "preload/values.h"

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

bool value_as_size(struct value value, size_t *bytes)
{
    uint64_t whole, fraction = 0, scale, fraction_scale = 1;
    unsigned shift;
    if (!take_digits(&value, &whole, &scale)) return false;
    if (value.start < value.end && *value.start == '.') {
        value.start++;
        if (!take_digits(&value, &fraction, &fraction_scale)) return false;
    }
    if (!shift_of_unit(trim(value), &shift) || (!shift && fraction_scale > 1)) return false;
    if (whole > (uint64_t)INT64_MAX >> shift) return false;
    *bytes = (whole << shift) + (uint64_t)(((unsigned __int128)fraction << shift) / fraction_scale);
    return true;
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
