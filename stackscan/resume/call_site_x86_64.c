/* The kernel does not tell a handler which call it interrupted, but the code nearly always does:
 * an instruction sets eax, a few more load arguments, and `syscall` follows. The decoder knows only
 * those few instructions, and gives up on anything else. */
#include "stackscan/resume/call_site_x86_64.h"

#include "stackscan/linux/system.h"

#include <linux/audit.h>
#include <string.h>

enum { LOOK_BACK = 40, NUMBER_LIMIT = 512 };
enum { UNSTEADY_FLAGS = 1 << 1 | 1 << 8 | 1 << 16 }; /* reserved, trap and resume */
enum { RAX = 0, RCX = 1, RSP = 4, R11 = 11, NO_REGISTER = 16 };
enum { REX_B = 1, REX_R = 4, REX_W = 8 };

struct instruction {
    size_t length; /* 0 when not understood */
    int writes;    /* the register that it changes */
    int copies;    /* the register that it copies there, if any */
    long constant; /* or the number that it puts there; otherwise -1 */
};

static bool is_rex(uint8_t byte)
{
    return (byte & 0xf0) == 0x40;
}

static size_t operand_length(const uint8_t *operand)
{
    int mode = operand[0] >> 6, base = operand[0] & 7;
    if (mode == 3) return 1;
    size_t length = 1;
    if (base == 4) base = operand[length++] & 7;
    return length + (mode == 1 ? 1 : mode == 2 || base == 5 ? 4 : 0);
}

static long read_constant(const uint8_t *bytes)
{
    return bytes[0] | bytes[1] << 8 | bytes[2] << 16 | (long)bytes[3] << 24;
}

/* `code` is followed by enough padding for any instruction. */
static struct instruction decode(const uint8_t *code)
{
    size_t prefix = is_rex(code[0]);
    int rex = prefix ? code[0] : 0, opcode = code[prefix];
    const uint8_t *operand = code + prefix + 1;
    int reg = (operand[0] >> 3 & 7) | (rex & REX_R ? 8 : 0);
    int other = operand[0] >> 6 == 3 ? (operand[0] & 7) | (rex & REX_B ? 8 : 0) : NO_REGISTER;
    size_t length = prefix + 1 + operand_length(operand);

    if ((opcode & 0xf8) == 0xb8 && !(rex & REX_W)) /* mov $constant, register */
        return (struct instruction){prefix + 5, (opcode & 7) | (rex & REX_B ? 8 : 0), NO_REGISTER,
                                    read_constant(operand)};
    switch (opcode) {
    case 0x89: /* mov register, other */ return (struct instruction){length, other, reg, -1};
    case 0x31: /* xor register, other */
        return (struct instruction){length, other, NO_REGISTER, reg == other ? 0 : -1};
    case 0xc7: /* mov $constant, other */
        return (struct instruction){length + 4, other, NO_REGISTER, read_constant(code + length)};
    case 0x63: /* movslq */
    case 0x8b: /* mov other, register */
    case 0x8d: /* lea */ return (struct instruction){length, reg, NO_REGISTER, -1};
    default: return (struct instruction){0};
    }
}

static bool reaches_end_keeping(const uint8_t *code, size_t at, size_t end, int kept)
{
    while (at < end) {
        struct instruction next = decode(code + at);
        if (!next.length || next.writes == RAX) return false;
        if (next.writes == kept && kept != NO_REGISTER) return false;
        at += next.length;
    }
    return at == end;
}

static long value_left_in_eax(struct instruction setter, const greg_t *registers)
{
    static const int slots[] = {REG_RAX, REG_RCX, REG_RDX, REG_RBX, REG_RSP, REG_RBP,
                                REG_RSI, REG_RDI, REG_R8,  REG_R9,  REG_R10, REG_R11,
                                REG_R12, REG_R13, REG_R14, REG_R15};
    int source = setter.copies;
    if (source == NO_REGISTER) return setter.constant;
    if (source == RAX || source == RCX || source == R11 || source == RSP) return -1;
    return (uint32_t)registers[slots[source]];
}

long call_site_decode(const uint8_t *code, size_t length, const greg_t *registers)
{
    uint8_t padded[LOOK_BACK + 16] = {0};
    size_t end = length < LOOK_BACK ? length : LOOK_BACK;
    for (size_t i = 0; i < end; i++) padded[i] = code[length - end + i];

    /* A candidate after a prefix byte may be the tail of an instruction about another register. */
    for (size_t start = end; start-- > 1;) {
        struct instruction setter = decode(padded + start);
        if (!setter.length || setter.writes != RAX) continue;
        if (is_rex(padded[start - 1]) && !is_rex(padded[start])) continue;
        if (!reaches_end_keeping(padded, start + setter.length, end, setter.copies)) continue;
        long number = value_left_in_eax(setter, registers);
        return number < NUMBER_LIMIT ? number : -1;
    }
    return -1;
}

