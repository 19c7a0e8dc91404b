#!/usr/bin/env bats
# Each expected count here is worked out from the few references given.
load helpers

# simulate 'REFERENCE;...' [OPTION]...: extended din through a plain machine, into report.json.
simulate() {
    tr ';' '\n' <<<"$1" | trace-import --from xdin | cache -m plain "${@:2}" --json >report.json
}

# reads ADDRESS...: the references that read a byte at each.
reads() {
    printf 'r %s 1;' "$@"
}

# expect NAME=VALUE...
expect() {
    local pair
    for pair; do
        assert_equal "${pair%=*}=$(stat_of "${pair%=*}" <report.json)" "$pair"
    done
}

# A loop of 100 instructions that each load a new 16-byte line.
make_loop() {
    local i
    for ((i = 0; i < 100; i++)); do
        printf 'i %x 4\nr %x 4\n' $((0x1000 + i % 4 * 4)) $((0x8000 + i * 16))
    done | trace-import --from xdin -o loop.trace
}

@test "each policy evicts its own victim" {
    # After A B C D A E, LRU has lost B, FIFO A, the tree C and SRRIP B.
    local policy
    for policy in lru:10 fifo:0 plru:20 srrip:10; do
        simulate "$(reads 0 10 20 30 0 40 "${policy#*:}")" --l1d 64,4,16 \
            --set "l1d.replacement=${policy%:*}"
        expect l1d.misses=6
    done
    # A scan of four lines flushes the reused A from LRU, but not from SRRIP.
    simulate "$(reads 0 0 10 20 30 40 0)" --l1d 64,4,16
    expect l1d.misses=6
    simulate "$(reads 0 0 10 20 30 40 0)" --l1d 64,4,16 --set l1d.replacement=srrip
    expect l1d.misses=5
}

@test "random replacement repeats for a seed and differs between seeds" {
    local trace seed counts=()
    trace=$(for _ in {1..200}; do reads 0 10 20 30 40 50; done)
    for seed in 1 1 2; do
        simulate "$trace" --l1d 64,4,16 --set l1d.replacement=random --set cache.seed=$seed
        counts+=("$(stat_of l1d.misses <report.json)")
    done
    assert_equal "${counts[0]}" "${counts[1]}"
    assert_not_equal "${counts[0]}" "${counts[2]}"
}

@test "sets need not be a power of two" {
    simulate "$(reads 0 30 0 20 0)" --l1d 48,1,16
    expect l1d.misses=4 l1d.evictions=2
}

@test "write policies and the final copy-back set the traffic" {
    local trace='w 0 4;w 4 4;w 20 10'
    simulate "$trace" --l1d 64,1,16
    expect l1d.write_misses=2 memory.bytes_read=16 memory.bytes_written=32 l1d.write_backs=2
    simulate "$trace" --l1d 64,1,16 --set cache.final_copy_back=off
    expect memory.bytes_written=0
    simulate "$trace" --l1d 64,1,16 --set l1d.write_policy=through
    expect l1d.write_misses=2 memory.bytes_read=16 memory.bytes_written=24
    simulate "$trace" --l1d 64,1,16 --set l1d.write_allocate=off
    expect l1d.write_misses=3 memory.bytes_read=0 memory.bytes_written=24
    simulate "$trace;r 20 4" --l1d 64,1,16 --set l1d.write_allocate=whole
    expect l1d.misses=3 memory.bytes_read=0 memory.bytes_written=24
}

@test "sub-blocks miss and are written back one at a time" {
    simulate 'r 0 4;w 10 4;r 14 4' --l1d 64,1,64 --set l1d.sub_block=16
    expect l1d.misses=2 l1d.line_misses=1 l1d.bytes_read=32 l1d.bytes_written=16
}

@test "an access across lines counts in three ways" {
    simulate 'r c 8;r 10 1' --l1d 64,1,16
    expect l1d.accesses=3 l1d.misses=2 demand.missed_l1=2
    simulate 'r c 8;r 10 1' --l1d 64,1,16 --set cache.line_crossing=once
    expect l1d.accesses=2 l1d.misses=1 demand.missed_l1=1 l1d.bytes_read=32
    simulate 'r c 8;r 10 1' --l1d 64,1,16 --set cache.line_crossing=ignore
    expect l1d.accesses=2 l1d.misses=2
}

@test "an inclusive cache recalls its victims, and an exclusive one adds to the capacity" {
    local levels=(--l1d '32,2,16' --l2 '32,2,16')
    simulate "$(reads 0 10 0 20 0)" "${levels[@]}"
    expect l1d.misses=3
    simulate "$(reads 0 10 0 20 0)" "${levels[@]}" --set l2.inclusion=inclusive
    expect l1d.misses=4 l1d.back_invalidations=1
    simulate "w 0 1;$(reads 10 20 30 0 10 20 30)" "${levels[@]}" --set l2.inclusion=exclusive
    expect l1d.misses=8 l2.misses=4 l2.victims_taken=6 memory.bytes_written=16
}

@test "four levels each see the misses of the one above" {
    simulate "$(reads 0 10 20 30 40 50 60 70 0)" --l1d 16,1,16 --l2 32,1,32 --l3 64,1,64 --l4 128,1,128
    expect demand.missed_l1=9 demand.missed_l2=5 demand.missed_l3=3 demand.missed_l4=1 \
        demand.from_memory=1
}

@test "the sequential prefetchers" {
    local trace
    trace=$(reads 0 4 10 20 30)
    simulate "$trace" --l1d 1k,1,16 --set l1d.prefetch=next-line
    expect l1d.misses=1 l1d.prefetches=5 l1d.prefetch_misses=4 l1d.useful_prefetches=3
    simulate "$trace" --l1d 1k,1,16 --set l1d.prefetch=tagged
    expect l1d.misses=1 l1d.prefetches=4
    simulate "$trace" --l1d 1k,1,16 --set l1d.prefetch=on-miss
    expect l1d.misses=2 l1d.prefetches=2
    simulate "$(reads 10 0)" --l1d 1k,1,32 --set l1d.sub_block=16 --set l1d.prefetch=load-forward
    expect l1d.misses=2 l1d.prefetches=1
    simulate "$(reads 10 0)" --l1d 1k,1,32 --set l1d.sub_block=16 --set l1d.prefetch=wrap
    expect l1d.misses=1 l1d.prefetches=2
}

# expect_prefetches CACHE ISSUED USEFUL USELESS UNUSED
expect_prefetches() {
    expect "$1.prefetch_misses=$2" "$1.useful_prefetches=$3" "$1.useless_prefetches=$4" \
        "$1.unused_prefetches=$5"
}

@test "an issued prefetch is useful, useless or still unused" {
    local options=(--l1d '64,1,16' --set l1d.prefetch=on-miss)
    # 0 brings 10, which is used. 20 brings 30, which 70 replaces. That brings 80.
    simulate "$(reads 0 10 20 70)" "${options[@]}"
    expect_prefetches l1d 3 1 1 1
    simulate 'r 0 1;v 10 1' "${options[@]}"
    expect_prefetches l1d 1 0 1 0
    # 0 and 8 bring the sub-blocks 10 and 18. They leave together, or one access uses both.
    options=(--l1d '64,1,64' --set l1d.sub_block=8 --set l1d.prefetch=on-miss
        --set l1d.prefetch_distance=2)
    simulate "$(reads 0 8 40)" "${options[@]}"
    expect_prefetches l1d 3 0 2 1
    simulate 'r 0 1;r 8 1;r 14 8' "${options[@]}"
    expect_prefetches l1d 2 2 0 0
}

@test "a prefetch of the warm-up is neither useful nor useless, but still hits" {
    local options=(--l1i '1k,1,64' --l1d '128,1,64' --warmup 1)
    simulate 'i 400 4;r 0 4;i 404 4;r 40 4' "${options[@]}" --set l1d.prefetch=on-miss
    expect l1d.misses=0
    expect_prefetches l1d 0 0 0 0
    simulate 'i 400 4;r 0 4;i 404 4;r 40 4' "${options[@]}" --set l1d.prefetch=tagged
    expect_prefetches l1d 1 0 0 1
    simulate 'i 400 4;r 0 4;i 404 4;r c0 4' "${options[@]}" --set l1d.prefetch=on-miss
    expect_prefetches l1d 1 0 0 1
}

@test "the timed hierarchy counts prefetches alike" {
    printf '%s\n' 'i 400 4' 'r 0 4' 'i 404 4' 'r 20 4' 'i 408 4' 'r 40 4' 'i 40c 4' 'r e0 4' |
        trace-import --from xdin -o trace
    local options=(-m mase --set l1d.size=128 --set l1d.ways=1 --set l1d.line=32
        --set l1d.prefetch=on-miss --json trace)
    cache "${options[@]}" >report.json
    expect_prefetches l1d 3 1 1 1
    ooo-timer --memory "${options[@]}" >report.json
    expect_prefetches l1d 3 1 1 1
    sparc-emu -o hello "$HELLO" >/dev/null
    ooo-timer --memory --warmup 500k --set l1d.prefetch=tagged --set l2.prefetch=next-line \
        --set l2.size=64k --json hello | jq -e '.stages[-1].stats as $stats | all("l1d", "l2";
            . as $cache | [$stats["\($cache).\("useful", "useless", "unused")_prefetches"]] |
            add == $stats["\($cache).prefetch_misses"] and min >= 0 and .[0] > 0 and .[2] <= 1024)'
}

