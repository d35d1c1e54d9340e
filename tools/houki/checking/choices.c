#include "tools/houki/checking/choices.h"

#include "tools/houki/checking/saving.h"
#include "tools/houki/common.h"
#include "tools/houki/message.h"
#include "tools/houki/settings.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static struct choices choices = {.patience = 10};

static void take_baseline(const char *path)
{
    baseline_read(&choices.baseline, path);
}

static void take_wait(const char *value)
{
    char *end;
    choices.patience = strtod(value, &end);
    if (end == value || *end || !(choices.patience >= 0))
        message_exit(STATUS_REFUSED,
                     "--wait %s is not valid: expected a number of seconds, such as 60 or 0",
                     value);
}

static void take_output(const char *path)
{
    choices.output = path;
}

static void take_format(const char *name)
{
    choices.format = format_named(name);
    if (!choices.format)
        message_exit(STATUS_REFUSED, "--format %s is not valid: expected %s", name, format_names());
}

static void take_all_frames(const char *unused)
{
    (void)unused;
    choices.style.shows_all_frames = true;
}

static void take_log_file(const char *path)
{
    choices.log_file = path;
}

const struct own_option choices_options[] = {
    {"--baseline", "FILE", "count only the stacks that this saved report lacks", take_baseline},
    {"--wait", "SECONDS", "for processes that outlive the program (default 10)", take_wait},
    {"--output", "FILE", "also write there: .xml is JUnit; .sarif, .html, ...", take_output},
    {"--format", "FORMAT", "of --output, where its ending does not say", take_format},
    {"--all-frames", NULL, "show the frames of runtimes, and whole template names",
     take_all_frames},
    {"--log-file", "FILE", "write a log that ctest -T memcheck reads", take_log_file},
    {0},
};

/* It is for this command: each of the program's processes keeps its own status. */
static int take_exit_code(void)
{
    const char *value = settings_value("HOUKI_EXITCODE");
    char *end;
    long code = value ? strtol(value, &end, 10) : STATUS_FOUND;
    if (value && (*end || code < 0 || code > UINT8_MAX))
        message_exit(STATUS_REFUSED,
                     "HOUKI_EXITCODE=%s is not valid: expected an exit status from 0 to 255",
                     value);
    unsetenv("HOUKI_EXITCODE");
    return (int)code;
}

static void check_file(const char *flag, const char *path, const char *program)
{
    if (path && path_is_same_file(path, program))
        message_exit(STATUS_REFUSED, "%s %s would overwrite the program", flag, path);
    if (path && !path_is_writable(path))
        message_exit(STATUS_REFUSED, "%s: cannot write %s: %s", flag, path, strerror(errno));
}

struct choices *choices_settle(const char *program)
{
    choices.saved = settings_value("HOUKI_REPORT");
    if (choices.saved && !strcasecmp(choices.saved, "stderr")) choices.saved = NULL;
    choices.exit_code = take_exit_code();
    saving_check(choices.saved, program);
    check_file("--output", choices.output, program);
    check_file("--log-file", choices.log_file, program);
    if (choices.format && !choices.output)
        message_exit(STATUS_REFUSED, "--format needs --output FILE");
    if (choices.output && !choices.format)
        choices.format = format_for_path(choices.output) ?: format_named("text");
    return &choices;
}
