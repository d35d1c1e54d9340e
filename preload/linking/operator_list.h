/* The replaceable operators new and delete of C++, by their symbols. */
#pragma once
#include "collectors/records/allocators.h"

// clang-format off
#define DELETE_OPERATORS(each) \
    each(_ZdlPv) each(_ZdlPvm) each(_ZdlPvRKSt9nothrow_t) \
    each(_ZdaPv) each(_ZdaPvm) each(_ZdaPvRKSt9nothrow_t) \
    each(_ZdlPvSt11align_val_t) each(_ZdlPvmSt11align_val_t) \
    each(_ZdlPvSt11align_val_tRKSt9nothrow_t) \
    each(_ZdaPvSt11align_val_t) each(_ZdaPvmSt11align_val_t) \
    each(_ZdaPvSt11align_val_tRKSt9nothrow_t)
// clang-format on

#define OPERATORS(each) NEW_OPERATORS(each) DELETE_OPERATORS(each)

#define OPERATOR_INDEX(symbol) OPERATOR_##symbol,
enum operator_index { OPERATORS(OPERATOR_INDEX) OPERATOR_COUNT };

static inline enum allocator operator_allocator(enum operator_index index)
{
    return ALLOCATOR__Znwm + (index - OPERATOR__Znwm);
}