static bool has_call_ending_at(const ucontext_t *context, uintptr_t end)
{
    if ((uintptr_t)context->uc_mcontext.gregs[REG_RCX] != end) return false;
    const uint8_t *code = (const uint8_t *)end - CALL_SITE_LENGTH;
    return system_can_read(code) && system_can_read(code + 1) && code[0] == 0x0f && code[1] == 0x05;
}

static bool has_flags_in_r11(const ucontext_t *context)
{
    const greg_t *registers = context->uc_mcontext.gregs;
    return !((registers[REG_R11] ^ registers[REG_EFL]) & ~UNSTEADY_FLAGS);
}

bool call_site_just_returned(const ucontext_t *context)
{
    return has_flags_in_r11(context) &&
           has_call_ending_at(context, machine_program_counter(context));
}

bool call_site_is_at_call(const ucontext_t *context)
{
    return has_call_ending_at(context, machine_program_counter(context) + CALL_SITE_LENGTH);
}

bool call_site_was_rewound(const ucontext_t *context)
{
    return has_flags_in_r11(context) && call_site_is_at_call(context);
}

long call_site_number(const ucontext_t *context)
{
    const uint8_t *end = (const uint8_t *)machine_program_counter(context) - CALL_SITE_LENGTH;
    size_t length = (uintptr_t)end % MACHINE_PAGE;
    if (length >= LOOK_BACK || system_can_read(end - LOOK_BACK)) length = LOOK_BACK;
    return call_site_decode(end - length, length, context->uc_mcontext.gregs);
}

bool call_site_is_native(const siginfo_t *info)
{
    return info->si_arch == AUDIT_ARCH_X86_64;
}

void call_site_rewind(ucontext_t *context, long number)
{
    call_site_return(context, machine_program_counter(context) - CALL_SITE_LENGTH, number);
}

enum { VECTOR_ALIGNMENT = 64, CALLS_BELOW_COPY = 1024 };

/* The kernel restores extended state only if it finds a closing word after it. */
static size_t vector_area_size(const ucontext_t *context)
{
    size_t size = machine_vector_state_size(context);
    return size > sizeof *context->uc_mcontext.fpregs ? size + sizeof(uint32_t) : size;
}

size_t call_site_room_for_clone(const ucontext_t *context)
{
    enum { MOST_WITHOUT_TILES = 8192 };
    if (vector_area_size(context) > MOST_WITHOUT_TILES) return 0;
    return MACHINE_RED_ZONE + vector_area_size(context) + sizeof *context +
           2 * (size_t)VECTOR_ALIGNMENT + CALLS_BELOW_COPY;
}

/* The kernel's context ends with a mask of one word. A new thread has no alternate stack. */
ucontext_t *call_site_copy_for_clone(const ucontext_t *context, uintptr_t stack_top)
{
    size_t size = vector_area_size(context);
    void *vectors = (void *)round_down(stack_top - MACHINE_RED_ZONE - size, VECTOR_ALIGNMENT);
    ucontext_t *copy = (void *)round_down((uintptr_t)vectors - sizeof *copy, VECTOR_ALIGNMENT);
    memcpy(copy, context, offsetof(ucontext_t, uc_sigmask) + sizeof(uint64_t));
    if (size) copy->uc_mcontext.fpregs = memcpy(vectors, context->uc_mcontext.fpregs, size);
    copy->uc_stack = (stack_t){.ss_flags = SS_DISABLE};
    copy->uc_mcontext.gregs[REG_RSP] = (greg_t)stack_top;
    copy->uc_mcontext.gregs[REG_RAX] = 0;
    return copy;
}

/* The stages of the detour in take_over.S. */
extern const char detour_start[], detour_lowered[], detour_has_address[], detour_ready[],
    detour_called[];

void call_site_detour(ucontext_t *context, long number)
{
    context->uc_mcontext.gregs[REG_RCX] = (greg_t)machine_program_counter(context);
    call_site_return(context, (uintptr_t)detour_start, number);
}

long call_site_leave_detour(ucontext_t *context)
{
    greg_t *registers = context->uc_mcontext.gregs;
    const char *at = (const char *)registers[REG_RIP];
    if (at < detour_start || at > detour_called) return -1;

    const greg_t *pushed = (const greg_t *)registers[REG_RSP];
    long number = at == detour_called ? pushed[0] : -1;
    if (at >= detour_ready) registers[REG_RCX] = pushed[1];
    registers[REG_RSP] += (at >= detour_lowered ? MACHINE_RED_ZONE : 0) +
                          (at >= detour_has_address ? 8 : 0) + (at >= detour_ready ? 8 : 0);
    registers[REG_RIP] = registers[REG_RCX] - (at == detour_called ? 0 : CALL_SITE_LENGTH);
    return number;
}
