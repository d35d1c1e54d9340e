/* One line on standard error, starting with "houki: ". Formats are those of text_format, and
 * control characters in the result are escaped. Safe in a signal handler. */
#pragma once

__attribute__((format(printf, 1, 2))) void message_print(const char *format, ...);
__attribute__((format(printf, 1, 2), cold)) _Noreturn void message_abort(const char *format, ...);
