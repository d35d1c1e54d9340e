#include "tools/houki/bench/rounds.h"

#include "tools/houki/bench/runner.h"
#include "tools/houki/common.h"
#include "tools/houki/message.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/printing.h"

#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

struct progress {
    struct trial *trial;
    struct behaviour expected;
    bool has_expected;
    size_t runs_done;
    double seconds_spent;
};

static void add_note(struct trial *trial, const char *note)
{
    APPEND(trial->notes, trial->note_count) = note;
}

static void clear_progress(const struct trial *trial)
{
    if (trial->shows_progress && isatty(STDERR_FILENO)) fputs("\r\x1b[K", stderr);
}

static void show_progress(const struct progress *progress, unsigned round,
                          const struct contender *contender)
{
    const struct trial *trial = progress->trial;
    size_t all = (trial->warmups + trial->runs) * trial->contender_count,
           done = progress->runs_done;
    if (!trial->shows_progress) return;
    clear_progress(trial);
    bool is_warmup = round < trial->warmups;
    fprintf(stderr, "[%3zu%%] %s %u of %u: ", done < all ? 100 * done / all : 99,
            is_warmup ? "warm-up" : "run", 1 + round - (is_warmup ? 0 : trial->warmups),
            is_warmup ? trial->warmups : trial->runs);
    print_escaped(stderr, contender->name, "");
    if (done && done < all)
        fprintf(stderr, ", about %.0f s left",
                progress->seconds_spent / (double)done * (double)(all - done));
    if (!isatty(STDERR_FILENO)) fputc('\n', stderr);
}

static const char *ending_of(const struct run *run)
{
    int status = run->behaviour.status;
    const char *ending =
        WIFSIGNALED(status)
            ? text_format("was killed by SIG%s", sigabbrev_np(WTERMSIG(status)) ?: "RT")
            : text_format("exited with status %d", WEXITSTATUS(status));
    return status && *run->last_error ? text_format("%s (\"%s\")", ending, run->last_error)
                                      : ending;
}

static void learn_from_glibc(struct progress *progress, const struct run *run)
{
    struct trial *trial = progress->trial;
    if (run->end || (progress->has_expected && run->behaviour.status != progress->expected.status))
        clear_progress(trial);
    if (run->end)
        message_exit(STATUS_REFUSED,
                     "under glibc the program passed the time limit of %g s; raise --time-limit",
                     trial->time_limit);
    if (!progress->has_expected) {
        progress->expected = run->behaviour;
        progress->has_expected = true;
        if (run->behaviour.status)
            add_note(trial, text_format("Under glibc the program %s.", ending_of(run)));
    } else if (run->behaviour.status != progress->expected.status) {
        message_exit(STATUS_REFUSED,
                     "under glibc the program ends differently from run to run: this time it %s",
                     ending_of(run));
    } else if (trial->compares_output &&
               run->behaviour.output_digest != progress->expected.output_digest) {
        trial->compares_output = false;
        add_note(trial, "Under glibc the output varies from run to run, so it was not compared.");
    }
}

static const char *difference_in(const struct progress *progress, const struct run *run)
{
    if (run->end)
        return text_format("it passed the time limit of %g s", progress->trial->time_limit);
    if (run->has_not_loaded) return "the loader could not preload it";
    if (run->behaviour.status != progress->expected.status)
        return text_format("its status differs from glibc's: the program %s", ending_of(run));
    return NULL;
}

/* Returns the signal that cut it short, or 0. */
static int take_turn(struct progress *progress, struct contender *contender, unsigned round)
{
    struct trial *trial = progress->trial;
    show_progress(progress, round, contender);
    struct run run = runner_run(trial, contender);
    if (run.end == RUN_INTERRUPTED) return run.signal;
    progress->seconds_spent += run.sample.values[WALL_SECONDS];
    if (contender == trial->contenders)
        learn_from_glibc(progress, &run);
    else
        contender->flag = difference_in(progress, &run);
    contender->has_other_output |= run.behaviour.output_digest != progress->expected.output_digest;
    if (run.stood_down)
        contender->remark =
            text_format("stood down (%s), and ran as a plain allocator", run.stood_down);
    if (round >= trial->warmups) APPEND(contender->samples, contender->sample_count) = run.sample;
    return 0;
}

/* Only at the end is it known whether the output is the same each time under glibc. */
static void flag_other_output(struct trial *trial)
{
    for (size_t i = 1; trial->compares_output && i < trial->contender_count; i++)
        if (trial->contenders[i].has_other_output && !trial->contenders[i].flag)
            trial->contenders[i].flag = "its output differs from glibc's";
}

/* A run can slow the next, as by leaving the system's free memory cold. So the contenders sit round
 * a table in seats 0, 1, -1, 2, -2 and so on. The seats take their turns in that order, and after
 * each round all move by one. Who follows whom then keeps changing: a balanced Latin square. */
static size_t whose_turn(size_t count, size_t round, size_t turn)
{
    size_t seat = (round + (turn % 2 ? (turn + 1) / 2 : count - turn / 2)) % count;
    return !seat ? 0 : seat <= count / 2 ? 2 * seat - 1 : 2 * (count - seat);
}

int rounds_run(struct trial *trial)
{
    struct progress progress = {.trial = trial};
    int signal = 0;
    for (unsigned round = 0; round < trial->warmups + trial->runs && !signal; round++) {
        for (size_t turn = 0; turn < trial->contender_count && !signal;
             turn++, progress.runs_done++) {
            struct contender *contender =
                &trial->contenders[whose_turn(trial->contender_count, round, turn)];
            if (!contender->flag) signal = take_turn(&progress, contender, round);
        }
    }
    clear_progress(trial);
    flag_other_output(trial);
    if (signal) add_note(trial, "The benchmark was interrupted.");
    return signal;
}
