" A dictionary finds each item from the address of its key, which lies inside it.
let s:lines = {}
for s:line in getline(1, '$')
  let s:lines[s:line] = split(s:line)
endfor
%substitute/\v(\w+) (\w+)/\2 \1/
sort
call append('$', map(sort(keys(s:lines)), {_, line -> join(reverse(s:lines[line]))}))
write out.txt
quit!
