#include "stackscan/frames/unwinder.h"

#include "stackscan/frames/eh_frame.h"
#include "stackscan/glibc/definitions.h"
#include "stackscan/glibc/private_library.h"
#include "stackscan/linux/lock.h"
#include "stackscan/linux/system.h"
#include "stackscan/x86_64/unwind_registers.h"

#define QUOTED(name) #name
#define SYMBOL(name) QUOTED(name)

static struct {
    typeof(unw_create_addr_space) *create_address_space;
    typeof(unw_init_remote) *start;
    typeof(unw_step) *step;
    typeof(unw_get_reg) *get_register;
    int (*search)(unw_addr_space_t, unw_word_t, unw_dyn_info_t *, unw_proc_info_t *, int, void *);
} libunwind;

static unw_addr_space_t address_space;
static struct lock walking; /* so that a fork never copies one of libunwind's own locks held */

struct walk {
    const ucontext_t *context;
    uintptr_t readable_pages[8];
};

static int find_procedure(unw_addr_space_t space, unw_word_t address, unw_proc_info_t *procedure,
                          int needs_rules, void *walk)
{
    struct eh_index index = eh_frame_index(address);
    if (!index.count) return -UNW_ENOINFO;
    unw_dyn_info_t table = {
        .start_ip = address,
        .end_ip = address + 1,
        .format = UNW_INFO_FORMAT_REMOTE_TABLE,
        .u.rti = {.segbase = (uintptr_t)index.base,
                  .table_len = index.count * sizeof *index.entries / sizeof(unw_word_t),
                  .table_data = (uintptr_t)index.entries},
    };
    return libunwind.search(space, address, &table, procedure, needs_rules, walk);
}

static void release_procedure(unw_addr_space_t space, unw_proc_info_t *procedure, void *walk)
{
    (void)space, (void)procedure, (void)walk;
}

static int find_registered_code(unw_addr_space_t space, unw_word_t *list, void *walk)
{
    (void)space, (void)list, (void)walk;
    return -UNW_ENOINFO;
}

static bool is_readable(struct walk *walk, uintptr_t address)
{
    uintptr_t page = address / MACHINE_PAGE + 1, *known = &walk->readable_pages[page % 8];
    if (*known != page && (address < MACHINE_PAGE || !system_can_read((void *)address)))
        return false;
    *known = page;
    return true;
}

static int access_memory(unw_addr_space_t space, unw_word_t address, unw_word_t *value, int writes,
                         void *walk)
{
    (void)space;
    if (writes || !is_readable(walk, address) || !is_readable(walk, address + sizeof *value - 1))
        return -UNW_EINVAL;
    __builtin_memcpy(value, (const void *)address, sizeof *value);
    return 0;
}

static int access_register(unw_addr_space_t space, unw_regnum_t number, unw_word_t *value,
                           int writes, void *walk)
{
    (void)space;
    const ucontext_t *context = ((struct walk *)walk)->context;
    if (writes || unwind_register_slot(number) < 0) return -UNW_EBADREG;
    *value = context->uc_mcontext.gregs[unwind_register_slot(number)];
    /* libunwind takes the first frame to be interrupted. After a call that never returns, that
     * would put it in the next function. */
    if (number == UNW_REG_IP) *value -= !machine_was_interrupted(context);
    return 0;
}

static bool find_functions(const struct link_map *library)
{
    libunwind.create_address_space = definition_in(library, SYMBOL(unw_create_addr_space));
    libunwind.start = definition_in(library, SYMBOL(unw_init_remote));
    libunwind.step = definition_in(library, SYMBOL(unw_step));
    libunwind.get_register = definition_in(library, SYMBOL(unw_get_reg));
    libunwind.search = definition_in(library, SYMBOL(UNW_OBJ(dwarf_search_unwind_table)));
    return libunwind.create_address_space && libunwind.start && libunwind.step &&
           libunwind.get_register && libunwind.search;
}

const char *unwinder_load(void)
{
    const char *error = NULL;
    const struct link_map *library = private_library_open(UNWIND_LIBRARY, &error);
    if (!library) return error;
    if (!find_functions(library)) return "it lacks a function";
    unw_accessors_t accessors = {.find_proc_info = find_procedure,
                                 .put_unwind_info = release_procedure,
                                 .get_dyn_info_list_addr = find_registered_code,
                                 .access_mem = access_memory,
                                 .access_reg = access_register};
    unw_addr_space_t space = libunwind.create_address_space(&accessors, 0);
    if (!space) return "out of memory";
    unw_cursor_t cursor; /* libunwind sets itself up at its first walk */
    libunwind.start(&cursor, space, &(struct walk){.context = &(ucontext_t){0}});
    address_space = space;
    return NULL;
}

static uintptr_t register_of(unw_cursor_t *cursor, int number)
{
    unw_word_t value;
    return libunwind.get_register(cursor, number, &value) ? 0 : value;
}

static bool is_signal_frame(uintptr_t address)
{
    struct eh_row row = {0};
    return eh_frame_find_row(address, &row) == EH_FOUND && row.is_signal_frame;
}

static void walk_frames(const ucontext_t *context,
                        bool (*visit)(const struct unwound_frame *, void *), void *argument)
{
    enum { MOST_FRAMES = 1 << 20 }; /* a damaged stack can lead in a circle */
    struct walk walk = {.context = context};
    unw_cursor_t cursor;
    if (libunwind.start(&cursor, address_space, &walk)) return;

    bool is_interrupted = true;
    for (struct unwound_frame frame = {0}; frame.depth < MOST_FRAMES; frame.depth++) {
        uintptr_t counter = register_of(&cursor, UNW_REG_IP);
        frame.address = counter - !is_interrupted;
        frame.stack_pointer = register_of(&cursor, UNW_REG_SP);
        for (int i = 0; i < PRESERVED_REGISTERS; i++)
            frame.registers[i] = register_of(&cursor, unwind_preserved_registers[i]);
        if (!counter || !visit(&frame, argument) || libunwind.step(&cursor) <= 0) return;
        is_interrupted = is_signal_frame(frame.address);
    }
}

void unwinder_walk(const ucontext_t *context,
                   bool (*visit)(const struct unwound_frame *frame, void *argument), void *argument)
{
    if (!address_space) return;
    lock_acquire(&walking);
    walk_frames(context, visit, argument);
    lock_release(&walking);
}

void unwinder_frame_to_context(const struct unwound_frame *frame, ucontext_t *context)
{
    greg_t *registers = context->uc_mcontext.gregs;
    registers[unwind_register_slot(UNW_REG_IP)] = (greg_t)frame->address + 1;
    registers[unwind_register_slot(UNW_REG_SP)] = (greg_t)frame->stack_pointer;
    for (int i = 0; i < PRESERVED_REGISTERS; i++)
        registers[unwind_register_slot(unwind_preserved_registers[i])] =
            (greg_t)frame->registers[i];
}

void unwinder_before_fork(void)
{
    lock_acquire(&walking);
}

void unwinder_after_fork(void)
{
    lock_release(&walking);
}
