// Leaks under the standard library's templates, and in a namespace that Rust's library also has.
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace shop
{
template <class Key, class Value> struct Cache {
    std::map<Key, Value> items; // NOLINT(misc-non-private-member-variables-in-classes): a toy
    void put(const Key &key)
    {
        items[key];
    }
};

template <class Item> std::unique_ptr<Item> build()
{
    return std::make_unique<Item>();
}
} // namespace shop

namespace core
{
using Table = shop::Cache<std::string, std::vector<int>>;
static Table *volatile table;

static void fill()
{
    table = shop::build<Table>().release();
    table->put("key");
    table = nullptr;
}
} // namespace core

int main()
{
    core::fill();
}