@test "the stride prefetcher follows each instruction after three accesses" {
    make_loop
    cache -m plain --l1d 4k,1,16 --set l1d.prefetch=stride --json loop.trace >report.json
    expect l1d.misses=12 l1d.useful_prefetches=88
}

@test "a prefetch stays in its page when pages are mapped" {
    local options=(--l1d '1k,1,16' --set l1d.prefetch=next-line)
    simulate "$(reads 1ff0 2000)" "${options[@]}"
    expect l1d.misses=1
    simulate "$(reads 1ff0 2000)" "${options[@]}" --set pages.mapping=first-touch
    expect l1d.misses=2
}

@test "TLBs, and frames that remove a conflict" {
    simulate "i 0 4;$(reads 0 2000 4000 0 1fff)" --set dtlb.entries=2 --set itlb.entries=1
    expect dtlb.accesses=5 dtlb.misses=4 itlb.misses=1 demand.missed_tlb=5
    simulate 'i 0 4;r 0 4' --set tlb.entries=2
    expect tlb.accesses=2 tlb.misses=1
    local options=(--l1d '16k,1,16' --set pages.mapping=first-touch)
    simulate "$(reads 0 4000 0)" "${options[@]}"
    expect l1d.misses=2
    simulate "$(reads 0 4000 0)" "${options[@]}" --set pages.colors=2
    expect l1d.misses=3
}

