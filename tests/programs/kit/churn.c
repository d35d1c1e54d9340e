#include "tests/programs/kit/kit.h"

#include <stdatomic.h>

enum { CHURN_BYTE = 0xEE, BALLAST_NODES = 128 << 10, LEAST_STEPS = 3 };

void *canary_of(size_t size)
{
    void *block = malloc(size);
    EXPECT(block);
    return memset(block, CANARY_BYTE, size);
}

void *canary(void)
{
    return canary_of(CANARY_SIZE);
}

bool is_filled(const void *block, int byte, size_t size)
{
    const unsigned char *bytes = block;
    return !size || (*bytes == (unsigned char)byte && !memcmp(bytes, bytes + 1, size - 1));
}

bool is_intact(const void *block)
{
    return is_filled(block, CANARY_BYTE, CANARY_SIZE);
}

NOINLINE void canaries_fill(void *volatile *slots)
{
    for (int i = 0; i < MANY; i++) slots[i] = canary();
}

void canaries_verify(void *volatile *slots)
{
    for (int i = 0; i < MANY; i++) EXPECT(is_intact(slots[i]));
}

void canaries_hold_in(void *volatile *slots)
{
    canaries_fill(slots);
    churn();
    canaries_verify(slots);
}

NOINLINE void scrub(void)
{
    char dead[4096];
    explicit_bzero(dead, sizeof dead);
    __asm__ volatile(".irp r, eax, ecx, edx, esi, edi, r8d, r9d, r10d, r11d\n"
                     "xor %%\\r, %%\\r\n"
                     ".endr" ::
                         : "rax", "rcx", "rdx", "rsi", "rdi", "r8", "r9", "r10", "r11");
}

static size_t leak(size_t size)
{
    void *block = malloc(size);
    EXPECT(block);
    memset(block, CHURN_BYTE, size);
    return size;
}

NOINLINE void churn_mb(size_t megabytes)
{
    scrub();
    for (size_t total = 0, i = 0; total < megabytes * MB; i++)
        total += leak(i % 2 ? CANARY_SIZE : i % 4096 ? 16 + i * 8 % 1024 : 40000);
}

void churn(void)
{
    churn_mb(CHURN_MB);
}

NOINLINE void churn_blocks_of(size_t size)
{
    scrub();
    for (size_t total = 0; total < CHURN_MB * MB;) total += leak(size);
}

void ballast(void)
{
    static void *volatile head;
    for (int i = 0; i < BALLAST_NODES; i++) {
        void **node = malloc(3 * sizeof *node);
        EXPECT(node);
        *node = head;
        head = node;
    }
}

static pthread_t churner;
static atomic_bool may_stop;
static _Atomic size_t churned_megabytes;

/* The naps let the other threads get back into their system calls between collections. */
static void *churn_until_stopped(void *unused)
{
    for (; !may_stop || churned_megabytes < CHURN_MB; churned_megabytes++) {
        churn_mb(1);
        usleep(200);
    }
    return unused;
}

void churner_start(void)
{
    may_stop = false;
    churned_megabytes = 0;
    churner = spawn(churn_until_stopped, NULL);
}

void churner_stop(void)
{
    may_stop = true;
    join(churner);
}

size_t churner_megabytes(void)
{
    return churned_megabytes;
}

void while_churning(void (*step)(void))
{
    churner_start();
    for (int steps = 0; steps < LEAST_STEPS || churned_megabytes < CHURN_MB; steps++) step();
    churner_stop();
}
