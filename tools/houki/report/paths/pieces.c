#include "tools/houki/report/paths/pieces.h"

#include <dwarf.h>

/* An operand that is kept in .debug_addr. */
static uint64_t indexed_operand(Dwarf_Attribute *location, const Dwarf_Op *operation)
{
    Dwarf_Attribute entry;
    Dwarf_Addr value;
    if (dwarf_getlocation_attr(location, operation, &entry) != 0) return 0;
    return dwarf_formaddr(&entry, &value) == 0 || dwarf_formudata(&entry, &value) == 0 ? value : 0;
}

static bool read_start(Dwarf_Attribute *location, const Dwarf_Op *operation, struct piece *piece)
{
    piece->offset = operation->number;
    switch (operation->atom) {
    case DW_OP_addrx:
    case DW_OP_constx:
    case DW_OP_GNU_addr_index:
    case DW_OP_GNU_const_index:
        piece->offset = indexed_operand(location, operation);
        __attribute__((fallthrough));
    case DW_OP_addr:
    case DW_OP_const4u:
    case DW_OP_const8u: piece->base = BASE_MODULE; return true;
    case DW_OP_fbreg: piece->base = BASE_FRAME; return true;
    case DW_OP_breg0 + RBP: piece->base = BASE_FRAME_POINTER; return true;
    case DW_OP_breg0 + RSP: piece->base = BASE_STACK_POINTER; return true;
    case DW_OP_call_frame_cfa:
        piece->base = BASE_CFA;
        piece->offset = 0;
        return true;
    default:
        piece->base = BASE_REGISTER;
        piece->offset = operation->atom - DW_OP_reg0;
        return operation->atom >= DW_OP_reg0 && operation->atom <= DW_OP_reg31;
    }
}

static bool read_piece(Dwarf_Attribute *location, const Dwarf_Op *first, const Dwarf_Op *end,
                       struct piece *piece)
{
    if (first == end || !read_start(location, first, piece)) return false;
    for (const Dwarf_Op *next = first + 1; next < end; next++) {
        if (next->atom == DW_OP_plus_uconst)
            piece->offset += next->number;
        else if (next->atom == DW_OP_form_tls_address || next->atom == DW_OP_GNU_push_tls_address)
            piece->base = BASE_THREAD_STORAGE;
        else
            return false;
    }
    return true;
}

static void read_pieces(Dwarf_Attribute *location, const Dwarf_Op *first, size_t count,
                        struct pieces *pieces)
{
    const Dwarf_Op *end = first + count;
    for (uint64_t inside = 0; first < end && pieces->count < MOST_PIECES;) {
        const Dwarf_Op *last = first;
        while (last < end && last->atom != DW_OP_piece && last->atom != DW_OP_bit_piece) last++;
        struct piece piece = {.inside = inside};
        if (last < end) piece.size = last->atom == DW_OP_piece ? last->number : last->number / 8;
        if (read_piece(location, first, last, &piece)) pieces->items[pieces->count++] = piece;
        if (last == end || last->atom == DW_OP_bit_piece) return;
        inside += piece.size;
        first = last + 1;
    }
}

void pieces_at(Dwarf_Attribute *location, uint64_t address, struct pieces *pieces)
{
    enum { MOST_PLACES = 4 };
    Dwarf_Op *operations[MOST_PLACES];
    size_t counts[MOST_PLACES];
    pieces->count = 0;
    int places = dwarf_getlocation_addr(location, address, operations, counts, MOST_PLACES);
    for (int i = 0; i < places; i++)
        if (counts[i]) read_pieces(location, operations[i], counts[i], pieces);
}

void pieces_everywhere(Dwarf_Attribute *location, struct pieces *pieces)
{
    Dwarf_Op *operations;
    size_t count;
    pieces->count = 0;
    if (dwarf_getlocation(location, &operations, &count) == 0 && count)
        read_pieces(location, operations, count, pieces);
}

bool piece_holds(const struct piece *piece, uint64_t offset, uint64_t *inside)
{
    uint64_t distance = offset - piece->offset;
    *inside = piece->inside + distance;
    if (piece->base == BASE_REGISTER) return !distance;
    return distance < (piece->size ?: INT64_MAX);
}
