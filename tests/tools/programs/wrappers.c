/* Usage: wrappers [new]. Leaks by every route for which a rule could be too wide. With `new`, each
 * route loses a further block of NEW bytes, which no rule for the old leaks may hide. */
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>

/* Keeps a function whole and apart. */
#if __has_attribute(noipa)
#define APART static __attribute__((noipa))
#else
#define APART static __attribute__((noinline))
#endif
#define LOSE(block) (sink = (block), sink = NULL)

enum { NEW = 1000 };

struct box {
    void *content;
};

static void *volatile sink;
static volatile bool is_new;

/* clang-format off */
APART void *grab(size_t size) { return malloc(size); }
APART void old_leak(void) { LOSE(grab(1)); }
APART void new_leak(void) { LOSE(grab(NEW)); }

APART void *inner(size_t size) { return calloc(1, size); }
APART char *outer(size_t size) { return inner(size); }
APART void old_through_two(void) { LOSE(outer(2)); }
APART void new_through_two(void) { LOSE(outer(NEW)); }

APART void grow(struct box *box, size_t size) { box->content = malloc(size); }
APART void fill(struct box *box, size_t size) { grow(box, size); }
APART void old_in_box(void) { static struct box box; fill(&box, 3); LOSE(&box); box.content = NULL; }
APART void new_in_box(void) { static struct box box; fill(&box, NEW); LOSE(&box); box.content = NULL; }

APART void lose(size_t size) { LOSE(malloc(size)); }
APART void old_by_helper(void) { lose(4); }
APART void new_by_helper(void) { lose(NEW); }

APART void *only_for_main(size_t size) { return malloc(size); }

APART void new_below(void) { LOSE(malloc(NEW)); }
APART void dispatch(void) { LOSE(malloc(5)); if (is_new) new_below(); }

static inline void new_inlined(void) { LOSE(malloc(NEW)); }
APART void dispatch_inline(void) { LOSE(malloc(6)); if (is_new) new_inlined(); }

APART void new_by_pointer(void) { LOSE(malloc(NEW)); }
static void (*volatile hook)(void) = new_by_pointer;
APART void dispatch_by_pointer(void) { LOSE(malloc(7)); if (is_new) hook(); }

APART void new_in_thread(void) { LOSE(malloc(NEW)); }
APART void *work(void *unused) { LOSE(malloc(8)); if (is_new) new_in_thread(); return unused; }
/* clang-format on */

int main(int count, char **arguments)
{
    is_new = count > 1 && *arguments[1];
    LOSE(malloc(9));
    LOSE(only_for_main(10));
    old_leak();
    old_through_two();
    old_in_box();
    old_by_helper();
    dispatch();
    dispatch_inline();
    dispatch_by_pointer();
    pthread_t thread;
    if (pthread_create(&thread, NULL, work, NULL) || pthread_join(thread, NULL)) return 1;
    if (!is_new) return 0;
    new_leak();
    new_through_two();
    new_in_box();
    new_by_helper();
    return 0;
}
