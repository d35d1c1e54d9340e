#include "preload/settings/settings.h"

#include "collectors/records/stack_table.h"
#include "preload/settings/process.h"
#include "stackscan/linux/message.h"
#include "stackscan/linux/proc.h"

#include <signal.h>
#include <string.h>

#define PREFIX "HOUKI_"
#define SIZES "a size such as 512K, 8M or 2G"
#define DESTINATIONS "stderr or the path of a file"

enum { MOST_GROWTH = 10000, SHOWN_LENGTH = 60 };

struct settings settings;

const char *trigger_name(bool watches_stack)
{
    return watches_stack ? "stack" : "volume";
}

/* Choices are listed by a function that returns NULL after the last. */

static const char *mode_choice(size_t index)
{
    return index < MODE_COUNT ? modes[index].name : NULL;
}

static const char *collector_choice(size_t index)
{
    return collectors[index] ? collectors[index]->name : NULL;
}

static const char *tracker_choice(size_t index)
{
    return trackers[index] ? trackers[index]->name : NULL;
}

static const char *trigger_choice(size_t index)
{
    return index < 2 ? trigger_name(!index) : NULL;
}

static const char *pointers_choice(size_t index)
{
    return index == 0 ? "any" : index == 1 ? "aligned" : NULL;
}

static const char *io_uring_choice(size_t index)
{
    return index == 0 ? "wait" : index == 1 ? "reclaim" : NULL;
}

static const char *known_choice(size_t index)
{
    return index == 0 ? "hide" : index == 1 ? "list" : NULL;
}

static const char *switch_choice(size_t index)
{
    return index == 0 ? "0" : index == 1 ? "1" : NULL;
}

static bool choose(struct value value, const char *(*choice)(size_t), size_t *index)
{
    for (*index = 0; choice(*index); ++*index)
        if (value_is(value, choice(*index))) return true;
    return false;
}

static void list_choices(struct text *text, const char *(*choice)(size_t))
{
    for (size_t i = 0; choice(i); i++)
        text_format(text, "%s%s", !i ? "" : choice(i + 1) ? ", " : " or ", choice(i));
}

static bool read_mode(struct value value)
{
    size_t index;
    if (!choose(value, mode_choice, &index)) return false;
    settings.mode = index;
    return true;
}

static bool read_collector(struct value value)
{
    size_t index;
    if (!choose(value, collector_choice, &index)) return false;
    settings.collector = collectors[index];
    return true;
}

static bool read_tracker(struct value value)
{
    size_t index;
    if (!choose(value, tracker_choice, &index)) return false;
    settings.tracker = trackers[index];
    return true;
}

/* Sets `result` to whether the value is the one of two choices that has index `meant`. */
static bool read_either(struct value value, const char *(*choice)(size_t), size_t meant,
                        bool *result)
{
    size_t index;
    if (!choose(value, choice, &index)) return false;
    *result = index == meant;
    return true;
}

static bool read_trigger(struct value value)
{
    return read_either(value, trigger_choice, 0, &settings.policy.watches_stack);
}

static bool read_io_uring(struct value value)
{
    return read_either(value, io_uring_choice, 1, &settings.ignores_requests);
}

static bool read_known(struct value value)
{
    return read_either(value, known_choice, 1, &settings.lists_known_blocks);
}

static bool read_reachable(struct value value)
{
    return read_either(value, switch_choice, 1, &settings.lists_live_heap);
}

static bool has_min_heap, has_growth, has_pointers, has_grace;

static bool read_pointers(struct value value)
{
    return has_pointers = read_either(value, pointers_choice, 0, &settings.has_odd_pointers);
}

static bool read_grace(struct value value)
{
    return has_grace = value_as_size(value, &settings.grace);
}

static bool read_plain_stop(struct value value)
{
    return value_as_size(value, &settings.plain_stop);
}

static bool read_min_heap(struct value value)
{
    has_min_heap = true;
    settings.policy.backs_off = false;
    return value_as_size(value, &settings.policy.least_growth);
}

static bool read_max_heap(struct value value)
{
    size_t bytes;
    if (!value_as_size(value, &bytes) || !bytes) return false;
    settings.max_heap = bytes;
    return true;
}

static bool read_growth(struct value value)
{
    has_growth = true;
    settings.policy.backs_off = false;
    return value_as_number(value, "%", MOST_GROWTH, &settings.policy.growth_percent);
}

