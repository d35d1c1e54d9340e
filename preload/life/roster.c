#include "preload/life/roster.h"

#include "preload/fallback/fallback.h"
#include "preload/settings/process.h"
#include "stackscan/linux/system.h"
#include "stackscan/stop/world.h"

#include <sys/single_threaded.h>
#include <sys/wait.h>

/* Not PATH_MAX, since this may be a signal handler's stack. */
enum { SHORT_NOTE = 128, LONGEST_PATH = 400 };

static bool may_write(void)
{
    return roster_is_kept() && !system_has_programs_filter();
}

static struct text begin(char *bytes, size_t size, const char *note, int process)
{
    struct text text = text_in_buffer(bytes, size);
    text_format(&text, "{\"version\": 1, \"note\": \"%s\", \"pid\": %d", note, process);
    return text;
}

static void append_beside_threads(void *text)
{
    destination_append(&settings.report, text);
}

/* With signals blocked, so that no handler finds the descriptor. */
static void append_alone(const struct text *text)
{
    uint64_t mask = system_mask_signals(SIG_BLOCK, UINT64_MAX);
    long file = system_call(SYS_openat, AT_FDCWD, settings.report.path,
                            O_WRONLY | O_APPEND | O_CLOEXEC | O_NONBLOCK);
    if (file >= 0) {
        text_write(text, (int)file);
        system_close((int)file);
    }
    system_mask_signals(SIG_SETMASK, mask);
}

/* A thread that forks keeps others out of world_enter while it waits for the fallback arena. */
static void send(struct text *text, bool is_alone)
{
    text_format(text, "}\n");
    if (is_alone || fallback_is_interrupted() || !world_enter(append_beside_threads, text))
        append_alone(text);
}

static void introduce(const char *note, bool is_alone)
{
    static char bytes[PROCESS_LONGEST_ARGUMENTS + 6 * NAME_MAX + 2 * SHORT_NOTE];
    struct text text = begin(bytes, sizeof bytes, note, system_process_id());
    text_format(&text, ", \"program\": ");
    text_append_json(&text, process_name());
    text_format(&text, ", \"arguments\": %s, \"mode\": \"%s\", \"excluded\": %s",
                process_arguments(), settings_mode()->name,
                settings.is_excluded ? "true" : "false");
    send(&text, is_alone);
}

void roster_note_start(void)
{
    if (may_write()) introduce("start", __libc_single_threaded);
}

void roster_note_fork(void)
{
    if (may_write() && !settings_mode()->has_no_heap) introduce("fork", true);
}

/* Leaves out a field that does not fit, and keeps room for the end of the line. */
static void add_if_it_fits(struct text *text, const char *name, const char *value)
{
    size_t before = text->length;
    text_format(text, ", \"%s\": ", name);
    text_append_json(text, value);
    if (text->length + sizeof "}\n" > text->capacity) text->length = before;
}

static void note_running(const char *note, int process, const char *file)
{
    char bytes[SHORT_NOTE + 2 * LONGEST_PATH], folder[LONGEST_PATH];
    struct text text = begin(bytes, sizeof bytes, note, process);
    if (!file || !system_can_read(file)) file = "";
    add_if_it_fits(&text, "file", file);
    if (*file != '/' && system_call(SYS_getcwd, folder, sizeof folder) > 0)
        add_if_it_fits(&text, "folder", folder);
    send(&text, __libc_single_threaded);
}

void roster_note_exec(const char *file)
{
    if (may_write()) note_running("exec", system_process_id(), file);
}

void roster_note_spawn(int child, const char *file)
{
    if (may_write()) note_running("spawn", child, file);
}

void roster_note_end(bool will_report)
{
    if (!may_write()) return;
    char bytes[SHORT_NOTE];
    struct text text =
        begin(bytes, sizeof bytes, will_report ? "end" : "quit", system_process_id());
    send(&text, __libc_single_threaded);
}

void roster_note_status(int child, int status)
{
    if (child <= 0 || !(WIFEXITED(status) || WIFSIGNALED(status)) || !may_write()) return;
    char bytes[SHORT_NOTE];
    struct text text = begin(bytes, sizeof bytes, "status", child);
    text_format(&text, ", \"status\": %d", status);
    send(&text, __libc_single_threaded);
}
