#!/usr/bin/env bats
# grouper --memory: against cycles worked out by hand, and against cache and the other timers.
load helpers

setup_file() {
    sparc-emu -o "$BATS_FILE_TMPDIR/maze" --skip 1M --count 200k --stop \
        "$ROOT/build/examples/workloads/recursion/maze" 1 >/dev/null
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    ln -s "$BATS_FILE_TMPDIR/maze" .
}

# snippet INSTRUCTION...: traces them (see guests/snippet.S) into ./trace.
snippet() {
    printf '%s\n' "$@" >snippet.inc
    build_guest snippet.S snippet -I. -mcpu=ultrasparc3 -nostdlib -static -fno-pie -no-pie
    sparc-emu -o trace ./snippet
}

# dispatches CYCLES [KEY=VALUE]...: the snippet's cycles, counted from 1, by both methods. Fetch is
# ideal, and an L2 hit adds 10 cycles and memory 100.
dispatches() {
    local method settings=(l1d.size=1k l1d.ways=1 l1d.line=32 l2.size=64k l2.ways=1 l2.line=64
        latency.l2=10 latency.memory=100 pipeline.fetch_width=0 "${@:2}")
    for method in '' --no-memo; do
        grouper -m plain --memory ${method:+"$method"} "${settings[@]/#/--set=}" trace >timed
        assert_equal "$(trace-dump --fields symbol,cycle timed |
            awk '/^snippet/ { if (!n++) first = $2; printf "%s%d", (n > 1 ? " " : ""), $2 - first + 1 }')" "$1"
    done
}

counted() {
    assert_equal "$1 $(trace-info --json timed | stat_of "$1")" "$1 $2"
}

# stats PATTERN: the last stage's statistics whose names match, in a report on standard input.
stats() {
    jq -eS --arg pattern "$1" '.stages[-1].stats | with_entries(select(.key | test($pattern))) |
        select(length > 0)'
}

@test "a prefetch hides only the time by which it leads its load" {
    snippet 'prefetch [%o0], 0' 'ldx [%o0], %l0'
    dispatches '1 101'
    counted cycles.ecache_miss 99
    # The divide blocks dispatch for 69 cycles, and two of them for longer than the miss takes.
    snippet 'prefetch [%o0], 0' 'udivx %o1, 1, %l1' 'ldx [%o0], %l0'
    dispatches '1 2 101'
    snippet 'prefetch [%o0], 0' 'udivx %o1, 1, %l1' 'udivx %o1, 1, %l2' 'ldx [%o0], %l0'
    dispatches '1 2 72 142'
    # One that fills only the second level must still travel there.
    snippet 'prefetch [%o0], 0' 'ldx [%o0], %l0'
    dispatches '1 101' cache.software_prefetch=2
}

@test "prefetches overlap until the MSHRs run out" {
    snippet 'prefetch [%o0], 0' 'prefetch [%o0 + 64], 0' 'prefetch [%o0 + 128], 0' \
        'ldx [%o0 + 128], %l0'
    dispatches '1 2 3 103'
    dispatches '1 2 101 201' l1d.mshrs=2
    counted cycles.prefetch 98
}

@test "a store's miss holds its place in the buffer, and a load of its line waits for it" {
    snippet 'stx %g0, [%o0]' 'stx %g0, [%o0 + 64]' 'stx %g0, [%o0 + 128]' 'membar #Sync'
    # They are written at 101, 102 and 103, and leave three cycles apart.
    dispatches '1 2 3 107'
    dispatches '1 2 101 201' store_buffer.entries=2
    counted counter.DC_wr_miss 3
    snippet 'stx %g0, [%o0]' 'ldx [%o0 + 8], %l0'
    dispatches '1 101'
    # A load that overlaps the store is replayed when that has left the buffer.
    snippet 'stx %g0, [%o0]' 'ldub [%o0], %l0'
    dispatches '1 106' store_buffer.model=detailed pipeline.recirculation=5
    counted cycles.read_after_write 104
}

@test "a load queues behind a store's miss for the only MSHR" {
    snippet 'stx %g0, [%o0]' 'ldx [%o0 + 64], %l0'
    dispatches '1 102'
    dispatches '1 201' l1d.mshrs=1
}

@test "a TLB miss stalls a load and a store" {
    for access in 'ldx [%o0], %l0:151' 'stx %g0, [%o0]:51'; do
        snippet 'nop' "${access%:*}"
        dispatches "1 ${access#*:}" dtlb.entries=4 latency.tlb=50
        counted counter.DTLB_miss 1
    done
}

