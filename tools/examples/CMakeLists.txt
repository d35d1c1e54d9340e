# For the CTest recipe in docs/recipes.md. Nothing here knows of Houki.
cmake_minimum_required(VERSION 3.20)
project(leaky C)
include(CTest)

add_executable(leaky leaky.c)
add_test(NAME few_requests COMMAND leaky 100)
add_test(NAME many_requests COMMAND leaky 20000)
