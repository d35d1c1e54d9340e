#include "tools/houki/report/paths/models.h"

#include "tools/houki/common.h"
#include "tools/houki/report/memory.h"

#include <stdlib.h>
#include <string.h>

enum { WORD = sizeof(void *) };

static const char node_name[] = "node";

static struct type *made_up(enum type_kind kind, uint64_t size, struct type *target)
{
    struct type *type = memory_array(1, sizeof *type);
    *type = (struct type){
        .kind = kind, .name = "", .size = size, .target = target, .has_members = true};
    return type;
}

static struct type *pointer_to(struct type *target)
{
    return made_up(TYPE_POINTER, WORD, target);
}

static struct type *array_of(struct type *element, uint64_t length, unsigned dimensions)
{
    struct type *array = made_up(TYPE_ARRAY, 0, element);
    array->length = length;
    array->dimensions = dimensions;
    return array;
}

/* Whichever of these words holds the pointer, it leads to the same kind of block. */
static struct type *pointers_to(struct type *target, uint64_t bytes)
{
    return array_of(pointer_to(target), bytes / WORD, 0);
}

static void add_member(struct type *record, const char *name, uint64_t offset, struct type *type)
{
    APPEND(record->members.items, record->members.count) =
        (struct member){.name = name, .offset = offset, .type = type};
}

static uint64_t aligned(uint64_t offset, struct type *type)
{
    uint64_t alignment = type_alignment(type);
    return (offset + alignment - 1) / alignment * alignment;
}

static bool is_template(const struct type *type, const char *name)
{
    return text_starts_with(type->name, name) && type->name[strlen(name)] == '<';
}

static bool is_of_libcxx(struct type *type)
{
    return text_starts_with(type_full_name(type), "std::__1::");
}

/* Clang leaves std::string to the library's own debug information, which is seldom there. */
static struct type *argument(struct type *container, size_t index)
{
    struct type *type = type_argument(container, index);
    if (!type->is_declaration || !is_template(type, "basic_string")) return type;
    bool is_cxx11 = text_starts_with(type_full_name(type), "std::__cxx11::");
    return pointers_to(type_unknown(), WORD * (is_of_libcxx(type) ? 3 : is_cxx11 ? 4 : 1));
}

static struct type *element_of(struct type *container)
{
    struct type *key = argument(container, 0);
    if (!memmem(container->name, strcspn(container->name, "<"), "map", strlen("map"))) return key;
    if (!type_size(key)) return type_unknown();
    struct type *value = argument(container, 1);
    uint64_t offset = aligned(type_size(key), value);
    struct type *pair = made_up(TYPE_STRUCT, aligned(offset + type_size(value), key), NULL);
    add_member(pair, "first", 0, key);
    add_member(pair, "second", offset, value);
    return pair;
}

static struct type *node_of(struct type *container, uint64_t link_words)
{
    struct type *element = element_of(container);
    uint64_t offset = aligned(link_words * WORD, element);
    struct type *node = made_up(TYPE_STRUCT, 0, NULL);
    node->name = node_name;
    add_member(node, NULL, 0, pointers_to(node, link_words * WORD));
    add_member(node, NULL, offset, array_of(element, 1, 1));
    /* libc++ packs a small element into the word that has a tree node's colour. */
    node->size = type_alignment(element) < WORD ? offset : offset + type_size(element);
    return node;
}

static struct type *linked(struct type *container, uint64_t link_words)
{
    return pointers_to(node_of(container, link_words), container->size);
}

static struct type *tree(struct type *container)
{
    return linked(container, 4);
}

static struct type *list(struct type *container)
{
    return linked(container, 2);
}

static struct type *forward_list(struct type *container)
{
    return linked(container, 1);
}

static struct type *vector(struct type *container)
{
    return pointers_to(array_of(element_of(container), 0, 1), container->size);
}

