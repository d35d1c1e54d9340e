#include "preload/output/report.h"

#include "collectors/cycle/collection.h"
#include "collectors/cycle/statistics.h"
#include "collectors/leaks/check.h"
#include "collectors/leaks/live/live.h"
#include "collectors/leaks/watch.h"
#include "collectors/mark/memory_view.h"
#include "preload/names/command.h"
#include "preload/names/keep_patterns.h"
#include "preload/names/module_files.h"
#include "preload/names/paths.h"
#include "preload/names/suppression_reader.h"
#include "preload/output/formats.h"
#include "preload/output/progress_line.h"
#include "preload/settings/process.h"
#include "preload/settings/settings.h"
#include "stackscan/frames/unwinder.h"
#include "stackscan/linux/message.h"
#include "stackscan/linux/proc.h"
#include "stackscan/linux/system.h"
#include "stackscan/roots/ended_threads.h"
#include "stackscan/roots/kernel_roots.h"

#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

__attribute__((weak, visibility("default"))) const char *__lsan_default_suppressions(void);

static struct region document_region = {.limit = (size_t)64 << 30};
static struct region text_region = {.limit = (size_t)64 << 30};
static struct snapshot snapshot = {.shared = {.limit = 1 << 20, .is_shared = true}};
static unsigned sequence;
static bool is_forked;

bool report_is_wanted(void)
{
    return settings.report.kind != DESTINATION_NONE;
}

void report_prepare(void)
{
    const char *error = unwinder_load();
    if (error) message_print("cannot load libunwind (%s); some stacks will be cut short", error);
    ended_threads_prepare();
    command_find();
    module_files_start();
    process_arguments();

    const char *rules = __lsan_default_suppressions ? __lsan_default_suppressions() : NULL;
    if (rules)
        suppressions_read(rules, strlen(rules), "__lsan_default_suppressions", "the program");
}

static bool has_anything_to_list(const struct findings *findings)
{
    return findings->leak_count || findings->possible_count || findings->growing_count ||
           findings->live_count || findings->suppressed.blocks;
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
    if (findings->has_names && (findings->growing_count || findings->live_count))
        paths_name(&document);
    if (document.truncated) {
        message_print("the report was skipped: there is no memory to write it in");
    } else if (settings.report.is_json) {
        destination_write(&settings.report, &document);
    } else if (has_anything_to_list(findings) || findings->obstacle || !is_forked) {
        if (!has_anything_to_list(findings) || !findings->has_names || !lay_out(&document, &text)) {
            text = text_in_region(&text_region);
            format_plain(findings, &text);
        }
        destination_write(&settings.report, &text);
    }
    region_shrink(&document_region, 0);
    region_shrink(&text_region, 0);
}

static enum report_type type_of_reports(void)
{
    if (settings_mode()->on_loss == LOST_IS_WATCHED) return REPORT_CHECK;
    bool reclaims = settings_mode()->on_loss == LOST_IS_RECLAIMED;
    return reclaims && !settings.has_error ? REPORT_GARBAGE : REPORT_LEAKS;
}

/* What was found so far is worth telling even if this last look fails. */
static enum obstacle find_evidence(const struct cycle *cycle, enum obstacle *incomplete)
{
    enum obstacle obstacle = cycle->obstacle ? cycle->obstacle : watch_look(&cycle->world);
    if (obstacle && !watch_totals().looks) return obstacle;
    if (obstacle) *incomplete = obstacle;
    return check_find_events();
}

