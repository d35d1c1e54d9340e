/* What kind of executable a file is, from its #! line or its ELF headers. */
#pragma once

enum executable_kind {
    EXECUTABLE_DYNAMIC,
    EXECUTABLE_LOADER, /* ld.so itself: it names no loader, yet preloads into what it is given */
    EXECUTABLE_STATIC, /* position-independent or not */
    EXECUTABLE_32_BIT,
    EXECUTABLE_FOREIGN,
    EXECUTABLE_SCRIPT,
    EXECUTABLE_UNREADABLE, /* which the kernel may still run */
    EXECUTABLE_INVALID,
};

struct executable {
    enum executable_kind kind;
    const char *interpreter; /* a dynamic program's loader, or a script's if it has a #! line */
    const char *argument;    /* the rest of that line */
};

struct executable executable_read(const char *path);
