/* The parts of call_site_x86_64.h that must control every register. */
#include "stackscan/x86_64/context.inc"
#include <sys/syscall.h>

#define UC_VECTORS 224
#define VECTORS_MAGIC 464
#define VECTORS_FEATURES 472
#define SIG_SETMASK 2

function call_site_restore_vectors
    .cfi_startproc
    mov UC_VECTORS(%rdi), %rcx
    jrcxz 2f
    cmpl $0x46505853, VECTORS_MAGIC(%rcx)
    jne 1f
    mov VECTORS_FEATURES(%rcx), %eax
    mov VECTORS_FEATURES + 4(%rcx), %edx
    xrstor64 (%rcx)
    ret
1:  fxrstor64 (%rcx)
2:  ret
    .cfi_endproc
    .size call_site_restore_vectors, . - call_site_restore_vectors

function call_site_take_over
    .cfi_startproc simple
    context_at_stack_pointer
    mov %rdi, %rsp
    call *%rsi
    mov UC_R8(%rsp), %r8
    mov UC_R9(%rsp), %r9
    mov UC_R10(%rsp), %r10
    mov UC_R12(%rsp), %r12
    mov UC_R13(%rsp), %r13
    mov UC_R14(%rsp), %r14
    mov UC_R15(%rsp), %r15
    mov UC_RDI(%rsp), %rdi
    mov UC_RSI(%rsp), %rsi
    mov UC_RBP(%rsp), %rbp
    mov UC_RBX(%rsp), %rbx
    mov UC_RDX(%rsp), %rdx
    mov UC_RIP(%rsp), %rcx
    xor %r11d, %r11d /* the result is final: a later stop must not take the call over again */
    call restore_flags
    mov UC_RSP(%rsp), %rsp
    .cfi_endproc
    .cfi_startproc simple
    .cfi_def_cfa %rsp, 0
    .cfi_register %rip, %rcx
    jmp *%rcx
    .cfi_endproc
    .size call_site_take_over, . - call_site_take_over

/* A function of its own, because the caller's unwind rules need a steady stack pointer. */
restore_flags:
    .cfi_startproc
    push UC_FLAGS + 8(%rsp)
    .cfi_adjust_cfa_offset 8
    popf
    .cfi_adjust_cfa_offset -8
    ret
    .cfi_endproc

function call_site_unmask_and_call
    .cfi_startproc
    push %rbx
    .cfi_adjust_cfa_offset 8
    .cfi_offset %rbx, -16
    mov %rdi, %rbx
    mov %rdx, %r9
    mov $SIG_SETMASK, %edi
    xor %edx, %edx
    mov $8, %r10d
    mov $SYS_rt_sigprocmask, %eax
    syscall
symbol call_site_unmasked
    mov (%r9), %rax
    mov 8(%r9), %rdi
    mov 16(%r9), %rsi
    mov 24(%r9), %rdx
    mov 32(%r9), %r10
    mov 40(%r9), %r8
    mov 48(%r9), %r9
    syscall
symbol call_site_called
    pop %rbx
    .cfi_adjust_cfa_offset -8
    .cfi_restore %rbx
    ret
    .cfi_endproc
    .size call_site_unmask_and_call, . - call_site_unmask_and_call

.macro restorer name, restarts
    .cfi_startproc simple
    context_at_stack_pointer
    nop
function \name
    mov %rsp, %rdi
    mov $\restarts, %esi
    call resume_after_handler
    mov $SYS_rt_sigreturn, %rax
    syscall
    .cfi_endproc
    .size \name, . - \name
.endm

restorer call_site_restorer_restarting, 1
restorer call_site_restorer_interrupting, 0

/* Entered with the call's number in rax and its return address in rcx. It leaves the flags alone. */
function detour_start
    .cfi_startproc simple
    .cfi_def_cfa %rsp, 0
    .cfi_register %rip, %rcx
    lea -128(%rsp), %rsp
    .cfi_adjust_cfa_offset 128
symbol detour_lowered
    push %rcx
    .cfi_adjust_cfa_offset 8
    .cfi_offset %rip, -136
symbol detour_has_address
    push %rax
    .cfi_adjust_cfa_offset 8
symbol detour_ready
    syscall
symbol detour_called
    lea 8(%rsp), %rsp
    .cfi_adjust_cfa_offset -8
    ret $128
    .cfi_endproc
    .size detour_start, . - detour_start

function call_site_clone
    .cfi_startproc
    push %rbx
    .cfi_adjust_cfa_offset 8
    .cfi_offset %rbx, -16
    mov %rdx, %rbx
    mov %rcx, %r9 /* neither call has a sixth argument */
    mov %rdi, %rax
    mov (%rsi), %rdi
    mov 16(%rsi), %rdx
    mov 24(%rsi), %r10
    mov 32(%rsi), %r8
    mov 8(%rsi), %rsi
    syscall
    test %rax, %rax
    jz 1f
    pop %rbx
    .cfi_adjust_cfa_offset -8
    .cfi_restore %rbx
    ret
    .cfi_undefined %rip
1:  mov %rbx, %rsp
    mov %rbx, %rdi
    call *%r9
    jmp machine_signal_return
    .cfi_endproc
    .size call_site_clone, . - call_site_clone

/* The linker puts this section after all other code. */
    .section houki_as_program, "ax", @progbits
function call_site_call_as_program
    .cfi_startproc
    push %rbx
    .cfi_adjust_cfa_offset 8
    .cfi_offset %rbx, -16
    mov %rdi, %rbx
    mov (%rsi), %rdi
    mov 16(%rsi), %rdx
    mov 24(%rsi), %r10
    mov 32(%rsi), %r8
    mov 40(%rsi), %r9
    mov 8(%rsi), %rsi
    mov %ebx, %eax /* as call_site_number can read it back */
    syscall
    pop %rbx
    .cfi_adjust_cfa_offset -8
    .cfi_restore %rbx
    ret
    .cfi_endproc
    .size call_site_call_as_program, . - call_site_call_as_program
