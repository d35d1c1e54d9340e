/* A memcpy and a memset that leave the vector registers alone, and are local to one object file.
 *
 * clang copies and clears large structures by calling those two, and no flag stops it. So the
 * Makefile has clang read this ahead of each source that runs with the program's own values in the
 * vector registers. Both are safe in a signal handler. */
#pragma once

__asm__(".pushsection .text.plain_copies, \"ax\", @progbits\n"
        ".type memcpy, @function\n"
        "memcpy:\n"
        "    .cfi_startproc\n"
        "    mov %rdi, %rax\n"
        "    mov %rdx, %rcx\n"
        "    rep movsb\n"
        "    ret\n"
        "    .cfi_endproc\n"
        ".size memcpy, . - memcpy\n"
        ".type memset, @function\n"
        "memset:\n"
        "    .cfi_startproc\n"
        "    mov %rdi, %r8\n"
        "    mov %esi, %eax\n"
        "    mov %rdx, %rcx\n"
        "    rep stosb\n"
        "    mov %r8, %rax\n"
        "    ret\n"
        "    .cfi_endproc\n"
        ".size memset, . - memset\n"
        ".popsection");
