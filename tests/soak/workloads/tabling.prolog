% SWI-Prolog keeps tabled answers in tries, and large integers in GMP's blocks.
:- table routes/3.

routes(0, _, 1) :- !.
routes(_, 0, 1) :- !.
routes(Row, Column, Count) :-
    Up is Row - 1, Left is Column - 1,
    routes(Up, Column, Above), routes(Row, Left, Beside),
    Count is Above + Beside.

tabled :- routes(150, 150, Count), writeln(Count).
