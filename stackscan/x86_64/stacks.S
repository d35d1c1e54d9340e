/* The parts of machine.h that change stacks. */
#include "stackscan/x86_64/context.inc"
#include <sys/syscall.h>

.macro record_caller context
    mov %rbx, UC_RBX(\context)
    mov %rbp, UC_RBP(\context)
    mov %r12, UC_R12(\context)
    mov %r13, UC_R13(\context)
    mov %r14, UC_R14(\context)
    mov %r15, UC_R15(\context)
    mov (%rsp), %rax
    mov %rax, UC_RIP(\context)
    lea 8(%rsp), %rax
    mov %rax, UC_RSP(\context)
.endm

function machine_record_registers
    .cfi_startproc
    record_caller %rdi
    ret
    .cfi_endproc
    .size machine_record_registers, . - machine_record_registers

function machine_scrub
    .cfi_startproc
    pxor %xmm0, %xmm0
    .set depth, 0
    .rept 32
    .set depth, depth + 16
    movups %xmm0, -depth(%rsp)
    .endr
symbol machine_scrub_registers
    mov %rdi, %rax
    .irp register, ecx, edx, esi, edi, r8d, r9d, r10d, r11d
    xor %\register, %\register
    .endr
    ret
    .cfi_endproc
    .size machine_scrub, . - machine_scrub

function machine_call_on_stack
    .cfi_startproc
    record_caller %rcx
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

/* The kernel goes by the stack pointer. */
function machine_force_alternate_stack
    .cfi_startproc
    mov %rsp, %rdx
    .cfi_def_cfa_register %rdx
    xor %esp, %esp
    xor %esi, %esi
    mov $SYS_sigaltstack, %eax
    syscall
    mov %rdx, %rsp
    .cfi_def_cfa_register %rsp
    ret
    .cfi_endproc
    .size machine_force_alternate_stack, . - machine_force_alternate_stack

/* Unwinders look one byte before a return address, hence the nop. */
    .cfi_startproc simple
    context_at_stack_pointer
    nop
function machine_signal_return
    mov $SYS_rt_sigreturn, %rax
    syscall
    .cfi_endproc
    .size machine_signal_return, . - machine_signal_return
