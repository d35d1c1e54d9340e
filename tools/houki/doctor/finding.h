/* The lines that `houki doctor` prints. */
#pragma once

enum verdict {
    VERDICT_OK,
    VERDICT_NOTE,   /* Houki works, with a difference */
    VERDICT_FAILED, /* it cannot collect */
};

/* One line: the subject, the verdict, and what was found and follows from it. */
__attribute__((format(printf, 3, 4))) void finding_print(const char *subject, enum verdict verdict,
                                                         const char *format, ...);
