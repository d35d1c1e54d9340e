#include "tools/houki/report/paths/evidence.h"

#include "tools/houki/common.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/paths/catalogue.h"
#include "tools/houki/report/paths/fields.h"
#include "tools/houki/report/symbols/addresses.h"
#include "tools/houki/report/symbols/names.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

/* The allocator rounds up by at most 16 bytes or a quarter. */
static uint64_t least_request(const struct hop *hop)
{
    uint64_t slack = hop->has_exact_size ? 0 : hop->size / 4 > 15 ? hop->size / 4 : 15;
    return hop->size > slack ? hop->size - slack : 0;
}

bool evidence_size_matches(const struct hop *hop, uint64_t size)
{
    return size >= least_request(hop) && size <= hop->size;
}

/* The answer to a question that is asked again and again, about something that stays. */
struct answer {
    struct question {
        const void *subject;
        uint64_t least, size, offset;
    } question;
    bool is_known;
    struct definitions definitions;
    struct enclosures enclosures;
};

static int by_question(const void *left, const void *right)
{
    return memcmp(left, right, sizeof(struct question));
}

static struct answer *answer_to(struct question question)
{
    static void *answers;
    struct answer **known = tfind(&question, &answers, by_question);
    if (known) return *known;
    struct answer *answer = memory_array(1, sizeof *answer);
    answer->question = question;
    memory_checked(tsearch(answer, &answers, by_question));
    return answer;
}

/* The only one of the block's size; or else the only one, if it is no larger. Or NULL. */
static struct type *only_fit(struct module *module, struct definitions found, const struct hop *hop)
{
    struct type *fit = NULL;
    for (size_t i = 0; i < found.count; i++) {
        uint64_t size = found.items[i].size;
        if (found.count == 1 ? size > hop->size : !evidence_size_matches(hop, size)) continue;
        struct type *type = type_from(module, &found.items[i].die);
        if (fit && (!types_are_same(fit, type) || fit->size != size)) return NULL;
        fit = type;
    }
    return fit;
}

struct type *evidence_dynamic_type(const struct hop *hop)
{
    static const char prefix[] = "vtable for ";
    if (!hop->vtable) return type_unknown();
    struct address address = address_of(hop->vtable);
    struct module *module = module_of(address);
    const struct symbol *symbol = symbol_table_find(&module->symbols, address.offset, false);
    if (!symbol || !text_starts_with(symbol->name, "_ZTV")) return type_unknown();
    struct answer *answer = answer_to((struct question){.subject = symbol});
    if (!answer->is_known) {
        char *name = name_for_people(symbol->name);
        if (text_starts_with(name, prefix))
            answer->definitions = catalogue_named(module, name + strlen(prefix));
        free(name);
        answer->is_known = true;
    }
    return only_fit(module, answer->definitions, hop) ?: type_unknown();
}

static struct type *definition_in(struct module *module, struct type *declaration,
                                  const struct hop *hop)
{
    return only_fit(module, catalogue_named(module, type_full_name(declaration)), hop);
}

struct type *evidence_definition(struct type *declaration, const struct hop *hop)
{
    enum { MOST_FRAMES = 8 };
    struct type *found = definition_in(declaration->module, declaration, hop);
    const json_t *places = hop->site->stack ?: hop->site->modules;
    size_t count = json_array_size(places);
    if (hop->site->stack && count > MOST_FRAMES) count = MOST_FRAMES;
    for (size_t i = 0; !found && i < count; i++)
        found = definition_in(module_of(address_of(json_array_get(places, i))), declaration, hop);
    return found ?: declaration;
}

static void add_enclosure(struct enclosures *found, struct type *type)
{
    for (size_t i = 0; i < found->count; i++)
        if (types_are_same(found->items[i], type)) return;
    found->items = memory_grow(found->items, found->count, sizeof(struct type *));
    found->items[found->count++] = type;
}

static bool has_member(struct type *record, uint64_t offset, struct type *part)
{
    struct members members = type_members(record);
    for (size_t i = 0; i < members.count; i++)
        if (members.items[i].offset == offset && types_are_same(members.items[i].type, part))
            return true;
    return false;
}

static bool points_to_its_kind(struct type *record)
{
    struct members members = type_members(record);
    for (size_t i = 0; i < members.count; i++)
        if (types_are_same(type_target(members.items[i].type), record)) return true;
    return false;
}

/* Links may be at any depth. But a header that many types share is too easily found deep inside
 * some record by chance, where the block has a prefix that no type describes. */
static bool encloses(struct type *record, uint64_t offset, struct type *part)
{
    return !offset || points_to_its_kind(part) ? fields_embed(record, offset, part)
                                               : has_member(record, offset, part);
}

struct enclosures evidence_enclosures(struct type *part, const struct hop *hop)
{
    enum { ENOUGH_FOR_DOUBT = 32 };
    struct answer *answer =
        answer_to((struct question){part, least_request(hop), hop->size, hop->to});
    if (answer->is_known) return answer->enclosures;
    answer->is_known = true;
    struct definitions sized = catalogue_sized(part->module, least_request(hop), hop->size);
    for (size_t i = 0; i < sized.count && answer->enclosures.count < ENOUGH_FOR_DOUBT; i++) {
        if (sized.items[i].size <= part->size) continue;
        struct type *type = type_from(part->module, &sized.items[i].die);
        if (encloses(type, hop->to, part) && type_is_users(type))
            add_enclosure(&answer->enclosures, type);
    }
    return answer->enclosures;
}
