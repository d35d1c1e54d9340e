#include "stackscan/frames/eh_frame.h"

#include "stackscan/glibc/modules.h"

#include <string.h>

static uint64_t read_fixed(const uint8_t **at, size_t size)
{
    uint64_t value = 0;
    for (size_t i = 0; i < size; i++) value |= (uint64_t)(*at)[i] << 8 * i;
    *at += size;
    return value;
}

static int64_t read_variable(const uint8_t **at, bool is_signed)
{
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 63;) {
        uint8_t byte = *(*at)++;
        value |= (uint64_t)(byte & 0x7f) << shift;
        shift += 7;
        if (byte & 0x80) continue;
        if (is_signed && byte & 0x40) value |= UINT64_MAX << shift;
        break;
    }
    return (int64_t)value;
}

static int64_t read_unsigned(const uint8_t **at)
{
    return read_variable(at, false);
}

static int64_t read_signed(const uint8_t **at)
{
    return read_variable(at, true);
}

/* The size of a pointer in an encoding, or 0 for those that no linker writes. */
static size_t encoded_size(uint8_t encoding)
{
    return (encoding & 7) == 3 ? 4 : (encoding & 7) == 4 || !(encoding & 15) ? 8 : 0;
}

/* What a "common information entry" says about the functions that share it. */
struct common {
    int64_t code_scale, data_scale;
    size_t pointer_size;
    bool is_signal_frame;
    const uint8_t *program, *end;
};

static bool read_augmentation(const char *letters, const uint8_t *at, struct common *common)
{
    for (; *letters; letters++) {
        if (*letters == 'S')
            common->is_signal_frame = true;
        else if (*letters == 'R')
            common->pointer_size = encoded_size(*at++);
        else if (*letters == 'L')
            at++;
        else if (*letters == 'P' && encoded_size(*at))
            at += 1 + encoded_size(*at);
        else
            return false;
    }
    return common->pointer_size;
}

static bool read_common(const uint8_t *at, struct common *common)
{
    uint32_t length = read_fixed(&at, 4);
    *common = (struct common){.end = at + length, .pointer_size = 8};
    if (length == UINT32_MAX || read_fixed(&at, 4) || read_fixed(&at, 1) != 1) return false;
    const char *letters = (const char *)at;
    if (*letters != 'z') return false;
    at += strlen(letters) + 1;
    common->code_scale = read_unsigned(&at);
    common->data_scale = read_signed(&at);
    at++; /* the return address's column */
    int64_t data_length = read_unsigned(&at);
    common->program = at + data_length;
    return read_augmentation(letters + 1, at, common);
}

enum { MOST_REMEMBERED = 4 };

struct interpreter {
    const struct common *common;
    const uint8_t *at;
    uint64_t location;
    struct eh_row row, initial, remembered[MOST_REMEMBERED];
    size_t remembered_count;
};

static void set_saved(struct interpreter *state, uint64_t number, struct eh_location location)
{
    for (int i = 0; i < EH_WATCHED; i++)
        if (state->row.watched[i] == number) state->row.saved[i] = location;
}

static void save_at_offset(struct interpreter *state, uint64_t number, bool is_signed)
{
    int64_t offset = read_variable(&state->at, is_signed) * state->common->data_scale;
    set_saved(state, number, (struct eh_location){EH_OFFSET, offset, NULL});
}

static void restore(struct interpreter *state, uint64_t number)
{
    for (int i = 0; i < EH_WATCHED; i++)
        if (state->row.watched[i] == number) state->row.saved[i] = state->initial.saved[i];
}

static struct eh_location read_expression(struct interpreter *state, enum eh_how how)
{
    struct eh_location location = {how, 0, state->at};
    int64_t length = read_unsigned(&state->at);
    state->at += length;
    return location;
}

static bool run_register_instruction(struct interpreter *state, uint8_t opcode)
{
    uint64_t number = read_unsigned(&state->at);
    switch (opcode) {
    case 0x05: /* offset_extended */ save_at_offset(state, number, false); break;
    case 0x11: /* offset_extended_sf */ save_at_offset(state, number, true); break;
    case 0x06: /* restore_extended */ restore(state, number); break;
    case 0x07: set_saved(state, number, (struct eh_location){.how = EH_UNDEFINED}); break;
    case 0x08: set_saved(state, number, (struct eh_location){.how = EH_UNCHANGED}); break;
    case 0x10: set_saved(state, number, read_expression(state, EH_EXPRESSION)); break;
    case 0x16: /* val_expression */
        set_saved(state, number, read_expression(state, EH_OTHER));
        break;
    case 0x09: /* register */
    case 0x14: /* val_offset */
    case 0x15: /* val_offset_sf */
        read_unsigned(&state->at);
        set_saved(state, number, (struct eh_location){.how = EH_OTHER});
        break;
    case 0x2e: /* GNU_args_size, whose operand is no register */ break;
    default: return false;
    }
    return true;
}

