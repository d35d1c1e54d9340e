/* libunwind's names for this processor and its registers. */
#pragma once
#include "stackscan/x86_64/machine.h"

#include <libunwind.h>

#define UNWIND_LIBRARY "libunwind-x86_64.so.8"

static const int unwind_preserved_registers[] = {UNW_X86_64_RBX, UNW_X86_64_RBP, UNW_X86_64_R12,
                                                 UNW_X86_64_R13, UNW_X86_64_R14, UNW_X86_64_R15};

/* Its place in a context, or -1. */
static inline int unwind_register_slot(int number)
{
    static const int slots[] = {REG_RAX, REG_RDX, REG_RCX, REG_RBX, REG_RSI, REG_RDI,
                                REG_RBP, REG_RSP, REG_R8,  REG_R9,  REG_R10, REG_R11,
                                REG_R12, REG_R13, REG_R14, REG_R15, REG_RIP};
    return number < 0 || number > UNW_X86_64_RIP ? -1 : slots[number];
}
