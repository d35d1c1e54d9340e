% For any Prolog: new atoms and asserted clauses, found again through their indexes.
:- dynamic(link/3).

node(Number, Atom) :- number_codes(Number, Codes), atom_codes(Atom, [0'n|Codes]).

build(Count) :-
    between(1, Count, Number),
    Next is Number * 7 mod Count + 1,
    node(Number, From), node(Next, To), atom_codes(To, Codes),
    assertz(link(From, To, label(Number, Codes))),
    fail.
build(_).

weight(Weight) :-
    link(_, Middle, label(First, _)), link(Middle, _, label(Second, [_, Code|_])),
    Weight is First * Code mod 1009 + Second.

total([], Sum, Sum).
total([Weight|Rest], Before, Sum) :-
    After is (Before * 31 + Weight) mod 1000003, total(Rest, After, Sum).

main(Count) :-
    build(Count), findall(Weight, weight(Weight), All), total(All, 0, Sum), write(Sum), nl.