static bool run_instruction(struct interpreter *state)
{
    struct eh_row *row = &state->row;
    uint8_t opcode = *state->at++, operand = opcode & 0x3f;
    switch (opcode >> 6) {
    case 1: state->location += operand * state->common->code_scale; return true;
    case 2: save_at_offset(state, operand, false); return true;
    case 3: restore(state, operand); return true;
    default: break;
    }
    switch (opcode) {
    case 0x00: /* nop */ return true;
    case 0x02: /* advance_loc1, 2 and 4 */
    case 0x03:
    case 0x04:
        state->location += read_fixed(&state->at, 1U << (opcode - 2)) * state->common->code_scale;
        return true;
    case 0x0a: /* remember_state */
        if (state->remembered_count == MOST_REMEMBERED) return false;
        state->remembered[state->remembered_count++] = *row;
        return true;
    case 0x0b: /* restore_state */
        if (!state->remembered_count) return false;
        *row = state->remembered[--state->remembered_count];
        return true;
    case 0x0c: /* def_cfa */
        row->frame_register = read_unsigned(&state->at);
        row->frame = (struct eh_location){EH_OFFSET, read_unsigned(&state->at), NULL};
        return true;
    case 0x0d: /* def_cfa_register */
        row->frame_register = read_unsigned(&state->at);
        return row->frame.how == EH_OFFSET;
    case 0x0e: /* def_cfa_offset */
        row->frame.offset = read_unsigned(&state->at);
        return row->frame.how == EH_OFFSET;
    case 0x0f: row->frame = read_expression(state, EH_EXPRESSION); return true;
    default: return run_register_instruction(state, opcode);
    }
}

static bool run(struct interpreter *state, const uint8_t *start, const uint8_t *end, uint64_t until)
{
    for (state->at = start; state->at < end && state->location <= until;)
        if (!run_instruction(state)) return false;
    return true;
}

static enum eh_result read_function(const uint8_t *at, uint64_t offset_in_function,
                                    struct eh_row *row)
{
    uint32_t length = read_fixed(&at, 4);
    const uint8_t *end = at + length, *link = at;
    struct common common;
    if (length == UINT32_MAX || !read_common(link - read_fixed(&at, 4), &common))
        return EH_NOT_UNDERSTOOD;
    at += common.pointer_size; /* the function's start, which the index has given */
    if (offset_in_function >= read_fixed(&at, common.pointer_size)) return EH_ABSENT;
    int64_t data_length = read_unsigned(&at);

    struct interpreter state = {.common = &common, .row = *row};
    state.row.is_signal_frame = common.is_signal_frame;
    if (!run(&state, common.program, common.end, UINT64_MAX)) return EH_NOT_UNDERSTOOD;
    state.initial = state.row;
    if (!run(&state, at + data_length, end, offset_in_function)) return EH_NOT_UNDERSTOOD;
    *row = state.row;
    return EH_FOUND;
}

struct eh_index eh_frame_index(uintptr_t address)
{
    /* Version 1, then the encodings that every linker uses. */
    static const uint8_t usual_header[] = {1, 0x1b, 0x03, 0x3b};
    const uint8_t *base = module_at(address).unwind_index;
    if (!base || memcmp(base, usual_header, sizeof usual_header) != 0) return (struct eh_index){0};
    return (struct eh_index){base, (const void *)(base + 12), ((const uint32_t *)base)[2]};
}

enum eh_result eh_frame_find_row(uintptr_t address, struct eh_row *row)
{
    struct eh_index index = eh_frame_index(address);
    int64_t wanted = (int64_t)(address - (uintptr_t)index.base);
    size_t low = 0, high = index.count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (index.entries[middle].function <= wanted)
            low = middle + 1;
        else
            high = middle;
    }
    if (!low) return EH_ABSENT;
    struct eh_index_entry entry = index.entries[low - 1];
    return read_function(index.base + entry.description, wanted - entry.function, row);
}
