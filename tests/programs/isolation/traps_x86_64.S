/* A library that defines each of NAMES as a function that says its name and ends the process. */
#include <sys/syscall.h>

    .text
.irp name, NAMES
    .globl \name
    .type \name, @function
\name:
    lea 1f(%rip), %rsi
    mov $2f - 1f, %edx
    jmp say_and_exit
1:  .ascii "the program's \name was called\n"
2:
.endr

say_and_exit:
    mov $2, %edi
    mov $SYS_write, %eax
    syscall
    mov $1, %edi
    mov $SYS_exit_group, %eax
    syscall

    .section .note.GNU-stack, "", @progbits
