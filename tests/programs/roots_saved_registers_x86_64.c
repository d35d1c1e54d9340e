/* The only pointer to a block is in a callee-saved register that setjmp or getcontext has stored.
 * glibc's setjmp disguises one of them, the frame pointer. */
#include "tests/programs/kit/kit.h"

#include <setjmp.h>
#include <ucontext.h>

enum { RBX, R12, R13, R14, R15, RBP, REGISTERS, DEPTH = 16 };

static const char *const names[REGISTERS] = {"rbx", "r12", "r13", "r14", "r15", "rbp"};

/* Moves the pointers into the registers and calls save(buffer, 1). Then clears the registers and
 * calls leave(buffer), which must resume the buffer. Finally moves the pointers back. */
void hold_across_jump(void **pointers, void *buffer, void *save, void (*leave)(void *));
__asm__(".text\n"
        "hold_across_jump:\n"
        ".cfi_startproc\n"
        ".irp r, rbx, r12, r13, r14, r15, rbp\n"
        "push %\\r\n"
        ".cfi_adjust_cfa_offset 8\n"
        ".cfi_rel_offset \\r, 0\n"
        "mov (%rdi), %\\r\n"
        "movq $0, (%rdi)\n"
        "add $8, %rdi\n"
        ".endr\n"
        ".irp r, rdi, rsi, rcx\n"
        "push %\\r\n"
        ".cfi_adjust_cfa_offset 8\n"
        ".endr\n"
        "mov %rsi, %rdi\n"
        "mov $1, %esi\n"
        "call *%rdx\n"
        "mov (%rsp), %rax\n"
        "test %rax, %rax\n"
        "jz 1f\n"
        "movq $0, (%rsp)\n"
        ".irp r, rbx, r12, r13, r14, r15, rbp\n"
        "xor %\\r, %\\r\n"
        ".endr\n"
        "mov 8(%rsp), %rdi\n"
        "call *%rax\n"
        "1: mov 16(%rsp), %rdi\n"
        "add $24, %rsp\n"
        ".cfi_adjust_cfa_offset -24\n"
        ".irp r, rbp, r15, r14, r13, r12, rbx\n"
        "sub $8, %rdi\n"
        "mov %\\r, (%rdi)\n"
        "pop %\\r\n"
        ".cfi_adjust_cfa_offset -8\n"
        ".endr\n"
        "ret\n"
        ".cfi_endproc\n");

static const struct way {
    void *save;
    void (*leave)(void *);
    int registers; /* how many of them hold a canary */
} * way;

static int depth;

/* NOLINTBEGIN(misc-no-recursion): many levels, so that luck cannot save them all */
static void descend(void)
{
    if (depth++ == DEPTH) {
        churn_mb(CHURN_MB / 2);
        return;
    }
    union {
        sigjmp_buf jump;
        ucontext_t context;
    } buffer;
    void *pointers[REGISTERS] = {0};
    for (int i = 0; i < way->registers; i++) pointers[i] = canary();
    hold_across_jump(pointers, &buffer, way->save, way->leave);
    for (int i = 0; i < way->registers; i++) EXPECT_OF(names[i], is_intact(pointers[i]));
}

static void descend_then_jump(void *buffer)
{
    descend();
    siglongjmp(buffer, 1);
}

static void descend_then_set_context(void *buffer)
{
    descend();
    setcontext(buffer);
}
/* NOLINTEND(misc-no-recursion) */

static void hold_by(const struct way *chosen)
{
    way = chosen;
    depth = 0;
    descend();
}

CASE(registers_in_jump_buffers_and_contexts)
{
    hold_by(&(struct way){getcontext, descend_then_set_context, REGISTERS});
    hold_by(&(struct way){_setjmp, descend_then_jump, RBP});
    hold_by(&(struct way){__sigsetjmp, descend_then_jump, RBP});
}

CASE(frame_pointer_in_jump_buffer)
{
    hold_by(&(struct way){_setjmp, descend_then_jump, REGISTERS});
    hold_by(&(struct way){__sigsetjmp, descend_then_jump, REGISTERS});
}
