# shellcheck shell=bash
# An archive versus the same instructions as ChampSim records under xz. Both hold 10M instructions
# from the middle of the run. xz takes minutes over each, so it runs only with --peer xz=PATH.

window=10000000

need_peer xz

packed_records() {
    trace-export --to champsim window.trace | "${PEERS[xz]}" -6 -T1 | wc -c
}

add_row() {
    local whole count ours theirs
    whole=$(instructions_of "$1")
    count=$((whole < window ? whole : window))
    checked sparc-emu --stop --skip $(((whole - count) / 2)) --count "$count" \
        -o window.trace "$1" >/dev/null
    ours=$(stat -c %s window.trace)
    theirs=$(checked packed_records)
    row champsim "$(ratio "$ours" "$count" 8)" "$(ratio "$theirs" "$count" 8)" \
        "$(ratio "$theirs" "$ours")"
}

table champsim 'An archive of 10M instructions, versus their ChampSim records under xz -6'
column archive bits/instruction
column ChampSim bits/instruction
column archive 'x smaller' 'all >= 8'

for_each_program add_row