@test "the three kinds of miss" {
    simulate "$(reads 0 20 0 10 30 50 20)" --l1d 32,1,16 --classify
    expect l1d.misses=7 l1d.compulsory_misses=5 l1d.conflict_misses=1 l1d.capacity_misses=1
}

@test "copy-backs, invalidations and flushes" {
    simulate 'w 0 4;c 0 4;r 0 4;w 0 4;v 0 4;r 0 4' --l1d 64,1,16
    expect l1d.misses=2 l1d.bytes_written=16
    simulate 'i 0 4;w 0 4;c 0 0;v 0 0;i 0 4' --l1i 64,1,16 --l1d 64,1,16
    expect l1i.misses=2 l1d.bytes_written=16
    simulate "$(reads 0 0 0 0 0)" --l1d 64,1,16 --set cache.flush_interval=2
    expect l1d.misses=3
}

@test "the warm-up ends at an exact instruction" {
    make_loop
    cache -m plain --l1i 1k,1,16 --l1d 1k,1,16 --warmup 37 --json loop.trace >report.json
    expect instructions=63 l1i.accesses=63 l1i.misses=0 l1d.misses=63 l1d.mpki=1000
    run -1 cache --warmup 100 -o out.trace loop.trace
    assert_output --partial 'the trace has 100 instructions'
    [[ ! -e out.trace ]]
}

@test "the curve has a row wherever the misses fall" {
    printf 'r %s 1\n' 0 0 40 80 0 40 | trace-import --from xdin -o few.trace
    run -0 cache -m plain --curve few.trace
    assert_output "$(printf '%s\t%s\t%s\t%s\n' bytes lines misses miss_ratio \
        64 1 5 0.833333333 192 3 3 0.500000000)"
    cache -m plain --curve --json few.trace >report.json
    expect curve.accesses=6 curve.lines=3 curve.128.misses=5 curve.256.misses=3
}

