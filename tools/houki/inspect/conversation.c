#include "tools/houki/inspect/conversation.h"

#include "tools/houki/common.h"
#include "tools/houki/inspect/status.h"
#include "tools/houki/message.h"
#include "tools/houki/report/input/parser.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum {
    FIRST_NAP = 2,
    LONGEST_NAP = 100,
    QUIET_TIME = 500,
    TIME_TO_START = 2000
}; /* in milliseconds */

struct conversation {
    const struct target *target;
    uint64_t request;
    int64_t began;
    int child;
    bool shows_progress;
};

static volatile sig_atomic_t interruption;

static void note_interruption(int number)
{
    interruption = number;
}

static void handle_interruptions(void (*handler)(int))
{
    static const int numbers[] = {SIGINT, SIGTERM, SIGHUP};
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++) {
        struct sigaction old;
        if (!sigaction(numbers[i], NULL, &old) && old.sa_handler != SIG_IGN)
            sigaction(numbers[i], &(struct sigaction){.sa_handler = handler}, NULL);
    }
}

static int64_t nanoseconds_on(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

static int64_t milliseconds_since(int64_t start)
{
    return (nanoseconds_on(CLOCK_MONOTONIC) - start) / 1000000;
}

static bool is_patient(int64_t start)
{
    return milliseconds_since(start) < INT64_C(1000) * INSPECTION_PATIENCE;
}

static void take_nap(unsigned turn)
{
    unsigned time = FIRST_NAP * (turn + 1);
    usleep(1000 * (time < LONGEST_NAP ? time : LONGEST_NAP));
}

/* Returns why there is no child, or NULL. Once asked, the process may make one at any moment, so an
 * interruption waits a little for that. */
static const char *ask(struct conversation *talk)
{
    enum { TURNS_AFTER_INTERRUPTION = 20 };
    while (milliseconds_since(talk->began) < TIME_TO_START && target_is_starting(talk->target))
        take_nap(1);
    struct sign first = target_sign(talk->target);
    bool has_other = false;
    for (unsigned turn = 0, late = 0; is_patient(talk->began); turn++) {
        if (interruption && late++ == TURNS_AFTER_INTERRUPTION) break;
        const char *objection =
            interruption ? NULL : target_send(talk->target, INSPECTION_ASK, talk->request, turn);
        if (objection) return objection;
        take_nap(turn);
        has_other = false;
        if ((talk->child = target_child(talk->target, talk->request, &has_other))) return NULL;
        struct sign sign = target_sign(talk->target);
        if (sign.state != INSPECTION_READY && sign.size != first.size) return sign_explain(sign);
    }
    return has_other ? "another inspection of it is under way"
                     : text_format("it has not answered in %d seconds", INSPECTION_PATIENCE);
}

static void show_progress(struct conversation *talk, const char *line)
{
    if (!isdigit((unsigned char)*line) || milliseconds_since(talk->began) < QUIET_TIME ||
        !isatty(STDERR_FILENO))
        return;
    fprintf(stderr, "\rhouki: analysing the live heap: %lu%%", strtoul(line, NULL, 10));
    talk->shows_progress = true;
}

/* The report's line, or NULL. */
static char *read_answer(struct conversation *talk, FILE *pipe)
{
    char *line = NULL, shown[8] = "";
    size_t size = 0;
    ssize_t length = 0;
    while ((length = getline(&line, &size, pipe)) > 0 && *line != '{' && !interruption) {
        if (strcmp(line, shown) != 0 || !talk->shows_progress) show_progress(talk, line);
        snprintf(shown, sizeof shown, "%s", line);
    }
    if (talk->shows_progress) fprintf(stderr, "\r%40s\r", "");
    if (length > 0 && *line == '{' && line[length - 1] == '\n') return line;
    free(line);
    return NULL;
}

static const char *listen_to_child(struct conversation *talk, char **answer)
{
    int file = open(text_format("/proc/%d/fd/%d", talk->child, INSPECTION_PIPE),
                    O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    FILE *pipe = file < 0 || fcntl(file, F_SETFL, 0) ? NULL : fdopen(file, "r");
    if (!pipe) return text_format("its snapshot cannot be reached: %s", strerror(errno));
    *answer = read_answer(talk, pipe);
    fclose(pipe);
    return *answer ? NULL
                   : "its snapshot ended without a report; memory may have run out, or the process "
                     "has run another program";
}

static struct task_status status_of_child(const struct conversation *talk)
{
    struct task_status status = status_of(talk->child);
    return status.parent == talk->target->id ? status : (struct task_status){0};
}

/* A child whose pipe is closed soon ends. Killing it could leave its own children to the process,
 * which would also stall if it waited while the child gives back its memory. */
static void see_child_off(const struct conversation *talk)
{
    int64_t began = nanoseconds_on(CLOCK_MONOTONIC);
    for (unsigned turn = 0; status_of_child(talk).state && is_patient(began); take_nap(turn++))
        if (!status_is_alive(status_of_child(talk)) &&
            target_send(talk->target, INSPECTION_END, talk->request, turn))
            break;
}

static const char *parse(const char *answer, struct document **document)
{
    json_error_t error;
    char *problem = NULL;
    json_t *json = parser_parse(answer, strlen(answer), &error);
    *document = json ? document_from_json(json, &problem) : NULL;
    if (!*document) return text_format("its answer is damaged: %s", problem ?: error.text);
    const char *skipped = field_string(json, "skipped");
    if (!*skipped) skipped = field_string(json, "reachable_skipped");
    if (!strcmp(skipped, "no_memory"))
        return "there is not enough memory for the analysis, which takes about 80 bytes a block";
    return *skipped ? text_format("its heap could not be read (%s)", skipped) : NULL;
}

struct document *conversation_hold(const struct target *target)
{
    struct conversation talk = {target, nanoseconds_on(CLOCK_REALTIME) & ~1,
                                .began = nanoseconds_on(CLOCK_MONOTONIC)};
    char *answer = NULL;
    struct document *document = NULL;
    handle_interruptions(note_interruption);
    const char *problem = ask(&talk);
    if (!problem) problem = listen_to_child(&talk, &answer);
    handle_interruptions(SIG_DFL);
    if (talk.child) see_child_off(&talk);
    if (interruption) raise(interruption);
    if (answer) problem = parse(answer, &document);
    if (problem)
        message_exit(STATUS_REFUSED, "cannot inspect %s (pid %d): %s", target->name, target->id,
                     problem);
    free(answer);
    return document;
}
