#include "preload/output/progress_line.h"

#include "collectors/leaks/live/progress.h"
#include "preload/settings/settings.h"
#include "stackscan/linux/system.h"

#include <unistd.h>

static uint64_t next_due;
static bool is_shown;

static void show(unsigned percent)
{
    if (system_now() < next_due) return;
    next_due = system_now() + 100 * MILLISECOND;
    if (!destination_is_terminal(&(struct destination){.kind = DESTINATION_STDERR})) return;
    char bytes[64];
    struct text line = text_in_buffer(bytes, sizeof bytes);
    text_format(&line, "\rhouki: analysing the live heap: %u%%", percent);
    is_shown = !text_write(&line, STDERR_FILENO);
}

void progress_line_begin(void)
{
    progress_listener = settings.lists_live_heap ? show : NULL;
    next_due = system_now() + 500 * MILLISECOND;
}

void progress_line_end(void)
{
    char bytes[64];
    struct text line = text_in_buffer(bytes, sizeof bytes);
    text_format(&line, "\r%40s\r", "");
    if (is_shown) text_write(&line, STDERR_FILENO);
    is_shown = false;
}
