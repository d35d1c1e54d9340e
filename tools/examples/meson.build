# For the Meson recipe in docs/recipes.md. Nothing here knows of Houki.
project('leaky', 'c')

leaky = executable('leaky', 'leaky.c')
test('few_requests', leaky, args: '100')
test('many_requests', leaky, args: '20000')
