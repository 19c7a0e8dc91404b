#!/usr/bin/env bats
# grouper on whole programs, and what it refuses. Its rules are in grouper-rules.bats.
load helpers

setup_file() {
    sparc-emu "$HELLO" 2>/dev/null | cache -o "$BATS_FILE_TMPDIR/hello"
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    ln -s "$BATS_FILE_TMPDIR/hello" .
}

# holds FILTER: a jq condition on the last stage's statistics, in a report on standard input.
holds() {
    jq -e ".stages as \$stages | .stages[-1].stats | $1" >/dev/null
}

# refuses MESSAGE LINE...: a machine file of those lines is refused.
refuses() {
    printf '%s\n' "${@:2}" >bad.machine
    run -2 grouper -m bad.machine --summary hello
    assert_output --partial "$1"
}

@test "memoised and plain timing write the same bytes" {
    local workload settings
    for workload in int/spreadsheet fp/raytrace recursion/maze; do
        sparc-emu --count 1500k --stop "$ROOT/build/examples/workloads/$workload" 1 2>/dev/null |
            cache -o trace
        for settings in '' '--warmup=77777 --set=pcache.enabled=on --set=store_buffer.model=detailed'; do
            read -ra settings <<<"$settings"
            grouper "${settings[@]}" trace >memoised
            grouper "${settings[@]}" --no-memo trace >plain
            cmp plain memoised
        done
    done
}

@test "the causes sum to the cycles, which end at the last instruction's dispatch" {
    grouper -o timed hello
    trace-info --json timed |
        holds '.cycles == ([to_entries[] | select(.key | startswith("cycles.")).value] | add)'
    assert_equal "$(trace-dump --fields cycle timed | tail -n 1)" "$(grouper --json hello | stat_of cycles)"
}

@test "the counters agree with cache's and with the emulator's" {
    # shellcheck disable=SC2016 # jq's variables
    grouper --json hello | holds '$stages[1].stats as $cache |
        .["counter.Instr_cnt"] == $stages[0].stats.instructions and
        .["counter.IC_miss"] == $cache["l1i.misses"] and
        .["counter.DC_rd"] == $cache["l1d.reads"] and
        .["counter.DC_rd_miss"] == $cache["l1d.read_misses"] and
        .["counter.EC_rd_miss"] == $cache["l2.read_misses"] and
        .["counter.ITLB_miss"] == $cache["itlb.misses"] and
        .["counter.DTLB_miss"] == $cache["dtlb.misses"]'
}

@test "warm-up is exact to the instruction" {
    local warmup total instructions
    grouper -o timed hello
    trace-dump --fields cycle timed >cycles
    total=$(tail -n 1 cycles) instructions=$(wc -l <cycles)
    for warmup in 1 2 500000 500001 500002 500003 $((instructions - 1)); do
        grouper --json --warmup "$warmup" hello | holds ".instructions == $((instructions - warmup))
            and .cycles == $((total - $(sed -n "${warmup}p" cycles)))"
    done
    grouper --warmup 500001 -o warmed hello
    assert_equal "$(trace-dump --fields cycle warmed | tail -n 1)" "$(trace-info --json warmed | stat_of cycles)"
    run -1 grouper --warmup "$instructions" -o nothing hello
    assert_output --partial 'leaves nothing to count'
    assert [ ! -e nothing ]
}

@test "each thread has its own clock, and cycles is their sum" {
    build_guest two-threads.c threads -static -pthread
    sparc-emu ./threads | grouper -o timed
    trace-info --json timed | holds '.cycles == .["thread.0.cycles"] + .["thread.1.cycles"]'
    assert_equal "$(trace-dump --fields thread,cycle timed | awk '$1 == 1 { last = $2 } END { print last }')" \
        "$(trace-info --json timed | stat_of thread.1.cycles)"
}

