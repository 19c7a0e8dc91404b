# shellcheck shell=bash
# smt-merge's rate with eight threads against that with one, and its memory with unequal inputs.
# The eight threads are different parts of one program; the single thread runs each in turn.

window=500000

merge() {
    smt-merge --summary "$@"
}

one_by_one() {
    local trace
    for trace; do
        merge "$trace"
    done
}

add_rows() {
    local whole i parts=() one eight compared even uneven
    whole=$(instructions_of "$1")
    ((whole > 20 * window)) || return 0
    for i in {1..8}; do
        parts+=("part$i.trace")
        checked trace-cut --skip $((whole * i / 10)) --count $window -o "part$i.trace" \
            "$(archive_of "$1")"
    done
    one=$(cpu_time one_by_one "${parts[@]}")
    eight=$(cpu_time merge --no-alone "${parts[@]}")
    compared=$(cpu_time merge "${parts[@]}")
    row speed "$(ratio $((8 * window)) "$one" 0.000001)" "$(ratio "$one" "$eight")" \
        "$(ratio "$one" "$compared")"

    checked trace-cut --skip $((whole / 10)) --count $((100 * window)) -o long.trace \
        "$(archive_of "$1")"
    even=$(peak_mib smt-merge -o merged.trace part1.trace part1.trace)
    uneven=$(peak_mib smt-merge -o merged.trace part1.trace long.trace)
    row memory "$even" "$uneven" "$(peak_mib smt-merge -o merged.trace "${parts[@]}")"
}

table speed 'Speed of smt-merge by CPU time: one thread, eight, and eight also timed alone'
column 'one thread' MIPS
column --no-alone 'x one' 'all >= 0.7'
column 'also alone' 'x one'

table memory 'Peak memory of smt-merge' maximum
column 'two equal' MiB
column 'one 100 times longer' MiB 'all < 64'
column eight MiB 'all < 64'

for_each_program add_rows
