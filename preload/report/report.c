#include "preload/report/report.h"

#include "collectors/leaks/check.h"
#include "preload/report/command.h"
#include "preload/report/formats.h"
#include "preload/report/suppressions.h"
#include "preload/settings.h"
#include "stackscan/ended_threads.h"
#include "stackscan/linux/message.h"
#include "stackscan/unwinder.h"

#include <dlfcn.h>
#include <string.h>

static struct region document_region = {.limit = (size_t)64 << 30};
static struct region text_region = {.limit = (size_t)64 << 30};
static unsigned sequence;
static bool is_forked;

void report_prepare(void)
{
    const char *error = unwinder_load();
    if (error) message_print("cannot load libunwind (%s); some stacks will be cut short", error);
    ended_threads_prepare();
    command_find();

    const char *(*built_in)(void) = dlsym(RTLD_DEFAULT, "__lsan_default_suppressions");
    const char *rules = built_in ? built_in() : NULL;
    if (rules) suppressions_load(rules, strlen(rules), "__lsan_default_suppressions");
    dlerror(); /* the program must not find an error of Houki's there */
}

static bool has_anything_to_list(const struct findings *findings)
{
    return findings->leak_count || findings->growing_count || findings->suppressed.blocks;
}

/* A file cannot be asked for the rest later, so it gets everything. */
static bool lay_out(const struct text *document, struct text *text)
{
    const struct destination *destination = &settings.report;
    bool has_colour = settings.allows_colour && destination_is_terminal(destination);
    const char *arguments[] = {"report", has_colour ? "--color=always" : "--color=never", "-", NULL,
                               NULL};
    if (destination->kind == DESTINATION_FILE) arguments[2] = "--all", arguments[3] = "-";
    return command_filter(arguments, document, text);
}

static void send(const struct findings *findings)
{
    struct text document = text_in_region(&document_region), text = text_in_region(&text_region);
    format_json(findings, &document);
    if (document.truncated) {
        message_print("the report was skipped: there is no memory to write it in");
    } else if (settings.report.is_json) {
        destination_write(&settings.report, &document);
    } else if (has_anything_to_list(findings) || findings->obstacle || !is_forked) {
        bool needs_layout = has_anything_to_list(findings) || suppressions_count();
        if (!needs_layout || !findings->has_names || !lay_out(&document, &text)) {
            text = text_in_region(&text_region);
            format_plain(findings, &text);
        }
        destination_write(&settings.report, &text);
    }
    region_shrink(&document_region, 0);
    region_shrink(&text_region, 0);
}

bool report_write(struct cycle *cycle, enum obstacle stop, const char *reason, bool resumes)
{
    struct findings findings = {
        reason, ++sequence, settings.mode != MODE_REPORT && !settings.has_error, .obstacle = stop};
    if (!stop) findings.obstacle = check_find_lost(&cycle->world, findings.is_garbage);
    if (!stop && resumes) cycle_resume(cycle);
    findings_complete(&findings);
    send(&findings);
    if (!findings.obstacle) ledger_close();
    return findings.leaked.blocks && settings.mode != MODE_IGNORE_FREE;
}

struct request {
    const char *reason;
    bool has_leaks;
};

static void stop_and_write(void *argument)
{
    struct request *request = argument;
    struct cycle cycle = {0};
    request->has_leaks = report_write(&cycle, cycle_stop(&cycle), request->reason, true);
}

bool report_now(const char *reason)
{
    struct request request = {reason, false};
    world_enter(stop_and_write, &request);
    return request.has_leaks;
}

void report_after_fork_in_child(void)
{
    sequence = 0;
    is_forked = true;
}