@test "perfect memory is declared, and timing again replaces the costs" {
    sparc-emu -o bare "$HELLO"
    run -0 grouper --summary bare
    assert_output --partial 'memory is perfect'
    run -0 grouper --summary hello
    refute_output --partial 'memory is perfect'
    grouper --set pipeline.width=1 bare | grouper -m ultrasparc3cu --warmup 900k |
        trace-dump --fields cycle >twice
    grouper --warmup 900k bare | trace-dump --fields cycle | cmp - twice
}

@test "any machine gets the UltraSPARC's tables, and one that is inherited keeps its changes" {
    sparc-emu -o bare "$HELLO"
    assert_equal "$(grouper -m plain --json bare | stat_of cycles)" "$(grouper --json bare | stat_of cycles)"
    cache -m supersparc --set category.load.latency=9 --set pcache.enabled=on bare |
        grouper --json >report
    holds 'has("counter.PC_port0_rd")' <report
    assert_equal "$(jq '.stages[-1].config["category.load.latency"]' report)" 9
    grouper -m ultrasparc3cu --show-config >whole.machine
    assert_equal "$(grouper -m whole.machine --json hello | stat_of cycles)" "$(grouper --json hello | stat_of cycles)"
}

@test "a trace without SPARC words is refused, pointing to ooo-timer" {
    printf '2 1000\n0 2000\n' | trace-import --from din -o foreign
    run -1 grouper -o timed foreign
    assert_output --regexp 'no SPARC instruction words.*ooo-timer'
    assert [ ! -e timed ]
}

@test "an inconsistent table is refused with its line" {
    refuses "(bad.machine:2): there is no pipe 'fgx'; the nearest is 'fga'" '[category.fp_add]' 'pipes = fgx'
    refuses "(bad.machine:1): there is no category 'lod'; the nearest is 'load'" 'family.load = lod'
    refuses "(bad.machine:1): there is no family 'lod'" 'family.lod = load'
    refuses "(bad.machine:1): there is no opcode 'fadd'" 'opcode.fadd = fp_add'
    refuses '(bad.machine:2): category.fp_ad has no pipes' '' 'category.fp_ad.latency = 5'
    refuses '(bad.machine:1): category.alu has no pipes' 'category.alu.pipes ='
    refuses '(bad.machine:1): category.branch needs one' 'pipes.br = 0'
    refuses "(bad.machine:1): 'ms' is named twice" 'category.load.pipes = ms, ms'
    refuses '(bad.machine:1): a category takes at most 4' 'category.load.pipes = ms br alu fga fgm'
    refuses '(bad.machine:1): a machine has at most 32 pipelines' 'pipes.alu = 30'
    refuses '(bad.machine:1): expected CATEGORY:CYCLES' 'category.alu.bypass = store'
    refuses '(bad.machine:1): it must be a power of two' 'branch.entries = 1000'
    refuses 'it must be a multiple of 3 ways' 'pcache.ways = 3'
}

@test "the validation page has the table that the study prints" {
    "$ROOT/examples/studies/table1/run" >table
    sed -n '/^kernel .*no-CC/,/^mean-error/p' "$ROOT/man/tracepipe-validation.7" | diff - table
}

@test "a timer warns of a cache setting that it cannot honour" {
    for timer in grouper ooo-timer; do
        run -0 --separate-stderr $timer --set L1D.size=1k --summary hello
        assert_output --partial 'l1d.size has no effect: not simulated by this stage'
        run -0 $timer --set L1D.size=1k -o timed hello
        assert_output --partial "$timer: l1d.size has no effect"
        run -0 $timer --set l1d.size=64k --set latency.l2=9 -o timed hello
        assert_output ''
    done
    run -0 ooo-timer --memory --set l1d.size=1k -o timed hello
    assert_output ''
}

@test "a timer says when its preset describes another kind of processor" {
    run -0 grouper -m supersparc --summary hello
    assert_output --partial 'the preset supersparc has no such pipeline'
    run -0 ooo-timer --summary hello
    assert_output --partial 'the preset ultrasparc3cu has no such core'
    for pair in grouper:ultrasparc3cu ooo-timer:{mase,rsim,wide}; do
        run -0 "${pair%:*}" -m "${pair#*:}" --summary hello
        refute_output --partial 'has no such'
    done
}
