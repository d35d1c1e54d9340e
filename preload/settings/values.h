/* Reading the value of a setting. Letter case and surrounding blanks do not matter. Each function
 * returns false, and leaves its result alone, for anything that it does not accept. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct value {
    const char *start, *end;
};

struct value value_trimmed(const char *string);

bool value_is(struct value value, const char *lower_case_word);

/* "512", "8M", "1.5 GiB". The units are all powers of 1024. */
bool value_as_size(struct value value, size_t *bytes);

/* A whole number up to `most`, which `unit` may follow. */
bool value_as_number(struct value value, const char *unit, unsigned most, unsigned *number);

/* Seconds, with a fraction if need be, or a number with ms, s, m or h. */
bool value_as_duration(struct value value, uint64_t *nanoseconds);

/* "USR2", "SIGRTMIN+1", "12". */
bool value_as_signal(struct value value, int *number);

bool value_as_string(struct value value, char *buffer, size_t capacity);

/* Items between commas, at least one. Each gets a zero after it, and the last gets two. A list that
 * is refused leaves the buffer empty. */
bool value_as_list(struct value value, char *buffer, size_t capacity);
