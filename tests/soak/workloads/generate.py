#!/usr/bin/python3
"""Prints an input of the kind that its argument names, the same each time."""

import json
import random
import sys

chance = random.Random(0)
SYLLABLES = [first + second for first in "bdghkmnprstz" for second in "aeiou"]
WORDS = ["".join(chance.choices(SYLLABLES, k=chance.randint(2, 4))) for _ in range(5000)]


def phrase(length):
    return " ".join(chance.choices(WORDS, k=length))


def words():
    return (phrase(12) for _ in range(40000))


def records():
    yield json.dumps([{"id": number, "tags": phrase(4).split(), "text": phrase(8)}
                      for number in range(40000)])


def xml():
    yield "<entries>"
    for number in range(30000):
        yield f'<entry id="e{number}" key="{phrase(1)}"><b>{phrase(2)}</b>{phrase(8)}</entry>'
    yield "</entries>"


def markdown():
    for _ in range(400):
        yield f"# {phrase(3)}\n\n{phrase(30)} *{phrase(3)}*\n\n- {phrase(5)}\n- `{phrase(2)}`\n"


def markup():
    for number in range(150):
        face = chance.choice(["Sans", "Serif", "Sans Mono", "Sans Bold"])
        yield f'<span font="DejaVu {face} {6 + number % 40 / 4}">{phrase(40)} <i>αβγ אבג</i></span>'


def svg():
    yield '<svg xmlns="http://www.w3.org/2000/svg" width="1200" height="1200">'
    yield '<filter id="soft"><feGaussianBlur stdDeviation="3"/></filter><g filter="url(#soft)">'
    for number in range(2500):
        x, y, colour = chance.randrange(1200), chance.randrange(1200), chance.randrange(4096)
        yield f'<circle cx="{x}" cy="{y}" r="{number % 25}" style="fill: #{colour:03x}"/>'
        yield f'<text x="{y}" y="{x}" font-size="{8 + number % 20}">{phrase(1)}</text>'
    yield "</g></svg>"


def dot():
    yield 'digraph { node [fontname="DejaVu Sans" shape=record]'
    for number in range(1, 1500):
        yield f'n{number} [label="{{{phrase(1)}|{phrase(1)}}}"]'
        yield f"n{chance.randrange(max(0, number - 40), number)} -> n{number}"
    yield "}"


def ocaml():
    for number in range(400):
        yield f"module M{number} = struct type t = A of int | B of string * t list"
        yield "let rec show = function A n -> Printf.sprintf \"%d\" n"
        yield f'| B (s, l) -> String.concat "{phrase(1)}" (s :: List.map show l)'
        yield "module S = Set.Make (struct type nonrec t = t let compare = compare end) end"


def cpp():
    yield "#include <algorithm>\n#include <map>\n#include <string>\n#include <vector>"
    for number in range(6):
        yield f"struct T{number} {{ std::string name; int rank[{number + 1}]; }};"
        yield f"void arrange(std::map<std::string, std::vector<T{number}>> &map) {{"
        yield f'auto &row = map["{phrase(1)}"]; row.push_back({{"{phrase(1)}"}});'
        yield "std::sort(row.begin(), row.end(), [](auto &a, auto &b) { return a.name < b.name; });"
        yield "}"


def smt():
    """Products of primes for a circuit to factor. Each has one answer."""
    for product in (251 * 65521, 1021 * 16381, 2039 * 8191):
        yield "(reset) (declare-const x (_ BitVec 128)) (declare-const y (_ BitVec 128))"
        yield f"(assert (= (bvmul x y) (_ bv{product} 128))) (assert (bvult (_ bv1 128) x))"
        yield "(assert (bvult x y)) (assert (bvult y (_ bv65536 128)))"
        yield "(check-sat-using smt) (get-value (x y))"


KINDS = {"words": words, "json": records, "xml": xml, "markdown": markdown, "markup": markup,
         "svg": svg, "dot": dot, "ocaml": ocaml, "c++": cpp, "smt": smt}
print("\n".join(KINDS[sys.argv[1]]()))
