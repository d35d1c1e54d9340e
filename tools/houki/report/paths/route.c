#include "tools/houki/report/paths/route.h"

#include "tools/houki/report/frames.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/short_names.h"

#include <stdlib.h>
#include <string.h>

/* The library writes far fewer hops. Numbers are capped so that sums of them cannot overflow. */
enum { MOST_HOPS = 512 };
static const uint64_t largest_number = (uint64_t)1 << 48;

/* The replacement is the shorter. */
static void replace_all(char *text, const char *part, const char *replacement)
{
    for (char *at = text; (at = strstr(at, part));) {
        const char *rest = at + strlen(part);
        at = mempcpy(at, replacement, strlen(replacement));
        memmove(at, rest, strlen(rest) + 1);
    }
}

char *name_for_path(const char *name)
{
    char *whole = memory_copy(name);
    replace_all(whole, "(anonymous namespace)::", "");
    replace_all(whole, "[abi:cxx11]", "");
    replace_all(whole, "{unnamed type}::operator()", "{lambda}");
    replace_all(whole, "{unnamed type}", "{unnamed}");
    char *plain = name_shortened(whole), *end = plain;
    free(whole);
    replace_all(plain, "::operator()", "");
    int depth = 0;
    for (const char *at = plain; *at; at++) {
        depth += *at == '(';
        if (!depth) *end++ = *at;
        if (*at != ')' || !depth || --depth) continue;
        if (!strncmp(at + 1, " const", strlen(" const"))) at += strlen(" const");
    }
    *end = '\0';
    return plain;
}

static struct site site_of(const struct routes *routes, const json_t *stack)
{
    const json_t *frame = stack_maker(stack);
    if (!frame) return (struct site){.modules = routes->modules};
    char *label = frame_label(frame);
    struct site site = {stack, NULL, name_for_path(label), frame_hash(0, frame, false)};
    free(label);
    return site;
}

static json_t *modules_with_roots(const json_t *report)
{
    enum { MOST_MODULES = 64 };
    const json_t *entries = json_object_get(report, "reachable");
    json_t *roots = memory_checked(json_array()), *seen = memory_checked(json_object());
    for (size_t i = 0; i < json_array_size(entries) && json_array_size(roots) < MOST_MODULES; i++) {
        json_t *root = json_object_get(json_array_get(entries, i), "root");
        const char *module = field_string(root, "module");
        if (!*module || json_object_get(seen, module)) continue;
        json_object_set_new(seen, module, json_true());
        json_array_append(roots, root);
    }
    json_decref(seen);
    return roots;
}

struct routes routes_read(const json_t *report)
{
    const json_t *stacks = json_object_get(report, "route_stacks");
    size_t count = json_array_size(stacks);
    struct routes routes = {report, modules_with_roots(report),
                            memory_array(count + 1, sizeof *routes.sites), count};
    for (size_t i = 0; i <= count; i++)
        routes.sites[i] = site_of(&routes, json_object_get(json_array_get(stacks, i), "stack"));
    return routes;
}

void routes_free(struct routes routes)
{
    for (size_t i = 0; i < routes.site_count; i++) free(routes.sites[i].function);
    free(routes.sites);
    json_decref(routes.modules);
}

static uint64_t capped(const json_t *hop, const char *name)
{
    uint64_t number = field_number(hop, name);
    return number < largest_number ? number : largest_number;
}

static struct hop read_hop(const struct routes *routes, const json_t *hop)
{
    uint64_t stack = field_number(hop, "stack");
    bool has_site = json_is_integer(json_object_get(hop, "stack")) && stack < routes->site_count;
    return (struct hop){.at = capped(hop, "at"),
                        .to = capped(hop, "to"),
                        .size = capped(hop, "size"),
                        .has_exact_size =
                            !json_is_false(json_object_get(routes->report, "stacks_recorded")),
                        .is_one_of_many = json_is_true(json_object_get(hop, "alike")),
                        .is_after_gap = json_is_true(json_object_get(hop, "after_gap")),
                        .site = &routes->sites[has_site ? stack : routes->site_count],
                        .vtable = json_object_get(hop, "vtable")};
}

struct route route_read(const struct routes *routes, const json_t *entry)
{
    const json_t *hops = json_object_get(entry, "route");
    size_t whole = json_array_size(hops), count = whole < MOST_HOPS ? whole : MOST_HOPS;
    struct route route = {memory_array(count, sizeof *route.hops), count,
                          memory_array(1, sizeof *route.last_site)};
    for (size_t i = 0; i < count; i++)
        route.hops[i] = read_hop(routes, json_array_get(hops, i + 1 < count ? i : whole - 1));
    if (!count) return route;
    *route.last_site = site_of(routes, json_object_get(entry, "stack"));
    route.hops[count - 1].site = route.last_site;
    route.hops[count - 1].is_after_gap |= count < whole;
    for (size_t i = 1; i < count; i++)
        route.hops[i].is_like_holder = hops_are_alike(&route.hops[i - 1], &route.hops[i]);
    return route;
}

void route_free(struct route route)
{
    free(route.last_site->function);
    free(route.last_site);
    free(route.hops);
}

bool hops_are_alike(const struct hop *one, const struct hop *other)
{
    return one->size == other->size && one->site->hash == other->site->hash;
}
