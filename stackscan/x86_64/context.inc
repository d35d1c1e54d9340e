/* Assembly helpers: the layout of ucontext_t, and unwind rules for a frame that starts with one. */
#define UC_R8 40
#define UC_R9 48
#define UC_R10 56
#define UC_R11 64
#define UC_R12 72
#define UC_R13 80
#define UC_R14 88
#define UC_R15 96
#define UC_RDI 104
#define UC_RSI 112
#define UC_RBP 120
#define UC_RBX 128
#define UC_RDX 136
#define UC_RAX 144
#define UC_RCX 152
#define UC_RSP 160
#define UC_RIP 168
#define UC_FLAGS 176

.macro symbol name
    .globl \name
    .hidden \name
\name:
.endm

.macro function name
    .type \name, @function
    symbol \name
.endm

/* DW_CFA_expression: DWARF register `number` is saved at rsp + offset. */
.macro saved_at number, offset
    .cfi_escape 0x10, \number, 3, 0x77, (\offset & 0x7f) | 0x80, \offset >> 7
.endm

.macro context_at_stack_pointer
    .cfi_signal_frame
    /* DW_CFA_def_cfa_expression: the frame address is read from rsp + UC_RSP. */
    .cfi_escape 0x0f, 4, 0x77, (UC_RSP & 0x7f) | 0x80, UC_RSP >> 7, 0x06
    saved_at 0, UC_RAX
    saved_at 1, UC_RDX
    saved_at 2, UC_RCX
    saved_at 3, UC_RBX
    saved_at 4, UC_RSI
    saved_at 5, UC_RDI
    saved_at 6, UC_RBP
    saved_at 7, UC_RSP
    saved_at 8, UC_R8
    saved_at 9, UC_R9
    saved_at 10, UC_R10
    saved_at 11, UC_R11
    saved_at 12, UC_R12
    saved_at 13, UC_R13
    saved_at 14, UC_R14
    saved_at 15, UC_R15
    saved_at 16, UC_RIP
.endm

    .section .note.GNU-stack, "", @progbits
    .text
