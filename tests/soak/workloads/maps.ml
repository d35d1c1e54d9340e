(* OCaml takes its heap from malloc in aligned chunks, and a big array's data block by block. *)
module Rows = Map.Make (String)

let row number = Bigarray.(Array1.init int c_layout 32 (fun column -> number + column))

let () =
  let rows = ref Rows.empty in
  for number = 0 to 150_000 do
    rows := Rows.add (string_of_int (number * 13 mod 100_003)) (row number) !rows
  done;
  Gc.compact ();
  print_int (Rows.fold (fun _ row sum -> ((sum * 31) + row.{31}) mod 1_000_000_007) !rows 0)
