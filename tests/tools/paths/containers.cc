/* The ways in which C++ programs hold memory. */
#include "tests/tools/paths/held.h"

#include <array>
#include <atomic>
#include <deque>
#include <forward_list>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <queue>
#include <set>
#include <string>
#include <tuple>
#include <unordered_map>
#include <unordered_set>
#include <variant>
#include <vector>

#define APART static __attribute__((noinline))

struct Session {
    int id = 0;
    char *history = nullptr;
    std::string name;
};

std::map<int, std::shared_ptr<Session>> sessions;
std::multimap<std::string, Session> by_name;
std::unordered_map<std::string, std::unique_ptr<Session>> hashed;
std::set<char *> ordered;
std::unordered_set<char *> unordered;

APART void associative()
{
    for (int i = 0; i < 100; i++) {
        sessions[i] = std::make_shared<Session>();
        sessions[i]->history = HELD("sessions[].second->history");
        sessions[-1 - i].reset(new Session{i, HELD("sessions[].second->history")});
        by_name.emplace("key", Session{i, HELD("by_name[].second.history")});
        hashed[std::to_string(i)].reset(new Session{i, HELD("hashed[].second->history")});
        ordered.insert(HELD("ordered[]"));
        unordered.insert(HELD("unordered[]"));
    }
}

namespace store
{
std::vector<std::vector<Session>> rows;
std::deque<Session> waiting;
std::queue<char *> queued;
std::list<Session> recent;
std::forward_list<std::pair<int, char *>> singly;
} // namespace store

APART void sequences()
{
    store::rows.resize(3);
    for (int i = 0; i < 100; i++) {
        store::rows[1].push_back({i, HELD("store::rows[][].history")});
        store::waiting.push_back({i, HELD("store::waiting[].history")});
        store::queued.push(HELD("store::queued[]"));
        store::recent.push_back({i, HELD("store::recent[].history")});
        store::singly.emplace_front(i, HELD("store::singly[].second"));
    }
}

struct Wrappers {
    std::optional<Session> maybe;
    std::tuple<int, char *, long> triple;
    std::array<char *, 3> fixed;
    std::atomic<Session *> current;
    std::unique_ptr<Session[]> many;
    std::variant<long, Session> either;
    Session *counted;
    static Wrappers *instance;
};
Wrappers *Wrappers::instance;

APART void wrappers()
{
    Wrappers *all = Wrappers::instance = new Wrappers();
    all->maybe = Session{1, HELD("Wrappers::instance->maybe->history")};
    std::get<1>(all->triple) = HELD("Wrappers::instance->triple.1");
    all->fixed[2] = HELD("Wrappers::instance->fixed[]");
    all->current = new Session{1, HELD("Wrappers::instance->current->history")};
    all->many.reset(new Session[4]);
    all->many[2].history = HELD("Wrappers::instance->many[].history");
    all->either = Session{1, HELD("Wrappers::instance->either.history")};
    all->counted = new Session[3];
    all->counted[0].history = HELD("Wrappers::instance->counted[].history");
}

struct Shape {
    virtual ~Shape() = default;
    char *label = nullptr;
};

struct Listener {
    virtual ~Listener() = default;
};

template <typename Number> struct Polygon : Shape, Listener {
    Number corners = 0;
    char *points = nullptr;
};

namespace
{
struct Group : Shape {
    std::vector<std::unique_ptr<Shape>> parts;
};
} // namespace

std::shared_ptr<Shape> shape;
std::unique_ptr<Shape> drawing;
Listener *listener;
void *user_data;

APART void classes()
{
    auto shared = std::make_shared<Polygon<unsigned long>>();
    shared->points = HELD("shape->points");
    shared->label = HELD("shape->label");
    shape = shared;
    auto *second = new Polygon<short>;
    second->points = HELD("listener->points");
    listener = second;
    auto *untyped = new Polygon<const char *>;
    untyped->points = HELD("user_data->points");
    user_data = untyped;
    drawing.reset(new Polygon<int>);
    drawing->label = HELD("drawing->(any Shape)...->label");
    for (int i = 0; i < 5; i++) {
        auto group = std::make_unique<Group>();
        group->parts.push_back(std::move(drawing));
        drawing = std::move(group);
    }
}

struct Folder {
    std::vector<std::unique_ptr<Folder>> children;
    char *notes = nullptr;
};

APART void recursive()
{
    static Folder top;
    Folder *folder = &top;
    for (int i = 0; i < 6; i++) folder = folder->children.emplace_back(new Folder).get();
    folder->notes = HELD("recursive::top.children[]...->notes");
}

APART void fill(std::map<int, Session> &cache)
{
    for (int i = 0; i < 50; i++) cache[i].history = HELD("main::cache[].second.history");
}

APART void fill(Session &session)
{
    session.history = HELD("main::owner->history");
}

/* The report is made before the destructors of globals run. */
extern "C" __attribute__((weak)) int __lsan_do_recoverable_leak_check();

int main()
{
    associative();
    sequences();
    wrappers();
    classes();
    recursive();
    std::map<int, Session> cache;
    fill(cache);
    auto owner = std::make_unique<Session>();
    fill(*owner);
    fflush(stdout);
    __lsan_do_recoverable_leak_check();
    _Exit(owner->id);
}
