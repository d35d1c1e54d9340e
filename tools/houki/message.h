/* What the command says when something is wrong: one line on stderr, which is safe for a terminal
 * whatever the user's text in it holds. */
#pragma once

/* The last two are what shells use. */
enum status {
    STATUS_REFUSED = 2,
    STATUS_FOUND = 23,
    STATUS_UNCHECKED = 24,
    STATUS_CANNOT_RUN = 126,
    STATUS_NOT_FOUND = 127
};

__attribute__((format(printf, 1, 2))) void message_print(const char *format, ...);

__attribute__((format(printf, 2, 3))) _Noreturn void message_exit(enum status status,
                                                                  const char *format, ...);

/* Ends the command once it has printed what was asked for, failing if that could not be written. */
_Noreturn void message_exit_after_output(void);
