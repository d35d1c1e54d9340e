# Turns lines of "workload variant round microseconds peak_kilobytes [stall_ms]" into a table.
# Needs gawk. The variable six_programs names the workloads that the geometric means cover.

function median(values,    sorted, count) {
    count = asort(values, sorted)
    return (sorted[int((count + 1) / 2)] + sorted[int(count / 2) + 1]) / 2
}

# Compares runs of the same round, so that a machine whose speed drifts affects both alike.
function time_ratio(workload, variant, baseline,    round, ratios) {
    for (round in seconds[workload][variant])
        ratios[round] = seconds[workload][variant][round] / seconds[workload][baseline][round]
    return median(ratios)
}

function peak_ratio(workload, variant) {
    return median(megabytes[workload][variant]) / median(megabytes[workload]["glibc"])
}

function fixed(number) {
    return sprintf("%.2f", number)
}

function print_row(workload, variant, time, to_glibc, to_bdwgc, peak, peak_to_glibc, stall,    row) {
    row = sprintf("%-9s %-24s %8s %7s %7s %8s %7s %9s", workload, variant, time, to_glibc, to_bdwgc,
                  peak, peak_to_glibc, stall)
    sub(/ +$/, "", row)
    print row
}

function print_result(workload, variant) {
    print_row(workload, variant, fixed(median(seconds[workload][variant])),
              fixed(time_ratio(workload, variant, "glibc")),
              "bdwgc" in seconds[workload] ? fixed(time_ratio(workload, variant, "bdwgc")) : "",
              sprintf("%.0f", median(megabytes[workload][variant])),
              fixed(peak_ratio(workload, variant)),
              workload in stalls ? fixed(median(stalls[workload][variant])) : "")
}

function print_means(variant,    i, time_logs, peak_logs) {
    for (i in averaged) {
        time_logs += log(time_ratio(averaged[i], variant, "glibc"))
        peak_logs += log(peak_ratio(averaged[i], variant))
    }
    print_row("", variant, "", fixed(exp(time_logs / averaged_count)), "", "",
              fixed(exp(peak_logs / averaged_count)), "")
}

!($1 in seconds) {
    workloads[++workload_count] = $1
    if (index(" " six_programs " ", " " $1 " ")) averaged[++averaged_count] = $1
}

!($2 in is_listed) {
    variants[++variant_count] = $2
    is_listed[$2]
}

{
    seconds[$1][$2][$3] = $4 / 1e6
    megabytes[$1][$2][$3] = $5 / 1024
    if (NF > 5) stalls[$1][$2][$3] = $6 + 0
}

END {
    print_row("workload", "variant", "seconds", "/glibc", "/bdwgc", "peak MB", "/glibc", "stall ms")
    for (w = 1; w <= workload_count; w++) {
        print ""
        for (v = 1; v <= variant_count; v++)
            if (variants[v] in seconds[workloads[w]]) print_result(workloads[w], variants[v])
    }
    if (!averaged_count) exit

    printf "\nGeometric means over"
    for (w = 1; w <= averaged_count; w++) printf " %s", averaged[w]
    print ":"
    for (v = 2; v <= variant_count; v++)
        if (variants[v] in seconds[averaged[1]]) print_means(variants[v])
}
