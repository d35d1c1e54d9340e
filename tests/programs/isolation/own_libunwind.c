/* A program that is linked with libunwind, and walks its own stack. */
#include "tests/programs/reports/scene.h"

#include <libunwind.h>

static int file_with_text(void)
{
    int file = memfd_create("text", 0);
    REQUIRE(pwrite(file, "text", 4, 0) == 4);
    return file;
}

static bool is_untouched(int file)
{
    return lseek(file, 0, SEEK_CUR) == 0 && lseek(file, 0, SEEK_END) == 4;
}

static void lose_in_handler(int number)
{
    lose(number);
}

/* The files get the descriptors that a pipe would have got at start-up. */
SCENE(walks_with_files_open)
{
    int first = file_with_text(), second = file_with_text(), frames = 0;
    unw_context_t context;
    unw_cursor_t cursor;
    REQUIRE(!unw_getcontext(&context) && !unw_init_local(&cursor, &context));
    while (unw_step(&cursor) > 0) frames++;
    REQUIRE(frames >= 2 && is_untouched(first) && is_untouched(second));
    REQUIRE(signal(SIGUSR1, lose_in_handler) != SIG_ERR && !raise(SIGUSR1));
}
