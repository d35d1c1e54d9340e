#include "tools/houki/report/symbols/demangling.h"

#include "tools/houki/report/memory.h"

#include <libiberty/demangle.h>
#include <setjmp.h>
#include <signal.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>

enum { LONGEST_NAME = 64 << 10, MOST_MICROSECONDS = 100 * 1000, MOST_TIMEOUTS = 16 };

typedef int demangler(const char *symbol, int options, demangle_callbackref take, void *unused);

static sigjmp_buf way_out;
static volatile sig_atomic_t timeouts;
static char output[LONGEST_NAME];
static size_t output_length;

static void take(const char *piece, size_t length, void *unused)
{
    (void)unused;
    if (length > sizeof output - output_length) siglongjmp(way_out, 1);
    memcpy(output + output_length, piece, length);
    output_length += length;
}

/* The demanglers hold no lock, and the loops that print nothing do not allocate. */
static void time_out(int signal)
{
    (void)signal;
    timeouts++;
    siglongjmp(way_out, 1);
}

/* The library starts the command with every signal blocked. */
static void prepare_timer(void)
{
    static bool is_prepared;
    if (is_prepared) return;
    is_prepared = true;
    sigaction(SIGVTALRM, &(struct sigaction){.sa_handler = time_out, .sa_flags = SA_NODEFER}, NULL);
    sigset_t timer;
    sigemptyset(&timer);
    sigaddset(&timer, SIGVTALRM);
    sigprocmask(SIG_UNBLOCK, &timer, NULL);
}

/* It counts processor time, so a busy machine changes no name. */
static void set_timer(long microseconds)
{
    setitimer(ITIMER_VIRTUAL, &(struct itimerval){.it_value.tv_usec = microseconds}, NULL);
}

static char *run(demangler *demangle, const char *symbol, int options)
{
    if (timeouts >= MOST_TIMEOUTS || strlen(symbol) > LONGEST_NAME) return NULL;
    prepare_timer();
    output_length = 0;
    if (sigsetjmp(way_out, 0)) {
        set_timer(0);
        return NULL;
    }
    set_timer(MOST_MICROSECONDS);
    bool is_valid = demangle(symbol, options, take, NULL);
    set_timer(0);
    return is_valid && output_length ? memory_checked(strndup(output, output_length)) : NULL;
}

char *demangle_cxx(const char *symbol)
{
    if (strncmp(symbol, "_Z", 2) != 0) return NULL;
    return run(cplus_demangle_v3_callback, symbol, DMGL_PARAMS | DMGL_TYPES);
}

/* Appends what the legacy scheme's escape at `from` stands for, and returns its length; or 0. */
static size_t unescape(const char *from, char **to)
{
    static const char *const escapes[] = {"@$SP$", "*$BP$", "&$RF$", "<$LT$",
                                          ">$GT$", "($LP$", ")$RP$", ",$C$"};
    for (size_t i = 0; i < sizeof escapes / sizeof *escapes; i++) {
        const char *escape = escapes[i] + 1;
        if (strncmp(from, escape, strlen(escape)) != 0) continue;
        *(*to)++ = *escapes[i];
        return strlen(escape);
    }
    size_t digits = strncmp(from, "$u", 2) == 0 ? strspn(from + 2, "0123456789abcdef") : 0;
    if (digits < 2 || digits > 5 || from[2 + digits] != '$') return 0;
    unsigned long code = strtoul(from + 2, NULL, 16);
    if (code < ' ') return 0;
    int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    *(*to)++ = (char)((more ? 0xFF80 >> more : 0) | code >> 6 * more);
    while (more--) *(*to)++ = (char)(0x80 | (code >> 6 * more & 0x3F));
    return digits + 3;
}

/* libiberty leaves the rest of a part as it is from the first letter that is not ASCII. */
static void finish_unescaping(char *name)
{
    char *to = strchr(name, '$');
    if (!to) return;
    for (const char *from = to; *from;) {
        size_t length = unescape(from, &to);
        if (length) {
            from += length;
        } else if (strncmp(from, "..", 2) == 0) {
            to = mempcpy(to, "::", 2);
            from += 2;
        } else {
            *to++ = *from++;
        }
    }
    *to = '\0';
}

/* The legacy scheme is a C++ name whose last part is "h" and 16 digits. */
char *demangle_rust(const char *symbol)
{
    bool is_legacy = strncmp(symbol, "_ZN", 3) == 0 && strstr(symbol, "17h");
    if (!is_legacy && strncmp(symbol, "_R", 2) != 0) return NULL;
    char *name = run(rust_demangle_callback, symbol, DMGL_NO_OPTS);
    if (name && is_legacy) finish_unescaping(name);
    return name;
}
