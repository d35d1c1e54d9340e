/* Functions that take any number of arguments, or that look at who called them. Each calls its
 * before_NAME with the same arguments, and then jumps to the function that this returns, with
 * everything as it was. */
#include "stackscan/x86_64/context.inc"

.irp name, execl, execle, execlp, execv, execve, execveat, execvp, execvpe, fexecve, dlopen
    .globl \name
    .type \name, @function
\name:
    .cfi_startproc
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
.endr
