/* syscall(2). Calls that return twice on one stack, or on another stack, must be made with no frame of ours in
 * between, exactly as glibc makes them. All others go to wrapped_system_call. */
#include "stackscan/x86_64/context.inc"
#include <sys/syscall.h>

#define SHARES_MEMORY 0x100 /* CLONE_VM */

/* Beside call_site_call_as_program, so that these calls are trapped like the program's own. */
    .section houki_as_program, "ax", @progbits
    .globl syscall
    .type syscall, @function
syscall:
    .cfi_startproc
    cmp $SYS_clone, %edi
    jne 0f
    test $SHARES_MEMORY, %esi
    jnz 1f
    test %rdx, %rdx /* the new stack */
    jnz 1f
0:  cmp $SYS_clone3, %edi
    je 1f
    cmp $SYS_vfork, %edi
    je 1f
    cmp $SYS_rt_sigreturn, %edi
    jne wrapped_system_call
1:  mov %rdi, %rax
    mov %rsi, %rdi
    mov %rdx, %rsi
    mov %rcx, %rdx
    mov %r8, %r10
    mov %r9, %r8
    mov 8(%rsp), %r9
    syscall
    cmp $-4095, %rax
    jae 2f
    ret
2:  neg %eax
    push %rax
    .cfi_adjust_cfa_offset 8
    call *__errno_location@GOTPCREL(%rip)
    pop %rdx
    .cfi_adjust_cfa_offset -8
    mov %edx, (%rax)
    mov $-1, %rax
    ret
    .cfi_endproc
    .size syscall, . - syscall
