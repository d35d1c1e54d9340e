/* Shortens the names of C++ and Rust functions to what a reader needs to tell them apart. */
#pragma once

/* Where the name proper starts, after the return type that a template's instance has. */
const char *name_after_return_type(const char *name);

/* Without a return type or ABI tags, and with `...` for long lists of arguments or parameters.
 * A name that has no scope, or whose brackets do not pair, stays whole. The caller frees it. */
char *name_shortened(const char *name);
