/* The only pointer to a block is in a register or the red zone of a thread that is stopped,
 * either while it computes or while it sleeps. */
#include "tests/programs/kit/kit.h"

#include <time.h>

/* Shared with the assembly below. */
void *volatile held[32 * 8];
volatile int is_holding, may_return, sleeps;
const struct timespec nap = {0, 20 * 1000 * 1000};

/* Each loads from `held`, waits until it may return, and stores back what it loaded.
 * Without unwind information the whole stack would count as live, signal frames and all. */
void hold_in_general(void), hold_in_preserved(void), hold_in_red_zone(void);
void hold_in_xmm(void), hold_in_ymm(void), hold_in_zmm(void);

__asm__(".pushsection .text\n"
        ".macro wait_for_release\n"
        "    movl $1, is_holding(%rip)\n"
        "1:  cmpl $0, sleeps(%rip)\n"
        "    je 2f\n"
        "    mov $35, %eax\n" /* nanosleep */
        "    lea nap(%rip), %rdi\n"
        "    xor %esi, %esi\n"
        "    syscall\n"
        "2:  pause\n"
        "    cmpl $0, may_return(%rip)\n"
        "    je 1b\n"
        ".endm\n"

        ".macro holder name, move, width, registers:vararg\n"
        "\\name:\n"
        "    .cfi_startproc\n"
        "    .irp saved, rbx, rbp, r12, r13, r14, r15\n"
        "    push %\\saved\n"
        "    .cfi_adjust_cfa_offset 8\n"
        "    .cfi_rel_offset %\\saved, 0\n"
        "    .endr\n"
        "    .set offset, 0\n"
        "    .irp register, \\registers\n"
        "    \\move held + offset(%rip), %\\register\n"
        "    .set offset, offset + \\width\n"
        "    .endr\n"
        "    wait_for_release\n"
        "    .set offset, 0\n"
        "    .irp register, \\registers\n"
        "    \\move %\\register, held + offset(%rip)\n"
        "    .set offset, offset + \\width\n"
        "    .endr\n"
        "    .irp saved, r15, r14, r13, r12, rbp, rbx\n"
        "    pop %\\saved\n"
        "    .cfi_adjust_cfa_offset -8\n"
        "    .endr\n"
        "    ret\n"
        "    .cfi_endproc\n"
        ".endm\n"

        "holder hold_in_general, mov, 8, rax, rbx, rcx, rdx, rsi, rdi, rbp, "
        "r8, r9, r10, r11, r12, r13, r14, r15\n"
        "holder hold_in_preserved, mov, 8, rbx, rdx, rbp, r8, r9, r10, r12, r13, r14, r15\n"
        "holder hold_in_xmm, movdqu, 16, xmm0, xmm1, xmm7, xmm8, xmm14, xmm15\n"
        "holder hold_in_ymm, vmovdqu, 32, ymm0, ymm1, ymm7, ymm8, ymm14, ymm15\n"
        "holder hold_in_zmm, vmovdqu64, 64, zmm0, zmm7, zmm15, zmm16, zmm17, zmm31\n"

        "hold_in_red_zone:\n"
        "    .cfi_startproc\n"
        "    lea held(%rip), %rsi\n"
        "    lea -128(%rsp), %rdi\n"
        "    mov $16, %ecx\n"
        "    rep movsq\n"
        "    wait_for_release\n"
        "    lea -128(%rsp), %rsi\n"
        "    lea held(%rip), %rdi\n"
        "    mov $16, %ecx\n"
        "    rep movsq\n"
        "    ret\n"
        "    .cfi_endproc\n"
        ".popsection");

enum activity { COMPUTING, SLEEPING };

static void *run_holder(void *holder)
{
    ((void (*)(void))holder)();
    return NULL;
}

/* A thread of its own makes the canaries, so that no live register or frame has seen them. */
static void *fill_held(void *unused)
{
    for (int i = 0; i < COUNT_OF(held); i++) held[i] = canary();
    scrub();
    return unused;
}

static void hold(void (*holder)(void), int pointer_count, enum activity activity)
{
    is_holding = may_return = false;
    sleeps = activity == SLEEPING;
    join(spawn(fill_held, NULL));
    pthread_t thread = spawn(run_holder, holder);
    AWAIT(is_holding);
    for (int i = 0; i < COUNT_OF(held); i++) held[i] = NULL;
    churn();
    may_return = true;
    join(thread);
    for (int i = 0; i < pointer_count; i++) EXPECT(is_intact(held[i]));
}

CASE(general_registers)
{
    hold(hold_in_general, 15, COMPUTING);
}

CASE(general_registers_in_sleep)
{
    hold(hold_in_preserved, 10, SLEEPING);
}

CASE(red_zone)
{
    hold(hold_in_red_zone, 16, COMPUTING);
}

CASE(red_zone_in_sleep)
{
    hold(hold_in_red_zone, 16, SLEEPING);
}

/* Every width that the processor has. */
static void hold_in_vectors(enum activity activity)
{
    hold(hold_in_xmm, 6 * 2, activity);
    if (__builtin_cpu_supports("avx")) hold(hold_in_ymm, 6 * 4, activity);
    if (__builtin_cpu_supports("avx512f")) hold(hold_in_zmm, 6 * 8, activity);
}

CASE(vector_registers, .skips_ignore_free = true)
{
    hold_in_vectors(COMPUTING);
}

CASE(vector_registers_in_sleep, .skips_ignore_free = true)
{
    hold_in_vectors(SLEEPING);
}
