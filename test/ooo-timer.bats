#!/usr/bin/env bats
# The exact cycle counts are in test/unit/ooo_cycles_test.c.

load helpers

setup_file() {
    export TRACE=$BATS_FILE_TMPDIR/hello.trace
    sparc-emu -o "$TRACE" "$HELLO" >/dev/null
}

# timed NAME [OPTION]...: one statistic of the example.
timed() {
    ooo-timer --json "${@:2}" "$TRACE" | stat_of "$1"
}

@test "the CPI stack, the three times and the stream's charges all sum to the cycles" {
    local core machine cycles
    for core in fast simple simple-ix; do
        for machine in mase rsim wide ultrasparc3cu; do
            ooo-timer --core $core -m $machine --memory --json -o timed.trace "$TRACE" >report.json
            cycles=$(timed cycles --core $core -m $machine --memory)
            run jq -c '.stages[-1].stats | [.cycles, (to_entries
                | map(select(.key | startswith("cycles.")).value),
                  map(select(.key | startswith("time.")).value) | add)]' report.json
            assert_output "[$cycles,$cycles,$cycles]"
        done
        assert_equal "$(trace-dump --fields cycle timed.trace | tail -n 1)" "$cycles"
    done
}

@test "memory is perfect, recorded or inside, and the report says which" {
    run ooo-timer -s "$TRACE"
    assert_output --partial "memory is taken to be perfect"
    local perfect recorded inside
    perfect=$(timed cycles)
    inside=$(timed cycles --memory)
    recorded=$(cache -m mase "$TRACE" | ooo-timer --json | stat_of cycles)
    assert [ "$recorded" -gt "$perfect" ]
    assert [ $((recorded * 10)) -gt $((inside * 7)) ]
    assert [ $((recorded * 10)) -lt $((inside * 11)) ]
}

@test "with all three oracles, either memory is perfect" {
    local oracles=(--set oracle.instruction_cache=on --set oracle.data_cache=on --set oracle.tlb=on)
    assert_equal "$(timed cycles --memory "${oracles[@]}")" "$(timed cycles)"
    assert_equal "$(cache -m mase "$TRACE" | ooo-timer --json "${oracles[@]}" | stat_of cycles)" \
        "$(timed cycles)"
    assert_equal "$(timed mispredictions --set branch.predictor=perfect)" 0
}

@test "an in-order core misses exactly as cache does" {
    local machine name
    for machine in mase rsim wide ultrasparc3cu; do
        cache -m $machine --json "$TRACE" >untimed.json
        ooo-timer -m $machine --memory --core simple --json "$TRACE" >timed.json
        for name in l1d.accesses l1d.misses l2.misses demand.from_memory; do
            assert_equal "$(stat_of $name <timed.json)" "$(stat_of $name <untimed.json)"
        done
    done
}

@test "the simple core pays each recorded miss in full" {
    cache -m mase "$TRACE" | ooo-timer --core simple --json >report.json
    local first second pages
    first=$(stat_of l1i.misses <report.json)
    second=$(stat_of l2.fetch_misses <report.json)
    pages=$(stat_of itlb.misses <report.json)
    assert_equal "$(stat_of cycles.fetch <report.json)" \
        $((10 * (first - second) + 78 * second + 30 * pages))
}

@test "a local access of rsim takes the thesis's 85 cycles" {
    echo '0 1000' | trace-import --from din | ooo-timer -m rsim --memory --core simple --json >r.json
    assert_equal "$(stat_of cycles <r.json)" 85
}

@test "profile finds the misses and the cycles in the column sum" {
    ooo-timer --memory "$TRACE" | profile >profile.txt
    run grep -m 1 -E 'sum_by_|fill' profile.txt
    assert_output --partial sum_by_columns
    run cat profile.txt
    assert_output --partial load_memory
}

@test "the stream keeps its instructions and addresses" {
    assert_equal "$(ooo-timer --memory "$TRACE" | trace-dump --fields pc,addr | cksum)" \
        "$(trace-dump --fields pc,addr "$TRACE" | cksum)"
}

@test "a warm-up counts what follows its last instruction" {
    local at
    at=$(ooo-timer --memory "$TRACE" | trace-dump --fields cycle | sed -n 300000p)
    ooo-timer --memory --warmup 300k --json "$TRACE" >report.json
    assert_equal "$(stat_of cycles <report.json)" $(($(timed cycles --memory) - at))
    assert_equal "$(stat_of instructions <report.json)" $(($(timed instructions) - 300000))
    assert [ "$(stat_of l1d.misses <report.json)" -lt "$(timed l1d.misses --memory)" ]
    run -1 ooo-timer --warmup 1G -s "$TRACE"
    assert_output --partial "leaves nothing to count"
}

@test "threads take turns, and their counts add up" {
    build_guest two-threads.c threads -static -pthread
    sparc-emu -o threads.trace ./threads
    ooo-timer --memory --json threads.trace >report.json
    run jq -c '.stages | [.[-1].stats["thread.1.instructions"] == .[0].stats["thread.1.instructions"],
        (.[-1].stats | .cycles == ([to_entries[] | select(.key | test("^thread.*cycles")).value] | add))]' \
        report.json
    assert_output '[true,true]'
}

@test "imported traces run, with several accesses to an instruction" {
    printf 'I  1000,3\n L 8000,8\n L 9000,8\n M a000,4\n S b000,8\nI  1003,2\n' |
        trace-import --from lackey | ooo-timer --memory --json >report.json
    run jq -c '.stages[-1].stats | [.instructions, .loads, .stores]' report.json
    assert_output '[2,3,2]'
    trace-export --to champsim "$TRACE" | trace-import --from champsim -o imported.trace
    ooo-timer --memory --json imported.trace >report.json
    assert_equal "$(stat_of instructions <report.json)" \
        "$(jq '.stages[0].stats.instructions' report.json)"
}

@test "a machine that could not make progress is refused" {
    local setting
    for setting in units.multiply=0 units.alu=0 core.rob=0 core.store_queue=0 core.width=0 \
        l1d.mshrs=0 l1d.ports=0 l2.write_buffers=0 branch.penalty=2 btb.entries=6; do
        run -2 ooo-timer --memory --set $setting -s "$TRACE"
        assert_output --partial "${setting%=*}"
    done
    run -2 ooo-timer --set op.branch.unit=branch -s "$TRACE"
    assert_output --partial "op.branch.unit needs at least one"
    run -2 ooo-timer --core quick "$TRACE"
    assert_output --partial "expected fast"
}

@test "a truncated trace gives no report and no file" {
    head -c $(($(stat -c %s "$TRACE") - 200)) "$TRACE" >cut.trace
    run -1 ooo-timer --memory -s -o timed.trace cut.trace
    refute_output --partial cycles
    assert [ ! -e timed.trace ]
}

@test "--show-config is read back" {
    ooo-timer -m wide --show-config </dev/null >mine.machine
    assert_equal "$(timed cycles --memory -m mine.machine)" "$(timed cycles --memory -m wide)"
}