/* Each word points to `item`, or if its bit is set to a table of pointers to such. */
static struct type *with_tables(struct type *container, struct type *item, uint64_t table_words)
{
    struct type *model = made_up(TYPE_STRUCT, container->size, NULL);
    struct type *to_item = pointer_to(item), *to_table = pointer_to(array_of(to_item, 0, 0));
    for (uint64_t word = 0; word < container->size / WORD && word < 64; word++)
        add_member(model, NULL, word * WORD, table_words >> word & 1 ? to_table : to_item);
    return model;
}

/* libstdc++ has the table, its size, and two iterators whose last words point into the table. */
static struct type *deque(struct type *container)
{
    uint64_t table_words = is_of_libcxx(container) ? UINT64_MAX : 1 | 1 << 5 | 1 << 9;
    return with_tables(container, array_of(element_of(container), 0, 1), table_words);
}

/* A hash function with a state comes before libstdc++'s buckets. */
static uint64_t word_of_buckets(struct type *container)
{
    struct members outer = type_members(container);
    struct members inner = type_members(outer.count ? outer.items[0].type : type_unknown());
    for (size_t i = 0; i < inner.count; i++)
        if (!strcmp(inner.items[i].name ?: "", "_M_buckets"))
            return inner.items[i].offset / WORD % 64;
    return 0;
}

static struct type *hash_table(struct type *container)
{
    return with_tables(container, node_of(container, is_of_libcxx(container) ? 2 : 1),
                       (uint64_t)1 << word_of_buckets(container));
}

/* libstdc++ keeps the pointer in a tuple, whose element would get a number. */
static struct type *unique_pointer(struct type *owner)
{
    return pointers_to(argument(owner, 0), owner->size);
}

static struct type *storage(struct type *buffer)
{
    return array_of(argument(buffer, 0), 1, 0);
}

static const struct {
    const char *name;
    struct type *(*make)(struct type *container);
} makers[] = {
    {"vector", vector},
    {"deque", deque},
    {"list", list},
    {"_List_iterator", list},
    {"_List_const_iterator", list},
    {"__list_iterator", list},
    {"__list_const_iterator", list},
    {"forward_list", forward_list},
    {"_Node_iterator", forward_list},
    {"_Node_const_iterator", forward_list},
    {"map", tree},
    {"multimap", tree},
    {"set", tree},
    {"multiset", tree},
    {"_Rb_tree_iterator", tree},
    {"_Rb_tree_const_iterator", tree},
    {"__tree_iterator", tree},
    {"__tree_const_iterator", tree},
    {"unordered_map", hash_table},
    {"unordered_multimap", hash_table},
    {"unordered_set", hash_table},
    {"unordered_multiset", hash_table},
    {"unique_ptr", unique_pointer},
    {"__aligned_membuf", storage},
    {"__aligned_buffer", storage},
};

struct type *model_of(struct type *type)
{
    if (type->model) return type->model;
    type->model = type;
    /* The containers of libstdc++'s debug mode have the plain ones as base classes. */
    if (type->size < WORD || !strchr(type->name, '<') || !type_is_standard(type) ||
        text_starts_with(type_full_name(type), "std::__debug::"))
        return type;
    for (size_t i = 0; i < sizeof makers / sizeof *makers; i++)
        if (is_template(type, makers[i].name)) type->model = makers[i].make(type);
    return type->model;
}

bool model_is_node(const struct type *type)
{
    return type->name == node_name;
}

bool model_is_block(const struct type *type)
{
    return !type->module && type->kind == TYPE_ARRAY;
}

static const char *tuple_element_name(const struct type *leaf)
{
    static const char *const numbers[] = {"0", "1", "2", "3", "4", "5", "6", "7", "8", "9"};
    uint64_t index = strtoull(strchr(leaf->name, '<') + 1, NULL, 10);
    return index < sizeof numbers / sizeof *numbers ? numbers[index] : NULL;
}

const char *model_member_name(struct type *record, const struct member *member)
{
    if (!member->name || !record->module || !type_is_standard(record)) return member->name;
    if (is_template(record, "_Head_base") || is_template(record, "__tuple_leaf"))
        return tuple_element_name(record);
    return !strcmp(member->name, "first") || !strcmp(member->name, "second") ? member->name : NULL;
}