static struct findings find(const struct cycle *cycle, const char *reason)
{
    struct findings findings = {reason, sequence, type_of_reports(), .obstacle = cycle->obstacle};
    findings.check = (struct check){.as_garbage = findings.type == REPORT_GARBAGE,
                                    .lists_live_heap =
                                        settings.lists_live_heap && findings.type != REPORT_CHECK};
    if (statistics.stood_down == OBSTACLE_SECOND_ALLOCATOR)
        findings.incomplete = OBSTACLE_SECOND_ALLOCATOR;
    progress_line_begin();
    if (findings.type == REPORT_CHECK)
        findings.obstacle = find_evidence(cycle, &findings.incomplete);
    else if (!findings.obstacle)
        findings.obstacle = check_find_lost(&cycle->world, &findings.check);
    if (!findings.obstacle) findings.requests = kernel_roots_requests();
    return findings;
}

static void finish(struct findings *findings)
{
    findings_complete(findings);
    if (!findings->obstacle && !has_anything_to_list(findings))
        findings->obstacle = findings->incomplete;
    progress_line_end();
    if (findings->check.lists_live_heap && findings->check.live_obstacle)
        message_print("the live heap was left out (%s)",
                      obstacle_name(findings->check.live_obstacle));
    send(findings);
    live_clear();
    if (!findings->obstacle) ledger_close();
}

bool report_await_snapshot(void)
{
    if (!snapshot.shared.size) return true;
    while (snapshot_poll(&snapshot) == SNAPSHOT_WORKING) system_sleep(MILLISECOND);
    bool is_written = snapshot_poll(&snapshot) == SNAPSHOT_DONE;
    snapshot_release(&snapshot, true);
    sequence -= !is_written;
    return is_written;
}

bool report_write(struct cycle *cycle, const char *reason, bool resumes)
{
    report_await_snapshot();
    collection_interrupt();
    keep_patterns_apply();
    sequence++;
    bool is_stopped = cycle_stop(cycle);
    struct findings findings = find(cycle, reason);
    if (is_stopped && resumes) cycle_resume(cycle);
    finish(&findings);
    return findings.leaked.blocks > findings.excused.blocks &&
           settings_mode()->on_free != FREE_IS_IGNORED;
}

struct report_request {
    const char *reason;
    struct cycle cycle;
    bool has_leaks, is_written;
    int child;
};

static void stop_and_write(void *argument)
{
    struct report_request *request = argument;
    request->has_leaks =
        report_is_wanted() && report_write(&(struct cycle){0}, request->reason, true);
}

static bool write_in_child(void *argument)
{
    const struct report_request *request = argument;
    struct findings findings = find(&request->cycle, request->reason);
    if (findings.obstacle) return false;
    finish(&findings);
    return true;
}

/* The child needs the standard descriptors only if it writes to one. */
static void start_child(void *argument)
{
    struct report_request *request = argument;
    const struct destination *to = &settings.report;
    bool is_plain_file = to->kind == DESTINATION_FILE && !proc_after(to->path, "/dev/") &&
                         !proc_after(to->path, "/proc/");
    snapshot.kept_descriptors = is_plain_file ? 0 : STDERR_FILENO + 1;
    keep_patterns_apply();
    if (!report_is_wanted() || !cycle_stop(&request->cycle)) return;
    sequence++;
    if (ledger_prepare() &&
        memory_view_fork(&request->cycle.world, &snapshot, 0, write_in_child, request))
        request->child = snapshot.child;
    else
        sequence--;
    cycle_resume(&request->cycle);
    statistics_record(&request->cycle);
}

static void end_child(void *request)
{
    ((struct report_request *)request)->is_written = report_await_snapshot();
}

void report_from_snapshot(const char *reason)
{
    struct report_request request = {.reason = reason};
    world_enter(start_child, &request);
    if (request.child) {
        system_call(SYS_waitid, P_PID, request.child, NULL, WEXITED | WNOWAIT | __WALL, NULL);
        world_enter(end_child, &request);
    }
    if (!request.is_written) report_now(reason);
}

bool report_now(const char *reason)
{
    struct report_request request = {.reason = reason};
    world_enter(stop_and_write, &request);
    return request.has_leaks;
}

void report_after_fork_in_child(void)
{
    snapshot_forget(&snapshot);
    sequence = 0;
    is_forked = true;
}
