/* Functions that take any number of arguments, or that look at who called them. Each calls its
 * before_NAME with the same arguments, and then jumps to the function that this returns, with
 * everything as it was. */
#include "stackscan/x86_64/context.inc"

.macro begin name
    .globl \name
    .type \name, @function
\name:
    .cfi_startproc
.endm

.macro jump_on name
    .irp saved, rax, rdi, rsi, rdx, rcx, r8, r9
    push %\saved
    .cfi_adjust_cfa_offset 8
    .endr
    call before_\name
    mov %rax, %r11
    .irp saved, r9, r8, rcx, rdx, rsi, rdi, rax
    pop %\saved
    .cfi_adjust_cfa_offset -8
    .endr
    jmp *%r11
    .cfi_endproc
    .size \name, . - \name
.endm

.irp name, dlopen, dlmopen, makecontext
    begin \name
    jump_on \name
.endr

/* glibc scrambles these two registers, and either may be the only pointer to a block. Plain copies
 * go in words of the saved mask that are never used, and that the short buffer of
 * pthread_cleanup_push has too. */
.irp name, setjmp, _setjmp, __sigsetjmp
    begin \name
    mov %rbp, 80(%rdi)
    mov %rsp, 96(%rdi)
    mov known_\name(%rip), %r11
    test %r11, %r11
    jz 1f
    jmp *%r11
1:  jump_on \name
.endr

/* See escapes_x86_64.c. It is entered as setjmp's caller would be, but for rbx. */
function escape_landing
    push (%rbx)
    push 8(%rbx)
    push %rax
    push %rax
    mov %rbx, %rdi
    call escape_finish
    pop %rax
    pop %rax
    pop %rbx
    ret
    .size escape_landing, . - escape_landing
