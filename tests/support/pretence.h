/* Makes the kernel seem to be another one, for the rest of a test. */
#pragma once

/* Returns a result or -errno. */
typedef long pretence_answer(long *arguments);

/* From now on `answer` takes the place of a system call, which must have at most five arguments. */
void pretend(int number, pretence_answer *answer);

/* For an answer to make the real call. */
long pretence_pass_on(int number, const long *arguments);

/* Opening a path with `part` in it opens `other` instead. One such rule holds at a time. */
void pretend_file(const char *part, const char *other);
