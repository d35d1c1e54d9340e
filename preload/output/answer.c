#include "preload/output/answer.h"

#include "collectors/cycle/statistics.h"
#include "collectors/leaks/live/progress.h"
#include "collectors/leaks/recording.h"
#include "preload/names/keep_patterns.h"
#include "preload/output/formats.h"
#include "preload/settings/settings.h"
#include "stackscan/linux/inspection_protocol.h"
#include "stackscan/linux/system.h"
#include "stackscan/roots/ended_threads.h"
#include "stackscan/roots/kernel_roots.h"

#include <sys/ioctl.h>

static struct region document_region = {.limit = (size_t)64 << 30};
static int pipe_ends[2];

/* There is no point in going on for a command that has gone. */
static void send(const struct text *text)
{
    if (text_write(text, pipe_ends[1])) system_call(SYS_exit_group, 0);
}

static void send_progress(unsigned percent)
{
    char bytes[8];
    struct text line = text_in_buffer(bytes, sizeof bytes);
    text_format(&line, "%u\n", percent);
    send(&line);
}

/* If memory runs out, the kernel is to kill this process and not the program. */
static void step_forward_for_killing(void)
{
    long file = system_call(SYS_openat, AT_FDCWD, "/proc/self/oom_score_adj", O_WRONLY);
    if (file < 0) return;
    system_call(SYS_write, file, "1000", 4);
    system_close((int)file);
}

/* Once the first line has been read, the command has the only reading end. */
static bool await_command(uint64_t request)
{
    char bytes[16];
    struct text name = text_in_buffer(bytes, sizeof bytes);
    text_format(&name, INSPECTION_CHILD_NAME, (unsigned)request);
    if (system_call(SYS_pipe2, pipe_ends, 0) || pipe_ends[0] != INSPECTION_PIPE) return false;
    int unread = (int)system_call(SYS_write, pipe_ends[1], "\n", 1);
    system_call(SYS_prctl, PR_SET_NAME, name.bytes);
    for (uint64_t end = system_now() + INSPECTION_PATIENCE * SECOND;
         unread && system_now() < end;) {
        system_sleep(MILLISECOND);
        system_call(SYS_ioctl, pipe_ends[0], FIONREAD, &unread);
    }
    system_close(pipe_ends[0]);
    return !unread;
}

/* Whatever the mode would do with them, lost blocks are told as leaks. Only where frees are ignored
 * would that be wrong. */
static struct findings find(struct answer *answer)
{
    bool is_garbage = settings_mode()->on_free == FREE_IS_IGNORED;
    struct findings findings = {"inspect", 1, is_garbage ? REPORT_GARBAGE : REPORT_LEAKS,
                                .check = {.as_garbage = is_garbage, .lists_live_heap = true}};
    if (statistics.stood_down == OBSTACLE_SECOND_ALLOCATOR)
        findings.incomplete = OBSTACLE_SECOND_ALLOCATOR;
    cycle_put_table_in_order(&answer->cycle);
    ledger_forget_events();
    ended_threads_prepare();
    keep_patterns_apply();
    if (!recording_depth) records_write_by_size();
    findings.obstacle = check_find_lost(&answer->cycle.world, &findings.check);
    if (!findings.obstacle) findings.requests = kernel_roots_requests();
    findings_complete(&findings);
    return findings;
}

bool answer_in_child(void *answer)
{
    step_forward_for_killing();
    if (!await_command(((struct answer *)answer)->request)) return false;
    progress_listener = send_progress;
    struct findings findings = find(answer);
    struct text document = text_in_region(&document_region);
    format_json(&findings, &document);
    if (!document.truncated) send(&document);
    return true;
}