@test "the geometry options replace what the preset has" {
    make_loop
    cache --l1 8k,full,64 --l2 256k,8,64 --json loop.trace >report.json
    expect l1.accesses=200 l1.misses=26 l2.misses=26
    run ! stat_of l1d.misses <report.json
    cache --l1 8k,2,64 loop.trace | cache --l1d 8k,2,16 --l2 none --json >report.json
    expect l1d.misses=100 demand.from_memory=100
    cache --l2 1M,2,256 --set l2.sub_block=128 --show-config </dev/null >mine.machine
    cache -m mine.machine --json loop.trace >report.json
    expect l2.misses=14
}

@test "every preset runs, and an archive gives the same report" {
    make_loop
    local preset
    for preset in ultrasparc3cu:50 supersparc:50 mase:50 rsim:25; do
        cache -m "${preset%:*}" -o marked.trace loop.trace
        trace-info --json marked.trace >report.json
        expect "l1d.misses=${preset#*:}"
    done
}

@test "a program counts the same as its references, listed one by one" {
    sparc-emu -o hello.trace "$HELLO" >/dev/null
    cache --json hello.trace >report.json
    expect "instructions=$(trace-info --json hello.trace | stat_of instructions)"
    local filter='.stages[-1].stats | with_entries(select(.key | test("misses|accesses|bytes")))'
    assert_equal "$(jq "$filter" report.json)" \
        "$(trace-export --to xdin hello.trace | trace-import --from xdin | cache --json | jq "$filter")"
}

@test "threads run on their own cores, whose counts add up" {
    build_guest two-threads.c threads -static -pthread
    sparc-emu ./threads | cache --set cache.cores=2 --json >report.json
    jq -e '.stages[-1].stats | .["core.1.l1d.misses"] > 0 and .["l1d.coherence_invalidations"] > 0
        and .["core.0.l1d.misses"] + .["core.1.l1d.misses"] == .["l1d.misses"]' report.json
}

@test "an impossible machine is refused, naming the key" {
    make_loop
    local message options
    while IFS='|' read -r message options; do
        # shellcheck disable=SC2086 # several words
        run -2 timeout 5 cache -m plain $options -s loop.trace
        assert_output --partial "$message"
    done <<'END'
has no cache and no TLB|
expected SIZE,WAYS,LINE|--l1d 8k,2
expected SIZE,WAYS,LINE|--l1d 8k,2,32,1
cannot go together|--l1 8k,2,32 --l1d 8k,2,32
l1d.size|--l1d lots,2,32
l1d.size = 100|--l1d 100,1,32
l1d.ways = 3|--l1d 8k,3,32
l1d.ways = 512|--l1d 8k,512,32
l1d.line = 48|--l1d 96,1,48
the limit is 16777216|--l1d 512G,1,32
the limit is 16777216|--l1d 8M,1,32 --set cache.cores=256
l1d.sub_block = 64|--l1d 8k,1,32 --set l1d.sub_block=64
l1d.replacement = plru|--l1d 1M,full,32 --set l1d.replacement=plru
l1d.prefetch = wrap|--l1d 8k,1,32 --set l1d.prefetch=wrap
l1d.inclusion|--l1d 8k,1,32 --set l1d.inclusion=inclusive
no cache of level 2|--l1d 8k,1,32 --l3 1M,1,32
split or unified|--l1d 8k,1,32 --set l1.size=8k
l2d.size|--l1 8k,1,32 --set l2d.size=1M
l2.inclusion|--l1d 8k,1,64 --l2 1M,1,32 --set l2.inclusion=inclusive
l2.inclusion|--l1d 8k,1,32 --l2 1M,1,64 --set l2.inclusion=exclusive
dtlb.ways = 3|--set dtlb.entries=64 --set dtlb.ways=3
pages.size = 3000|--l1d 8k,1,32 --set pages.size=3000
longer than pages.size|--l1d 64k,1,16k --set dtlb.entries=4
curve.line = 24|--curve --set curve.line=24
--classify and --curve|--curve --classify
END
}

@test "a truncated trace gives no report, curve or file" {
    make_loop
    head -c -40 loop.trace >cut.trace
    local option
    for option in --summary --curve --output=out.trace; do
        run -1 --separate-stderr cache "$option" cut.trace
        assert_output ''
    done
    [[ ! -e out.trace ]]
}
