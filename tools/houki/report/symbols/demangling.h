/* Runs libiberty's demanglers, with limits. A mangled name can refer back to its own parts, so a
 * short one can stand for gigabytes of text, or for hours of work that print nothing. */
#pragma once

/* Each returns NULL for a name that is not of its language, or that is past the limits. The caller
 * frees the result. Rust's is for both of its schemes, and leaves out hashes. */
char *demangle_cxx(const char *symbol);
char *demangle_rust(const char *symbol);
