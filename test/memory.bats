#!/usr/bin/env bats
# The one memory system, as every timer sees it. Expected cycles come from the presets' keys.
load helpers

setup_file() {
    build_guest chase.c "$BATS_FILE_TMPDIR/chase" -static -I"$ROOT/include"
    build_guest memory-patterns.c "$BATS_FILE_TMPDIR/patterns" -static -I"$ROOT/include"
}

# pattern KIND COUNT STRIDE: traces it into ./trace.
pattern() {
    sparc-emu --regions -o trace "$BATS_FILE_TMPDIR/patterns" "$@"
}

# within PERCENT EXPECTED VALUE...
within() {
    local value
    for value in "${@:3}"; do
        jq -en "($value - ($2) | fabs) <= $2 * $1 / 100" >/dev/null ||
            fail "${*:3} should be within $1% of $2"
    done
}

# every_timer OPTION...: the cycles per instruction of ./trace through each command that can time it.
every_timer() {
    {
        cache "$@" trace | ooo-timer "$@" --json
        ooo-timer --memory "$@" --json trace
        cache "$@" trace | grouper "$@" --json
        grouper --memory "$@" --json trace
        smt-merge "$@" --json trace
        numa --nodes 1 "$@" --json trace
    } 2>/dev/null | jq '.stages[-1].stats.cpi'
}

@test "a pointer chase costs the same through every timer, at each level of each preset" {
    local kilobytes lines machine cycles
    for kilobytes in 4 48 192 2560; do
        # One lap warms the caches, and 1600 more loads are counted.
        lines=$((kilobytes * 16))
        sparc-emu --regions -o trace "$BATS_FILE_TMPDIR/chase" $((lines * 64)) $((lines / 16 + 110))
        for machine in ultrasparc3cu supersparc mase smt rsim wide; do
            mapfile -t cycles < <(every_timer -m "$machine" --warmup $(((lines / 16 + 10) * 19)))
            assert_equal "${#cycles[@]}" 6
            within 3 "${cycles[@]}"
        done
    done
}

@test "a load from memory takes a hit's latency, latency.memory and the DRAM's row time" {
    local machine cycles
    local -A latency=([ultrasparc3cu]=2+180 [supersparc]=2+180 [mase]=3+78 [smt]=2+80
        [rsim]=2+24+60 [wide]=5+240+56+56)
    sparc-emu --regions -o trace "$BATS_FILE_TMPDIR/chase" $((16 << 20)) 200
    for machine in "${!latency[@]}"; do
        mapfile -t cycles < <(every_timer -m "$machine" --set latency.tlb=0 --warmup 1900)
        assert_equal "${#cycles[@]}" 6
        within 3 "$((latency[$machine])) * 16 / 19" "${cycles[@]}"
    done
}

@test "a load waits for a line that a store has just missed, also with recorded misses" {
    local core machine
    pattern list 4096 64
    # Each node is one miss to memory, and its load cannot start before the last has ended.
    within 1 $((4096 * 81)) \
        "$(cache -m mase trace | ooo-timer --set oracle.tlb=on --json | stat_of cycles)"
    for machine in mase ultrasparc3cu; do
        for core in fast detailed simple; do
            within 1 "$(ooo-timer -m "$machine" --core "$core" --memory --json trace | stat_of cycles)" \
                "$(cache -m "$machine" trace | ooo-timer --core "$core" --json | stat_of cycles)"
        done
    done
}

@test "recorded misses come with a note if prefetches or open rows would matter" {
    local timer
    pattern scan 100 64
    for timer in ooo-timer grouper; do
        run -0 "$timer" --summary <(cache -m wide trace)
        assert_output --partial 'hardware prefetches take no time'
        assert_output --partial 'charged for opening its row'
        run -0 "$timer" --summary <(cache -m mase trace)
        refute_output --regexp 'prefetches take|opening its row'
    done
}

@test "DRAM time follows the bytes moved, so bandwidth stays under the peak" {
    local line timer
    pattern scan 30000 256
    for line in 64 256 1k; do
        for timer in 'ooo-timer --memory' 'numa --nodes 1' smt-merge; do
            $timer -m wide --set=l{1i,1d,2,3}.line="$line" --set l1d.ways=0 --json trace >report
            # Two channels each move 64 bytes in 6 cycles.
            jq -e '.stages[-1].stats | .["l3.bytes_read"] / .cycles <= 2 * 64 / 6 and
                (.["l3.bytes_read"] / .cycles / (2 * 64 / 6) - .["dram.channel_use"] | fabs) < 0.01' \
                report
        done
    done
}

@test "page walks overlap only as far as there are walkers" {
    local walkers
    pattern scan 2000 8192
    for walkers in 1 2 4; do
        within 3 $((2000 * 100 / walkers)) "$(ooo-timer -m mase --memory --set latency.tlb=100 \
            --set oracle.data_cache=on --set pages.walkers="$walkers" --json trace | stat_of cycles)"
    done
}

@test "a node has its machine's third level, prefetchers and TLBs" {
    local name
    pattern scan 20000 64
    ooo-timer -m wide --memory --json trace >alone
    numa -m wide --nodes 1 --json trace >node
    for name in l1d.prefetches l2.prefetches l3.misses dtlb.misses; do
        assert [ "$(stat_of "$name" <node)" -gt 0 ]
        assert_equal "$(stat_of "$name" <node)" "$(stat_of "$name" <alone)"
    done
    within 3 "$(stat_of cycles <alone)" "$(stat_of cycles <node)"
}

@test "numa says when its bus makes memory slower than the machine's latency" {
    pattern scan 100 64
    run -0 numa --nodes 1 --summary trace
    refute_output --partial 'slower than latency.memory'
    # A request takes 2 bus cycles and a line 3, where the latencies leave 24 - 8 cycles.
    run -0 numa --nodes 1 --set bus.cycle=10 --summary trace
    assert_output --partial 'local memory is 34 cycles slower than latency.memory'
}

@test "wide runs at the 4 GHz that its DRAM is described for" {
    assert_equal "$(cache -m wide --json /dev/stdin < <(sparc-emu "$HELLO" 2>/dev/null) |
        jq '.stages[-1].config["clock.mhz"]')" 4000
}
