/* Reads the documents of a file, one at a time, and says on stderr what is wrong with it.
 *
 * A process that is killed while it writes leaves half a document, and others then append to that.
 * So after damage in a file of Houki's, reading goes on at the next document that can be found. */
#pragma once
#include "tools/houki/report/document.h"
#include "tools/houki/report/input/brackets.h"
#include "tools/houki/report/input/source.h"

enum { READER_MOST_BYTES = 1 << 30, READER_MOST_DEPTH = 32 };

struct reader {
    const char *name;
    struct source source;
    bool growing; /* the file is still being written, so half a document is no error yet */
    void (*take_note)(json_t *note); /* if set, gets each object that has a `note` */
    size_t most_bytes;
    size_t documents, errors;

    struct brackets brackets;
    bool seeking, stopped;
};

struct reader reader_on(int descriptor, const char *name);

/* NULL when there is no more, or no more for now. */
struct document *reader_next(struct reader *reader);

/* The descriptor stays open. */
void reader_free(struct reader *reader);