static bool read_statistics(struct value value)
{
    static char room[PATH_MAX];
    return destination_parse(&settings.statistics, PREFIX "STATS", value, room);
}

static bool read_report(struct value value)
{
    static char room[PATH_MAX];
    return destination_parse(&settings.report, PREFIX "REPORT", value, room);
}

/* Not the signals that cannot be caught, that faults raise, or that glibc keeps. */
static bool read_report_signal(struct value value)
{
    static const int unusable[] = {SIGKILL, SIGSTOP, SIGSEGV, SIGBUS,  SIGFPE,
                                   SIGILL,  SIGTRAP, SIGSYS,  SIGABRT, SIGCHLD};
    int number;
    if (!value_as_signal(value, &number) || (number > SIGSYS && number < SIGRTMIN)) return false;
    for (size_t i = 0; i < sizeof unusable / sizeof *unusable; i++)
        if (number == unusable[i]) return false;
    settings.report_signal = number;
    return true;
}

static bool read_report_every(struct value value)
{
    return value_as_duration(value, &settings.report_interval) && settings.report_interval;
}

/* What is wrong with the files is not a bad setting: see names/suppression_files.h. */
static bool read_suppressions(struct value value)
{
    settings.suppressions = value.start;
    return true;
}

static bool read_exit_code(struct value value)
{
    unsigned code;
    if (!value_as_number(value, "", UINT8_MAX, &code)) return false;
    settings.exit_code = (int)code;
    settings.has_exit_code = code != 0;
    return true;
}

static bool read_stack_depth(struct value value)
{
    unsigned depth;
    if (!value_as_number(value, "", MOST_FRAMES, &depth) || !depth) return false;
    settings.stack_depth = depth;
    return true;
}

static bool read_only(struct value value)
{
    char name[NAME_MAX + 1];
    if (!value_as_string(value, name, sizeof name)) return false;
    settings.is_named = process_is_named(name);
    settings.is_excluded = !settings.is_named;
    return true;
}

static bool read_keep(struct value value)
{
    static char room[4096];
    if (value_as_list(value, room, sizeof room)) settings.keep = room;
    return settings.keep;
}

static const struct variable {
    const char *name;
    bool (*read)(struct value value);
    const char *accepts;
    const char *(*choice)(size_t index);
} variables[] = {
    {"MODE", read_mode, NULL, mode_choice},
    {"COLLECTOR", read_collector, NULL, collector_choice},
    {"TRIGGER", read_trigger, NULL, trigger_choice},
    {"TRACKER", read_tracker, NULL, tracker_choice},
    {"PLAIN_STOP", read_plain_stop, SIZES ", or 0", NULL},
    {"MIN_HEAP", read_min_heap, SIZES, NULL},
    {"MAX_HEAP", read_max_heap, SIZES ", above zero", NULL},
    {"GROWTH", read_growth, "a percentage from 0 to 10000", NULL},
    {"POINTERS", read_pointers, NULL, pointers_choice},
    {"GRACE", read_grace, SIZES ", or 0", NULL},
    {"IO_URING", read_io_uring, NULL, io_uring_choice},
    {"KNOWN", read_known, NULL, known_choice},
    {"STATS", read_statistics, DESTINATIONS, NULL},
    {"REPORT", read_report, DESTINATIONS, NULL},
    {"REPORT_SIGNAL", read_report_signal, "a signal that can be caught, such as USR2 or RTMIN+1",
     NULL},
    {"REPORT_EVERY", read_report_every, "a number of seconds above zero, such as 60 or 0.5", NULL},
    {"REACHABLE", read_reachable, NULL, switch_choice},
    {"SUPPRESSIONS", read_suppressions, "paths, separated by colons", NULL},
    {"EXITCODE", read_exit_code, "an exit status from 0 to 255", NULL},
    {"STACK_DEPTH", read_stack_depth, "a number of frames from 1 to 256", NULL},
    {"KEEP", read_keep, "functions or modules, separated by commas, in under 4096 bytes", NULL},
    {"ONLY", read_only, "the name of a program", NULL},
};

enum { VARIABLE_COUNT = sizeof variables / sizeof *variables };

static const char *variable_choice(size_t index)
{
    return index < VARIABLE_COUNT ? variables[index].name : NULL;
}

static const struct variable *find_variable(const char *name, size_t length)
{
    for (const struct variable *at = variables; at < variables + VARIABLE_COUNT; at++)
        if (strlen(at->name) == length && !memcmp(at->name, name, length)) return at;
    return NULL;
}

