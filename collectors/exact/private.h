/* What libhouki-distributed needs beyond the public interface. The two libraries are released
 * together, and these functions may change with any release. */
#pragma once
#include "collectors/exact/houki_exact.h"

#pragma GCC visibility push(default)

/* Sets the reason for houki_last_error, and returns false. */
__attribute__((format(printf, 1, 2))) bool houki_private_fail(const char *format, ...);

/* Weak references. The token of an object with a finalizer is the pointer that the finalizer will
 * get, and lasts until then. Other values have none. Reviving gives NULL once the object is known
 * to be dead, and is only for objects without fields. */
const void *houki_private_token(houki_heap *heap, houki_value value);
houki_value houki_private_revive(houki_heap *heap, const void *token);

/* A root range that a trace does not start from. */
bool houki_private_add_outer_roots(houki_heap *heap, const void *start, size_t size);

/* A trace visits, once, the token of each object of one type that it reaches. It starts from the
 * roots, and goes on from whatever it is given. Until it ends, nothing else may use the heap. */
struct houki_private_trace {
    houki_heap *heap;
    int type;
    void (*visit)(const void *token, void *context);
    void *context;
};
void houki_private_trace_roots(const struct houki_private_trace *trace);
void houki_private_trace_from(const struct houki_private_trace *trace, houki_value object);
void houki_private_trace_end(const struct houki_private_trace *trace);

#pragma GCC visibility pop
