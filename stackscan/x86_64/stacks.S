/* The parts of machine.h that change stacks. */
#include "stackscan/x86_64/context.inc"
#include <sys/syscall.h>

function machine_call_on_stack
    .cfi_startproc
    mov %rbx, UC_RBX(%rcx)
    mov %rbp, UC_RBP(%rcx)
    mov %r12, UC_R12(%rcx)
    mov %r13, UC_R13(%rcx)
    mov %r14, UC_R14(%rcx)
    mov %r15, UC_R15(%rcx)
    mov (%rsp), %rax
    mov %rax, UC_RIP(%rcx)
    lea 8(%rsp), %rax
    mov %rax, UC_RSP(%rcx)
    push %rbp
    .cfi_adjust_cfa_offset 8
    .cfi_offset %rbp, -16
    mov %rsp, %rbp
    .cfi_def_cfa_register %rbp
    mov %rdx, %rsp
    call *%rsi
    leave
    .cfi_def_cfa %rsp, 8
    .cfi_restore %rbp
    ret
    .cfi_endproc
    .size machine_call_on_stack, . - machine_call_on_stack

function machine_clone
    .cfi_startproc
    mov %rcx, %r9
    mov %rdx, %r8
    mov $SYS_clone, %eax
    syscall
    test %eax, %eax
    jz 1f
    ret
1:  .cfi_undefined %rip
    xor %ebp, %ebp
    mov %r9, %rdi
    call *%r8
    xor %edi, %edi
    mov $SYS_exit, %eax
    syscall
    .cfi_endproc
    .size machine_clone, . - machine_clone

/* Unwinders look one byte before a return address, hence the nop. */
    .cfi_startproc simple
    context_at_stack_pointer
    nop
function machine_signal_return
    mov $SYS_rt_sigreturn, %rax
    syscall
    .cfi_endproc
    .size machine_signal_return, . - machine_signal_return
