%% Terms are tagged pointers. With +Mea min, heaps, binaries and tables all come from malloc.
-module(tables).
-export([main/0]).

fill(Table, Worker) ->
    Own = maps:from_list([{N, binary:copy(<<Worker:16, N:16>>, 30)} || N <- lists:seq(1, 1000)]),
    ets:insert(Table, [{{Worker, N}, Data, integer_to_list(N)} || {N, Data} <- maps:to_list(Own)]),
    Own.

main() ->
    Table = ets:new(rows, [ordered_set, public, {write_concurrency, true}]),
    Parent = self(),
    Pids = [spawn_link(fun() -> Parent ! {self(), fill(Table, W)} end) || W <- lists:seq(1, 100)],
    Maps = [receive {Pid, Own} -> Own end || Pid <- Pids],
    io:format("~p ~p~n", [erlang:phash2(Maps), erlang:phash2(ets:tab2list(Table))]).
