/* Says what a root is, in the program's terms. With the world stopped, inside memory_view_run. */
#pragma once
#include "collectors/mark/memory_view.h"
#include "stackscan/frames/locations.h"
#include "stackscan/roots/holding_frame.h"

/* One word of a root. All zeros stand for a keeper. */
struct root_word {
    const void *at;
    uint32_t area;        /* the same for the words of one stack, or of one mapping */
    uint32_t thread : 28; /* its index among the stopped threads, plus one; or 0 */
    enum root_kind kind : 4;
};

struct root_word root_word_of(const struct root *root, const void *at);

enum holder_kind {
    HOLDER_UNKNOWN,
    HOLDER_GLOBAL,
    HOLDER_STACK,
    HOLDER_REGISTER,
    HOLDER_THREAD_STORAGE,
    HOLDER_MAPPING,
    HOLDER_EPOLL,
    HOLDER_TIMER,
    HOLDER_SIGNAL_STACK,
    HOLDER_KEPT,
};

struct holder {
    enum holder_kind kind;
    int thread;
    location where; /* of the global, the frame or the word; of the executable, for storage; or 0 */
    struct place_in_frame place;
    int64_t below_thread_pointer; /* for thread storage */
};

struct holder holder_describe(struct root_word word);
