#include "stackscan/roots/kernel_probes.h"

#include "stackscan/linux/proc.h"
#include "stackscan/linux/system.h"
#include "stackscan/linux/text.h"

#include <string.h>
#include <sys/epoll.h>

#define KNOWN_DATA UINT64_C(0xfedcba9876543210)

static void find_known_data(const char *line, void *is_found)
{
    const char *data = proc_after(line, "tfd:") ? strstr(line, "data:") : NULL;
    if (data) data += strlen("data:");
    *(bool *)is_found |= data && proc_parse(&data, 16) == KNOWN_DATA;
}

/* One instance watches another, so that this needs no call that the program does not make too. */
static int try_epoll(bool *is_shown)
{
    int poller = (int)system_call(SYS_epoll_create1, EPOLL_CLOEXEC);
    if (poller < 0) return poller;
    int watched = (int)system_call(SYS_epoll_create1, EPOLL_CLOEXEC);
    struct epoll_event event = {EPOLLIN, {.u64 = KNOWN_DATA}};
    int error = watched < 0
                    ? watched
                    : (int)system_call(SYS_epoll_ctl, poller, EPOLL_CTL_ADD, watched, &event);
    char bytes[64];
    struct text path = text_in_buffer(bytes, sizeof bytes);
    text_format(&path, "/proc/thread-self/fdinfo/%d", poller);
    if (!error) error = proc_each_line(path.bytes, find_known_data, is_shown);
    system_close(poller);
    if (watched >= 0) system_close(watched);
    return error;
}

enum obstacle kernel_probe_epoll(void)
{
    static bool is_shown;
    int error = is_shown ? 0 : try_epoll(&is_shown);
    if (error == -EMFILE || error == -ENFILE || error == -ENOMEM) return obstacle_from_proc(error);
    return is_shown ? OBSTACLE_NONE : OBSTACLE_EPOLL;
}

static bool has_timer(int id)
{
    return !system_call(SYS_timer_gettime, id, &(struct itimerspec){0});
}

static bool has_early_timer(void)
{
    enum { IDS_TRIED = 256 };
    for (int id = 0; id < IDS_TRIED; id++)
        if (has_timer(id)) return true;
    return false;
}

static void find_known_value(const char *line, void *is_found)
{
    const char *value = proc_after(line, "signal:") ? strchr(line, '/') : NULL;
    if (value) value++;
    *(bool *)is_found |= value && proc_parse(&value, 16) == KNOWN_DATA;
}

static bool are_timers_shown;

/* Makes a timer for a moment, and looks for it in the list. Returns its id, or -errno. */
static int try_timer(void)
{
    int id = -ENOSYS;
    struct sigevent event = {.sigev_notify = SIGEV_NONE,
                             .sigev_value.sival_ptr = (void *)KNOWN_DATA};
    long error = system_call(SYS_timer_create, CLOCK_MONOTONIC, &event, &id);
    if (error || id < 0) return error ? (int)error : id;
    proc_each_line("/proc/self/timers", find_known_value, &are_timers_shown);
    system_call(SYS_timer_delete, id);
    return id;
}

/* Each process's ids count up from zero, and two new timers show whether that is so. Then every
 * timer has a lower id than those, and an id that was found unused stays so. Where no timer can be
 * made, all that is left is to try the first ids. */
static bool may_have_unlisted_timers(void)
{
    static int process, lowest;
    int first = try_timer();
    if (are_timers_shown) return false;
    if (first < 0) return has_early_timer();
    if (try_timer() <= first) return true;
    if (process != system_process_id() || first < lowest) lowest = 0;
    process = system_process_id();
    while (lowest < first && !has_timer(lowest)) lowest++;
    return lowest < first;
}

/* A filter may end a process that makes a timer, if the program was not expected to. A list is then
 * taken at its word. */
enum obstacle kernel_probe_timers(bool has_list)
{
    are_timers_shown &= has_list;
    if (has_list && !are_timers_shown && system_has_filter()) return OBSTACLE_NONE;
    return !are_timers_shown && may_have_unlisted_timers() ? OBSTACLE_TIMERS : OBSTACLE_NONE;
}