@test "a P-cache fill takes the second level's latency" {
    # The integer load brings the line to the L2, and the prefetch takes it on to the P-cache.
    local start=('nop' 'ldx [%o0], %l0' 'prefetch [%o0], 0')
    snippet "${start[@]}" 'ldd [%o0 + 32], %f0'
    dispatches '1 101 102 113'
    dispatches '1 101 102 112' pcache.enabled=on
    snippet "${start[@]}" 'udivx %o1, 1, %l1' 'ldd [%o0 + 32], %f0'
    dispatches '1 101 102 103 183'
    dispatches '1 101 102 103 173' pcache.enabled=on
}

@test "memoised and plain timing write the same bytes" {
    local settings
    for settings in '' '-m wide --warmup=7777 --interval=30k' \
        '-m rsim --set=pcache.enabled=on --set=store_buffer.model=detailed'; do
        read -ra settings <<<"$settings"
        grouper --memory "${settings[@]}" maze >memoised
        grouper --memory "${settings[@]}" --no-memo maze >plain
        cmp plain memoised
    done
}

@test "when everything hits, the cycles are those of perfect memory" {
    local model
    for model in ideal simple detailed; do
        grouper --set store_buffer.model=$model maze | trace-dump --fields cycle >perfect
        grouper --set store_buffer.model=$model --memory \
            --set=oracle.{instruction_cache,data_cache,tlb}=on maze |
            trace-dump --fields cycle | cmp - perfect
    done
}

@test "the misses are those of cache, in the report and in the stream, after any warm-up" {
    local options
    for options in '-m ultrasparc3cu' '-m mase --warmup 100001'; do
        read -ra options <<<"$options"
        cache "${options[@]}" -o cached maze
        grouper --memory "${options[@]}" -o timed maze
        assert_equal "$(trace-info --json timed | stats '^(l1.|l2|.tlb)\.misses$')" \
            "$(trace-info --json cached | stats '^(l1.|l2|.tlb)\.misses$')"
        # Timing the recorded misses again shows each at its instruction.
        cmp <(grouper timed | trace-dump --fields cycle) <(grouper cached | trace-dump --fields cycle)
    done
}

@test "warm-up and intervals divide the cycles and misses at the exact instruction" {
    local name
    grouper --memory --interval 50001 -o whole maze
    trace-info --json whole >whole.json
    grouper --memory --warmup 50001 --json maze >rest.json
    assert_equal "$(trace-dump --fields cycle whole | sed -n 50001p)" \
        "$(jq '.stages[-1].intervals.stats.cycles[0]' whole.json)"
    for name in cycles l1d.accesses l1d.misses l2.misses; do
        assert_equal "$(stat_of $name <rest.json)" \
            "$(jq --arg name $name '.stages[-1].intervals.stats[$name][1:] | add' whole.json)"
    done
}

@test "a sample's primers warm the hierarchy, as they do cache's" {
    trace-sample --interval 10k --warmup 1k -o sample maze
    assert_equal "$(grouper --memory --json sample | stats '^(l1d|l2)\.misses$')" \
        "$(cache --json sample | stats '^(l1d|l2)\.misses$')"
}

@test "threads have their own clocks, and share or own their caches as in cache" {
    build_guest two-threads.c threads -static -pthread
    sparc-emu -o trace ./threads
    for cores in 1 2; do
        grouper --memory --set cache.cores=$cores --json trace >report
        assert_equal "$(stats '^l1d\.misses$' <report)" \
            "$(cache --set cache.cores=$cores --json trace | stats '^l1d\.misses$')"
        jq -e '.stages[-1] | (.notes | any(test("did not contend"))) and
            (.stats | .cycles == .["thread.0.cycles"] + .["thread.1.cycles"])' report
    done
}

@test "without --memory, software prefetches get a note" {
    snippet 'prefetch [%o0], 0' 'ldx [%o0], %l0'
    cache -o cached trace
    run -0 grouper --summary cached
    assert_output --partial 'software prefetches (1 here) take no time'
    run -0 grouper --memory --summary cached
    refute_output --partial 'software prefetches'
    snippet 'ldx [%o0], %l0'
    run -0 grouper --summary <(cache trace)
    refute_output --partial 'software prefetches'
}

@test "branches and mispredictions mean the same in every timer" {
    grouper -m mase --json maze >report
    assert_equal "$(stats '^(branches|mispredictions)$' <report)" \
        "$(ooo-timer -m mase --json maze | stats '^(branches|mispredictions)$')"
    assert_equal "$(stat_of branches <report)" \
        "$(numa --nodes 1 --core grouper --json maze | stat_of branches)"
    assert_equal "$(stat_of branches <report)" "$(ooo-timer --core simple --json maze | stat_of branches)"
    snippet 'call 1f' 'nop' 'ba,a leave' '1: brz %o1, leave' 'nop' 'retl' 'nop'
    grouper -o timed trace
    # With the jump to the snippet, three of the five can be mispredicted.
    counted control_transfers 5
    counted branches 3
}