/* What was set is cut short, so that what is accepted always fits in the line. */
static void complain(const char *entry, size_t name_length, const struct variable *variable)
{
    char bytes[480];
    struct text line = text_in_buffer(bytes, sizeof bytes);
    size_t length = variable ? strlen(entry) : name_length;
    text_append(&line, entry, length < SHOWN_LENGTH ? length : SHOWN_LENGTH);
    if (length > SHOWN_LENGTH) text_format(&line, "...");

    if (!variable) {
        text_format(&line, " is not a setting: expected " PREFIX " followed by ");
        list_choices(&line, variable_choice);
    } else {
        text_format(&line, " is not valid: expected %s",
                    variable->accepts ? variable->accepts : "");
        if (variable->choice) list_choices(&line, variable->choice);
    }
    message_print("%s; running without reclaiming", line.bytes);
    settings.has_error = true;
}

static void read_entry(const char *entry)
{
    size_t name_length = strcspn(entry, "=");
    const struct variable *variable =
        find_variable(entry + strlen(PREFIX), name_length - strlen(PREFIX));
    struct value value = value_trimmed(entry + name_length + (entry[name_length] == '='));
    if (!variable || (value.start < value.end && !variable->read(value)))
        complain(entry, name_length, variable);
}

/* Whether it is one of ours that is not in the table. */
static bool is_other_variable(const char *entry)
{
    return proc_after(entry, PREFIX "EXACT_COLLECTOR=") ||
           proc_after(entry, PREFIX "SUPPRESSIONS_ORIGIN=");
}

static void note_value(const char *entry, const char *prefix, const char **value)
{
    if (!*value) *value = proc_after(entry, prefix);
}

static bool forbids_colour(const char *entry)
{
    const char *value = proc_after(entry, "NO_COLOR=");
    return (value && *value) || !strcmp(entry, "TERM=dumb");
}

static void settle_reports(void)
{
    bool are_wanted = mode_always_reports(settings_mode()) || settings.report_signal ||
                      settings.report_interval || settings.lists_live_heap;
    if (are_wanted && settings.report.kind == DESTINATION_NONE)
        settings.report.kind = DESTINATION_STDERR;
    if (settings_mode()->has_no_heap) {
        settings.report.kind = DESTINATION_NONE;
        settings.report_interval = 0;
        settings.report_signal = 0;
    }
    destination_check(&settings.report);
}

/* A check reclaims nothing, and is how a user finds out whether io_uring hides any pointer. */
static void settle_by_mode(const struct mode *mode)
{
    enum { USUAL_GRACE = 2 << 20 };
    if (!has_growth && mode->growth_percent) settings.policy.growth_percent = mode->growth_percent;
    if (!has_min_heap && mode->least_growth) settings.policy.least_growth = mode->least_growth;
    if (!has_pointers) settings.has_odd_pointers = !mode->is_for_benchmarks;
    if (!has_grace) settings.grace = mode->is_for_benchmarks ? 0 : USUAL_GRACE;
    if (mode->on_loss != LOST_IS_RECLAIMED) settings.grace = 0;
    if (mode->on_loss == LOST_IS_KEPT || settings.has_error) settings.keep = NULL;
    if (mode->on_loss == LOST_IS_WATCHED) settings.ignores_requests = true;
}

void settings_read(char **environment)
{
    settings.collector = &lazy_collector;
    settings.policy =
        (struct trigger_policy){8 << 20, 100, .backs_off = true, .watches_stack = true};
    settings.plain_stop = 2 << 20;
    settings.max_heap = SIZE_MAX;
    settings.stack_depth = 30;
    settings.allows_colour = true;
    for (; environment && *environment; environment++) {
        if (proc_after(*environment, PREFIX) && !is_other_variable(*environment))
            read_entry(*environment);
        note_value(*environment, PREFIX "SUPPRESSIONS_ORIGIN=", &settings.suppressions_origin);
        note_value(*environment, "LSAN_OPTIONS=", &settings.sanitizer_options);
        if (forbids_colour(*environment)) settings.allows_colour = false;
    }

    if (settings.is_excluded) {
        settings.mode = MODE_OFF;
        settings.max_heap = SIZE_MAX;
        settings.statistics.kind = DESTINATION_NONE;
    }
    if (settings_mode()->on_loss == LOST_IS_WATCHED && settings.has_error)
        settings.mode = MODE_REPORT;
    settle_by_mode(settings_mode());
    destination_check(&settings.statistics);
    settle_reports();
}
