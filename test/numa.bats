#!/usr/bin/env bats
# The latencies and the protocol's invariants are in test/unit/coherence_test.c.
# shellcheck disable=SC2016 # the quoted dollars are jq's

load helpers

setup_file() {
    export SHARING=$BATS_FILE_TMPDIR/sharing TRACES=$BATS_FILE_TMPDIR
    build_guest sharing.c "$SHARING" -static -pthread
    local mode
    for mode in false padded flag late lock; do
        sparc-emu -o "$TRACES/$mode" "$SHARING" $mode
    done
}

# timed NAME MODE [OPTION]...: one statistic of a replay on two nodes.
timed() {
    numa --nodes 2 --json "${@:3}" "$TRACES/$2" | stat_of "$1"
}

# most_falsely_shared VIEW: that row of the profile of timed.trace.
most_falsely_shared() {
    profile --by "$1" --format tsv timed.trace | awk -F '\t' '
        NR == 1 { for (i = 1; i <= NF; i++) if ($i == "false_sharing") column = i }
        NR > 1 && $column > most { most = $column; row = $0 }
        END { print row }'
}

# holds FILTER: of the last stage's statistics, in a report on standard input.
holds() {
    jq -e ".stages[-1].stats | $1" >/dev/null
}

@test "with every core, each node's times sum to the cycles, and no instruction is lost" {
    local core
    for core in fast detailed simple simple-ix grouper; do
        numa --nodes 3 --core $core --json -o timed.trace "$TRACES/flag" >report.json
        holds '[range(3) as $n | to_entries | map(select(.key | startswith("node.\($n).time.")).value)
            | add] == [.cycles, .cycles, .cycles] and ."node.2.time.idle" == .cycles' <report.json
        jq -e '.stages[0].stats.instructions == (.stages[1].stats | .instructions + .spinning)' report.json
        assert_equal "$(trace-dump --fields pc timed.trace | wc -l)" "$(stat_of instructions <report.json)"
    done
}

@test "independent threads overlap, and those ordered by a flag or a lock do not" {
    local together mode
    together=$(timed cycles padded --core simple)
    # Each thread adds 20000 times, in at least four instructions.
    ((together > 80000))
    for mode in flag late lock; do
        (($(timed cycles $mode --core simple) > together + 70000))
    done
    (($(timed cycles padded --core simple --nodes 1) > together + 70000))
}

@test "recorded spinning is not work, however long the turns were" {
    local quantum counts=()
    for quantum in 5k 50k; do
        sparc-emu --quantum $quantum "$SHARING" flag | numa --nodes 2 --json >report.json
        holds '.spinning > 40000' <report.json
        counts+=("$(stat_of instructions <report.json)")
    done
    ((counts[0] - counts[1] < 500 && counts[1] - counts[0] < 500))
    (($(timed spinning lock) > 40000))
}

@test "profile names the falsely shared variable and its line, and agrees with the report" {
    numa --nodes 2 --json -o timed.trace "$TRACES/false" >report.json
    holds '."misses.false_sharing" > 100 and ."misses.true_sharing" < 20' <report.json
    (($(timed misses.false_sharing padded) < 20))
    run most_falsely_shared data
    assert_output --partial counters
    run most_falsely_shared line
    assert_output --partial sharing.c
    local name
    for name in remote cache_to_cache true_sharing false_sharing; do
        assert_equal "$(profile --json timed.trace | stat_of $name)" "$(stat_of misses.$name <report.json)"
    done
    jq -e '.stages[-1] | (.traffic | flatten | add) == .stats."network.bytes"' report.json
}

@test "the temporary file changes nothing, and the stream keeps its order" {
    numa --nodes 2 "$TRACES/lock" | cat >held.trace
    numa --nodes 2 --queue-memory 0 "$TRACES/lock" | cmp - held.trace
    trace-dump held.trace | awk -f "$ROOT/test/thread-order.awk"
    assert_equal "$(numa --nodes 2 --json held.trace | stat_of instructions)" "$(timed instructions lock)"
    TMPDIR=missing run -1 numa --queue-memory 0 -o lost.trace "$TRACES/lock"
    assert_output --partial 'cannot make a temporary file in missing'
    assert [ ! -e lost.trace ]
}

