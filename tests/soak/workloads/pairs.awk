# Arrays of arrays: which words follow each word.
{ for (i = 1; i < NF; i += 2) follows[$i][$(i + 1)] = NR " " $1 }

END {
    PROCINFO["sorted_in"] = "@ind_str_asc"
    for (word in follows) {
        line = word
        for (other in follows[word]) line = line " " other " " follows[word][other]
        print line | "cksum"
    }
    exit close("cksum")
}