@test "stronger consistency is slower" {
    sparc-emu -o hello.trace "$HELLO" >/dev/null
    local model cycles last=0
    for model in release tso sequential; do
        cycles=$(numa --nodes 1 --set core.consistency=$model --json hello.trace | stat_of cycles)
        ((cycles > last))
        last=$cycles
    done
}

@test "threads may outnumber the nodes" {
    sparc-emu -o many.trace "$ROOT/build/examples/parallel/lu" 7 32 >/dev/null
    numa --nodes 2 --set numa.time_slice=1k --json many.trace | holds '.thread_switches > 7'
    trace-feedback sparc-emu "$ROOT/build/examples/parallel/lu" 7 32 -- numa --nodes 2 --json |
        holds '.thread_switches > 7'
}

@test "a run with feedback repeats exactly, and its archive replays" {
    local run
    for run in 1 2; do
        trace-feedback sparc-emu "$SHARING" flag -- numa --nodes 2 -o $run.trace
    done
    cmp 1.trace 2.trace
    numa --nodes 2 --json 1.trace |
        jq -e '.stages[1].stats.cycles / .stages[2].stats.cycles | . > 0.98 and . < 1.02'
}

@test "the warm-up is left out, and the intervals sum to the rest" {
    numa --nodes 2 --warmup 100k --interval 20k --json "$TRACES/padded" >report.json
    jq -e '.stages | .[0].stats.instructions - .[1].stats.instructions | . >= 100000 and . < 101000' report.json
    jq -e '.stages[1] | [.intervals.stats | .cycles, .instructions | add] == [.stats | .cycles, .instructions]' report.json
    run ! numa --warmup 1G --json "$TRACES/padded"
    trace-cut --count 1000 -o short.trace "$TRACES/padded"
    for warmup in 997 998 999; do
        run numa --warmup $warmup --json short.trace
        ((status == 1)) || holds '.instructions > 0' <<<"$output"
    done
}

@test "a profile of a run with a warm-up is of the whole run, and says so" {
    numa --nodes 2 --warmup 100k -o warm.trace "$TRACES/padded"
    assert_equal "$(profile --format tsv warm.trace 2>notes)" \
        "$(numa --nodes 2 "$TRACES/padded" | profile --format tsv 2>/dev/null)"
    grep -q 'costs for the warm-up too' notes
}

@test "a machine that cannot be built is refused" {
    run -2 numa --nodes 257 "$TRACES/flag"
    assert_output --partial 256
    run -2 numa -m plain "$TRACES/flag"
    assert_output --partial 'needs a data cache'
    run -2 numa --core slow "$TRACES/flag"
    assert_output --partial grouper
}

@test "running ahead does not let a core hit on lines that are falsely shared" {
    local core
    for core in fast simple simple-ix grouper; do
        jq -en "$(timed cycles false --core $core) / $(timed cycles false --core $core \
            --set numa.lookahead=0) | . > 0.97 and . < 1.03"
    done
}

# sharing_of_lines OFFSET [OPTION]...: the true and false sharing that profile finds in `lines`.
sharing_of_lines() {
    sparc-emu ./turns "$1" | numa --nodes 2 "${@:2}" | profile --by data --format tsv 2>/dev/null |
        awk -F '\t' 'NR == 1 { for (i = 1; i <= NF; i++) column[$i] = i }
            /(^|\t)lines(\t|$)/ { print $column["true_sharing"] + 0, $column["false_sharing"] + 0 }'
}

@test "sharing is classified alike with prefetchers, write-through caches and any instruction line" {
    local machine
    build_guest taking-turns.c turns -static -pthread
    # Of 40 turns at 20 lines, all but each thread's first follow the other's store.
    for machine in rsim wide ultrasparc3cu; do
        assert_equal "$(sharing_of_lines 0 -m $machine)" '760 0'
        assert_equal "$(sharing_of_lines 8 -m $machine)" '0 760'
    done
    assert_equal "$(sharing_of_lines 32 -m mase --set l1i.line=64)" '0 0'
}

@test "a doubt of the fast cores is noted once" {
    numa --nodes 2 --set core.disambiguation=blind --json "$TRACES/padded" >report.json
    jq -e '[.stages[-1].notes[] | select(test("blind speculation"))] | length == 1' report.json
}
